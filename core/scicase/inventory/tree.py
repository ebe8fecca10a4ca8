"""The packages that some processes used, and which of them brought in which."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from urllib.parse import quote

from scicase.bytecode import source_of
from scicase.inventory.model import Dependency, SoftwareFile
from scicase.inventory.stored_file import opened
from scicase.provenance.roles import Roles
from scicase.record import Binary, Entry, Owned, Package, Process, Recorded, Version
from scicase.software.binaries import binary_of, is_altered
from scicase.software.pip import normal_name
from scicase.store.reader import Reader
from scicase.text import short_path

File = Entry | Version
OTHERS = Package("", "other files", "", "", b"")
"""Installed files of no known package. Each such program or library stands for itself."""

_PYTHON_MODULE = re.compile(rb"\.(cpython-[^/]*|abi3)\.so$")  # They come by the dozen.
_PURL_TYPES = {"dpkg": "deb", "pip": "pypi", "R": "cran", "jar": "maven"}


class Tree:
    def __init__(self, run: Recorded, processes: Sequence[Process], reader: Reader) -> None:
        """Without processes, as of a fast repeat, all that the container holds is taken."""
        self._run, self._reader, self._roles = run, reader, Roles(run.container)
        survey, versions = run.container.survey, run.trace.versions
        self._owned = {f.path: (p._replace(files=()), f) for p in survey.packages for f in p.files}
        self._binaries: dict[bytes, Binary | None] = dict(survey.binaries)
        self._packages: dict[bytes, Package | None] = {}
        self._files: dict[Package, dict[bytes, File]] = defaultdict(dict)
        self._needs: dict[Package, dict[Package, None]] = defaultdict(dict)
        self._direct: dict[Package, None] = {}
        loads = {(p.reads, tuple(start.program for start in p.execs)): None for p in processes}
        for reads, programs in loads:
            self._add([versions[n] for n in reads if not versions[n].writers], programs)
        if not run.trace.processes:
            self._add([entry for entry in run.container.entries if entry.digest], ())

    def _binary(self, file: File) -> Binary | None:
        if file.path not in self._binaries:
            may_be = file.stored and (file.mode & 0o111 or b".so" in os.path.basename(file.path))
            found = may_be and binary_of(opened(self._reader, file.digest or "", file.size))
            self._binaries[file.path] = found or None
        return self._binaries[file.path]

    def _package(self, file: File) -> Package | None:
        """None for the user's own data and scripts, and for caches."""
        path, roles = file.path, self._roles
        if path in self._owned:
            return self._owned[path][0]
        if self._binary(file) or path.endswith(b".jar"):
            name = os.path.dirname(path) if _PYTHON_MODULE.search(path) else path
            return Package("", short_path(name, self._run.container.launch.cwd), "", "", b"")
        source = source_of(path)
        return OTHERS if roles.of_original(source) == "software" else None

    def _add(self, files: Sequence[File], programs: Collection[bytes]) -> None:
        """Note the packages of the files that one process read, and which needed which."""
        loaded = {file.path: (file, package) for file in files if (package := self._package(file))}
        binaries = {path: b for path, (file, _) in loaded.items() if (b := self._binary(file))}
        by_name = {b.soname or os.fsdecode(os.path.basename(p)): p for p, b in binaries.items()}
        needs: dict[Package, dict[Package, None]] = {package: {} for _, package in loaded.values()}
        for path, (file, package) in loaded.items():
            self._files[package][path] = file
            names = binaries[path].needed if path in binaries else ()
            needs[package] |= {loaded[by_name[name]][1]: None for name in names if name in by_name}
        mains = [
            package
            for path, (_, package) in loaded.items()
            if path in programs or (path in binaries and b".so" not in os.path.basename(path))
        ]
        # What no binary asks for was imported or opened by the program that ran last.
        wanted = {
            other for package, others in needs.items() for other in others if other != package
        }
        reached = _reached(mains, needs)
        for package in sorted(needs, key=lambda package: package in wanted):
            if package not in reached:
                (needs[mains[-1]] if mains else self._direct)[package] = None
                reached |= _reached([package], needs)
        self._direct |= dict.fromkeys(mains)
        for package, others in needs.items():
            self._needs[package] |= {other: None for other in others if other != package}

    def dependencies(self, is_excluded: Callable[[Package], bool]) -> list[Dependency]:
        """An excluded package goes with all that only it brought in."""
        kept = {package for package in self._files if not is_excluded(package)}
        needs = {package: [p for p in self._needs[package] if p in kept] for package in kept}
        shown = sorted(_reached(kept.intersection(self._direct), needs), key=_in_order)
        ids, seen = {}, Counter[str]()
        for package in shown:
            name = f"{package.name} {package.version}".strip()
            seen[name] += 1
            ids[package] = f"{name} ({seen[name]})" if seen[name] > 1 else name
        return [
            self._described(p, ids[p], [ids[n] for n in sorted(needs[p], key=_in_order)])
            for p in shown
        ]

    def _described(self, package: Package, identity: str, needs: list[str]) -> Dependency:
        # Where Python read both a source and what it was compiled to, the source tells more.
        files = sorted(self._files[package].items(), key=lambda pair: not pair[0].endswith(b".pyc"))
        details = {source_of(path): file for path, file in files}
        return Dependency(
            id=identity,
            name=package.name,
            version=package.version or None,
            manager=package.manager or None,
            licence=package.licence or None,
            purl=self._purl(package),
            direct=package in self._direct,
            needs=tuple(needs),
            files=tuple(map(os.fsdecode, sorted(details))),
            details=tuple(self._detail(*pair) for pair in sorted(details.items())),
        )

    def _detail(self, path: bytes, file: File) -> SoftwareFile:
        owned = self._owned[file.path][1] if file.path in self._owned else Owned(path)
        modified, binary = owned.altered, self._binary(file) or Binary()
        if owned.shipped and file.stored:
            modified = is_altered(opened(self._reader, file.digest or "", file.size), owned.shipped)
        return SoftwareFile(
            path=os.fsdecode(path),
            modified=modified,
            soname=binary.soname or None,
            build_id=binary.build_id or None,
            compiler=binary.compiler or None,
            needed=binary.needed,
        )

    def _purl(self, package: Package) -> str | None:
        container, manager = self._run.container, package.manager
        names, query = package.name.split(":", 1), ""
        if not manager or (manager == "jar" and not names[1:]):
            return None
        if manager in ("dpkg", "rpm"):
            stage = container.stage_at(next(iter(self._files[package])))
            system = stage.system if stage else container.survey.system
            names = [system.distribution_id if system else "", package.name]
            query = f"?arch={quote(package.place, safe='')}"
        path = "/".join(
            quote(normal_name(n) if manager == "pip" else n, safe="") for n in names if n
        )
        version = f"@{quote(package.version, safe=':')}" if package.version else ""
        return f"pkg:{_PURL_TYPES.get(manager, manager)}/{path}{version}{query}"


def _in_order(package: Package) -> tuple[object, ...]:
    return not package.manager, package.name.casefold(), package


def _reached(starts: Iterable[Package], needs: Mapping[Package, Iterable[Package]]) -> set[Package]:
    found = list(reached := set(starts))
    for package in found:
        new = set(needs[package]) - reached
        reached |= new
        found += new
    return reached
