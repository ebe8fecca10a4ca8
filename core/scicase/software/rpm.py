"""The packages of Fedora, Red Hat and SUSE. Their databases differ, so rpm itself is asked."""

import os
from collections.abc import Iterable, Sequence

from scicase.record import Package
from scicase.software.manager import Claim, Manager, systems_own

_DATABASES = (b"/usr/lib/sysimage/rpm", b"/var/lib/rpm")
_ALGORITHMS = {b"1": "md5", b"2": "sha1", b"8": "sha256", b"9": "sha384", b"10": "sha512"}
_IDENTITY = rb"@%{NAME}-%{VERSION}-%{RELEASE}.%{ARCH}\n"
_DETAILS = (
    rb"@%{NAME}\t%|EPOCH?{%{EPOCH}:}|%{VERSION}-%{RELEASE}\t%{ARCH}\t%{FILEDIGESTALGO}\t%{LICENSE}\n"
    rb"[%{FILEDIGESTS}\t%{FILENAMES}\n]"
)
_AT_ONCE, _PATIENCE_SECONDS = 500, 60
_ELSEWHERE = (b"/home/", b"/tmp/", b"/root/", b"/scratch/")


class Rpm(Manager):
    name = "rpm"

    def __init__(self, databases: Sequence[bytes] = _DATABASES) -> None:
        filled = (d for d in databases if os.access(d, os.R_OK | os.X_OK) and os.listdir(d))
        self._database = next(filled, None)
        self._program = systems_own("rpm") if self._database else None
        self._claims: dict[bytes, Claim] = {}
        self._files: dict[Package, list[bytes]] = {}
        self._seen: set[bytes] = set()

    def expect(self, paths: Sequence[bytes]) -> None:
        if not self._program:
            return
        wanted = [p for p in paths if p not in self._claims and not p.startswith(_ELSEWHERE)]
        for start in range(0, len(wanted), _AT_ONCE):
            lines = self._ask(b"-qf", _IDENTITY, wanted[start : start + _AT_ONCE])
            self._load({line[1:] for line in lines if line.startswith(b"@")})

    def owner(self, path: bytes) -> Claim | None:
        return self._claims.get(path)

    def installed(self, name: str, place: bytes) -> Package | None:
        self._load([os.fsencode(name) + b"." + place])
        return next((p for p in reversed(self._files) if (p.name, p.place) == (name, place)), None)

    def files(self, package: Package) -> Iterable[bytes]:
        return self._files.get(package, ())

    def _ask(self, mode: bytes, layout: bytes, words: Sequence[bytes]) -> list[bytes]:
        if not (self._program and self._database and words):
            return []
        argv = [
            os.fsencode(self._program),
            b"--dbpath",
            self._database,
            mode,
            b"--qf",
            layout,
            b"--",
        ]
        import subprocess

        try:
            done = subprocess.run(
                [*argv, *words],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                cwd="/",
                env={},
                timeout=_PATIENCE_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired):
            return []
        return done.stdout.split(b"\n")

    def _load(self, identities: Iterable[bytes]) -> None:
        new = sorted(set(identities) - self._seen)
        self._seen.update(new)
        package, algorithm, folders = None, "", dict[bytes, bytes]()
        for line in self._ask(b"-q", _DETAILS, new):
            first, *rest = line.split(b"\t", 4 if line.startswith(b"@") else 1)
            if first.startswith(b"@") and len(rest) == 4:
                release, architecture, algorithm_number, terms = rest
                name, version, licence = (
                    word.decode(errors="replace") for word in (first[1:], release, terms)
                )
                package = self.package(name, version, licence, architecture)
                algorithm = _ALGORITHMS.get(algorithm_number, "md5")
                self._files[package] = []
            elif package and rest:
                folder, file = os.path.split(rest[0])
                real = folders.get(folder) or folders.setdefault(folder, os.path.realpath(folder))
                shipped = f"{algorithm}:{first.decode()}" if first.strip(b"0") else ""
                self._claims[os.path.join(real, file)] = Claim(package, shipped)
                self._files[package].append(rest[0])
