"""Python distributions, whichever tool installed them."""

import base64
import contextlib
import glob
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache

from scicase.record import Package
from scicase.software.manager import Claim, Manager, fields_of, modified_ns, read

_SITE = re.compile(rb"(.*/(?:site|dist)-packages)/")
_OF_PYTHON = (b".py", b".so")
_LEVELS = 6  # So far up, a folder that `pip install --target` filled is looked for.
_CLASSIFIER = re.compile(rb"^Classifier: License :: (?:OSI Approved :: )?(.+?)\r?$", re.M)


def normal_name(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).casefold()


class Pip(Manager):
    name = "pip"

    def __init__(self) -> None:
        self._sites: dict[bytes, dict[bytes, tuple[bytes, bytes]]] = {}
        self._packages: dict[bytes, Package] = {}
        self._time = cache(modified_ns)

    def owner(self, path: bytes) -> Claim | None:
        for site in _sites_for(path):
            if found := self._index(site).get(path):
                info, digest = found
                return Claim(self._described(info), _as_hex(digest), self._time(info + b"/RECORD"))
        return None

    def installed(self, name: str, place: bytes) -> Package | None:
        packages = map(self._described, _distributions(place))
        return next((p for p in packages if normal_name(p.name) == normal_name(name)), None)

    def files(self, package: Package) -> Iterable[bytes]:
        index = self._index(package.place).items()
        return [path for path, (info, _) in index if self._described(info) == package]

    def _index(self, site: bytes) -> dict[bytes, tuple[bytes, bytes]]:
        """For each path, its distribution's folder and its hash."""
        if site not in self._sites:
            self._sites[site] = {
                os.path.normpath(path) if b"../" in path else path: (info, digest)
                for info in _distributions(site)
                for path, digest in _recorded(info)
            }
        return self._sites[site]

    def _described(self, info: bytes) -> Package:
        if info not in self._packages:
            text = read(info + b"/METADATA", 1 << 17) or read(info + b"/PKG-INFO", 1 << 17)
            fields, classes = fields_of(text), b", ".join(_CLASSIFIER.findall(text))
            stated = fields.get("license", "").removeprefix("UNKNOWN")
            is_name = stated and "\n" not in stated  # Some put the whole text there.
            licence = fields.get("license-expression") or (
                stated if is_name else classes.decode(errors="replace")
            )
            name = fields.get("name") or os.fsdecode(os.path.basename(info)).partition("-")[0]
            facts = name, fields.get("version", ""), licence, os.path.dirname(info)
            self._packages[info] = self.package(*facts)
        return self._packages[info]


def _sites_for(path: bytes) -> Iterator[bytes]:
    folder = os.path.dirname(path)
    if site := _SITE.match(path):
        yield site[1]
    elif folder.endswith(b"/bin"):
        yield from glob.glob(glob.escape(folder[:-4]) + b"/lib/python*/*-packages")
    elif path.endswith(_OF_PYTHON) and not path.startswith(b"/usr/lib/"):
        for _ in range(_LEVELS):
            yield folder
            folder = os.path.dirname(folder)


def _distributions(site: bytes) -> list[bytes]:
    with contextlib.suppress(OSError):
        names = (name for name in os.listdir(site) if name.endswith((b".dist-info", b".egg-info")))
        return sorted(os.path.join(site, name) for name in names)
    return []


def _recorded(info: bytes) -> Iterator[tuple[bytes, bytes]]:
    site = os.path.dirname(info).rstrip(b"/") + b"/"
    for line in read(info + b"/RECORD").splitlines():
        cells = line.rsplit(b",", 2)
        if line.startswith(b'"'):
            import csv

            cells = [*map(os.fsencode, next(csv.reader([os.fsdecode(line)])))]
        if len(cells) == 3:
            yield cells[0] if cells[0].startswith(b"/") else site + cells[0], cells[1]
    for line in read(info + b"/installed-files.txt").splitlines():
        yield os.path.join(info, line), b""


def _as_hex(digest: bytes) -> str:
    algorithm, _, coded = digest.partition(b"=")
    if not coded:
        return ""
    try:
        return f"{algorithm.decode()}:{base64.urlsafe_b64decode(coded + b'==').hex()}"
    except ValueError:
        return ""
