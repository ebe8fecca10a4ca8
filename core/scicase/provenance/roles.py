"""Tells the user's own files from caches and from installed software, by path."""

import os
import re
from collections.abc import Iterable

from scicase.filestate import is_within
from scicase.provenance.stages import container_of
from scicase.record import Container

CODE_ENDINGS = (
    *(b".py", b".R", b".r", b".Rmd", b".sh", b".jl", b".m", b".pl", b".js", b".ipynb", b".java"),
    *(b".c", b".h", b".cc", b".cpp", b".hpp", b".f", b".f90", b".rs", b".go", b".awk", b".sql"),
    *(b"/Makefile", b"/makefile", b"/Snakefile"),
)
_CACHE_NAMES = re.compile(rb"/(__pycache__|\.pytest_cache|\.mypy_cache|hsperfdata_[^/]*)(/|$)")
_CACHES_AT_HOME = (b".cache", b".fontconfig", b".nv")
_PACKAGE_NAMES = re.compile(rb"/(site-packages|dist-packages|node_modules|\.pyenv|\.rustup)/")
_SYSTEM_FOLDERS = (
    *(b"/usr", b"/bin", b"/sbin", b"/lib", b"/lib32", b"/lib64", b"/libx32", b"/etc", b"/opt"),
    *(b"/var/lib", b"/var/cache", b"/snap", b"/nix", b"/gnu"),
)
_PYTHON_PREFIX = re.compile(rb"(.+)/lib/python\d\.\d+t?/(os\.py|site-packages)$")
_PARTS_OF_A_PREFIX = (b"bin", b"lib", b"lib64", b"libexec", b"include", b"share", b"pyvenv.cfg")


class Roles:
    def __init__(self, container: Container) -> None:
        self._stages = {
            stage.name.encode(): (stage, Roles(container_of(container, stage)))
            for stage in container.stages
        }
        launch = container.launch
        home = launch.variable(b"HOME")
        caches = [os.path.join(home, name) for name in _CACHES_AT_HOME] if home else []
        caches += filter(None, [launch.variable(b"XDG_CACHE_HOME"), b"/var/cache"])
        caches = [_through_links(os.path.normpath(path), container) for path in caches]
        self._caches = _outside_of(launch.cwd, caches)
        prefixes = {m[1] for e in container.entries if (m := _PYTHON_PREFIX.match(e.path))}
        installed = [prefix + b"/" + part for prefix in prefixes for part in _PARTS_OF_A_PREFIX]
        own = launch.cwd.rstrip(b"/") + b"/"
        self._own = None if own[:-1] in (b"", *_SYSTEM_FOLDERS) else own
        self._system = tuple(folder + b"/" for folder in _SYSTEM_FOLDERS)
        self._installed = _outside_of(launch.cwd, installed)

    def _of_its_stage(self, path: bytes) -> "tuple[Roles, bytes] | None":
        """In a composed run: the roles of the stage that holds a path, and the path in there."""
        _, _, name, _ = (path + b"//").split(b"/", 3)  # As in /pipeline/NAME/…
        if name not in self._stages:
            return None
        stage, roles = self._stages[name]
        return roles, stage.inner(path)

    def is_cache(self, path: bytes) -> bool:
        if self._stages and (within := self._of_its_stage(path)):
            return Roles.is_cache(*within)
        return (path + b"/").startswith(self._caches) or _CACHE_NAMES.search(path) is not None

    def is_system(self, path: bytes) -> bool:
        """Installed software, its configuration, or a cache."""
        if self._stages and (within := self._of_its_stage(path)):
            return Roles.is_system(*within)
        if (path + b"/").startswith(self._installed) or self.is_cache(path):
            return True
        if self._own and path.startswith(self._own):
            return _PACKAGE_NAMES.search(path, len(self._own) - 1) is not None
        return path.startswith(self._system) or _PACKAGE_NAMES.search(path) is not None


def _outside_of(cwd: bytes, folders: Iterable[bytes]) -> tuple[bytes, ...]:
    """A folder that holds the whole experiment says nothing about the experiment's files."""
    return tuple(folder + b"/" for folder in folders if not is_within(cwd, folder))


def _through_links(path: bytes, container: Container) -> bytes:
    for entry in container.entries:  # Parents come first, so one pass follows most chains.
        if entry.target and is_within(path, entry.path):
            target = os.path.join(os.path.dirname(entry.path), entry.target)
            path = os.path.normpath(target + path[len(entry.path) :])
    return path
