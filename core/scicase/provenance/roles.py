"""What a file is to the author: code, input, intermediate, result, software or bookkeeping.

One table gives each path its *place*. The role follows from that, and from what the run did to it.
"""

import os
import re
import stat
from collections.abc import Iterable
from functools import cache
from typing import Literal, NamedTuple

from scicase.filestate import is_within
from scicase.provenance.stages import container_of
from scicase.record import Container, Trace

Role = Literal["code", "input", "intermediate", "result", "software", "bookkeeping"]
Place = Literal["tool-cache", "tool-state", "cache-folder", "library", "system", "settings", "own"]


class _Row(NamedTuple):
    """Each column lists names, with spaces between. A folder stands for all that it holds."""

    place: Place
    anywhere: str = ""  # A * stands for any part of one name.
    at_root: str = ""
    at_home: str = ""
    in_cache_folder: str = ""


# The first row that fits counts. A path that fits none is the user's own.
_TABLE = (
    # Tools keep the user's data and software inside some of their own folders.
    _Row("own", anywhere=".git/annex/objects .git/lfs/objects"),
    # What programs make anew when it is missing, and work the same without.
    _Row(
        "tool-cache",
        anywhere="__pycache__ .pytest_cache .mypy_cache .ruff_cache hsperfdata_*",
        at_root="var/cache/fontconfig var/cache/ldconfig var/cache/man",
        at_home=".fontconfig .nv",
        in_cache_folder="fontconfig matplotlib pip numba jedi parso ccache mesa_shader_cache "
        "nvidia dconf go-build quarto deno R/sass",
    ),
    _Row("library", anywhere=".snakemake/conda .snakemake/singularity"),
    # What tools keep for themselves, and act on.
    _Row(
        "tool-state",
        anywhere=".git .hg .svn .snakemake .nextflow .nextflow.log* .nextflow.pid .dvc/tmp "
        ".dvc/cache/runs .ipynb_checkpoints .Rproj.user .ninja_log .ninja_deps .sconsign.dblite "
        ".bash_history .python_history .Rhistory .sqlite_history .~lock.* .*.lock "
        "ompi.* openmpi-sessions-* pmix.* prte.* *.fdb_latexmk",
        at_root="var/tmp/dvc",
        at_home=".ipython/profile_default/history.sqlite .ipython/profile_default/db "
        ".local/share/jupyter/runtime .parallel/tmp .config/iterative .config/dvc/user_id",
        in_cache_folder="snakemake dvc",
    ),
    _Row(
        "library",
        anywhere="site-packages dist-packages node_modules .pyenv .rustup lib/python3.* "
        "R/*library renv/library",
        at_root="usr bin sbin lib lib32 lib64 libx32",
        at_home=".conda/envs .conda/pkgs .julia/packages .julia/compiled .m2/repository "
        ".cargo/bin .cargo/registry .nvm/versions",
    ),
    # What a run only reads there is an input, such as a data set. What it writes is bookkeeping.
    _Row("cache-folder", at_root="var/cache", in_cache_folder="."),
    _Row("system", at_root="etc opt var/lib snap nix gnu"),
    # Hidden files in the home folder itself are settings too.
    _Row(
        "settings",
        at_home=".config .local/bin .local/share/fonts .local/share/jupyter .fonts .ipython "
        ".jupyter .matplotlib .R .conda .cargo .java .parallel .openmpi .ssh .gnupg .aws",
    ),
)
_TRANSLATIONS = b"/usr/share/locale"  # Programs work the same without these, too.

CODE_ENDINGS = (
    *(b".py", b".R", b".r", b".Rmd", b".sh", b".jl", b".m", b".pl", b".js", b".ipynb", b".java"),
    *(b".c", b".h", b".cc", b".cpp", b".hpp", b".f", b".f90", b".rs", b".go", b".awk", b".sql"),
    *(b"/Makefile", b"/makefile", b"/Snakefile"),
)
_PYTHON_PREFIX = re.compile(rb"(.+)/lib/python\d\.\d+t?/(os\.py|site-packages)$")
_PARTS_OF_A_PREFIX = (b"bin", b"lib", b"lib64", b"libexec", b"include", b"share", b"pyvenv.cfg")


class _Rule(NamedTuple):
    """A row of the table, for one run's home folder."""

    place: Place
    names: re.Pattern[bytes] | None
    folders: tuple[bytes, ...]  # Each ends in a slash.


class Roles:
    def __init__(self, container: Container) -> None:
        self._stages = {
            stage.name.encode(): (stage, Roles(container_of(container, stage)))
            for stage in container.stages
        }
        launch = container.launch
        home, moved_cache = launch.variable(b"HOME"), launch.variable(b"XDG_CACHE_HOME")
        homes = _spellings([home] if home else [], container)
        caches = [os.path.join(home, b".cache")] if home else []
        self._caches = _spellings([*caches, moved_cache] if moved_cache else caches, container)
        self._homes = homes
        self._cwd = launch.cwd.rstrip(b"/")
        self._rules = [_rule(row, homes, self._caches) for row in _TABLE]
        prefixes = {m[1] for e in container.entries if (m := _PYTHON_PREFIX.match(e.path))}
        installed = (prefix + b"/" + part for prefix in prefixes for part in _PARTS_OF_A_PREFIX)
        self._environments = tuple(f + b"/" for f in installed if not is_within(launch.cwd, f))
        self._packaged = {file.path for p in container.survey.packages for file in p.files}
        self._places: dict[bytes, Place] = {}

    def place(self, path: bytes) -> Place:
        if path not in self._places:
            self._places[path] = self._find_place(path)
        return self._places[path]

    def _find_place(self, path: bytes) -> Place:
        if self._stages:
            _, _, name, _ = (path + b"//").split(b"/", 3)  # As in /pipeline/NAME/…
            if name in self._stages:
                stage, roles = self._stages[name]
                return roles.place(stage.inner(path))
        if path in self._caches:
            return "tool-cache"  # Any program may make the folder itself.
        place = self._by_the_table(path + b"/")
        if place in ("tool-cache", "tool-state"):
            return place
        if path in self._packaged or (path + b"/").startswith(self._environments):
            return "library"
        folder, name = os.path.split(path)
        if place == "own" and name.startswith(b".") and folder in self._homes:
            return "settings"
        return place

    def _by_the_table(self, path: bytes) -> Place:
        # What lies above the run's own folder says nothing about the files in it.
        is_inside = path.startswith(self._cwd + b"/") and self._cwd not in _top_folders()
        start = len(self._cwd) if is_inside else 0
        for place, names, folders in self._rules:
            if names and names.search(path, start):
                return place
            if path.startswith(folders):
                folder = next(folder for folder in folders if path.startswith(folder))
                if len(folder) - 1 > start:
                    return place
        return "own"

    def of_original(self, path: bytes, mode: int = 0) -> Role:
        """For a file that was there before the run."""
        place = self.place(path)
        if place in ("tool-cache", "tool-state"):
            return "bookkeeping"
        if place in ("library", "system"):
            return "software"
        return "code" if path.endswith(CODE_ENDINGS) or mode & stat.S_IXUSR else "input"

    def of_product(self, path: bytes, is_final: bool) -> Role:
        """For a file that the run wrote. It `is_final` if it stays, and was not `passed_on`."""
        if self.is_bookkeeping(path, written=True):
            return "bookkeeping"
        return "result" if is_final else "intermediate"

    def is_bookkeeping(self, path: bytes, written: bool) -> bool:
        """Whether it is what a tool keeps for itself, and so is neither drawn nor judged."""
        place = self.place(path)
        return place in ("tool-cache", "tool-state") or (written and place == "cache-folder")

    def is_tool_cache(self, path: bytes) -> bool:
        """Whether it is bookkeeping that changes nothing, unlike a repository's state."""
        return self.place(path) == "tool-cache"

    def is_system(self, path: bytes) -> bool:
        """Whether a file that the run found is software or bookkeeping, and so not the user's."""
        return self.of_original(path) in ("software", "bookkeeping")

    def dispensable(self) -> bytes:
        """A regular expression for the paths without which a changed run may go on."""
        (rule,) = (rule for rule in self._rules if rule.place == "tool-cache")
        assert rule.names is not None
        folders = [*rule.folders, _TRANSLATIONS]
        anchored = [*map(re.escape, folders), *(re.escape(f) + b"/$" for f in self._caches)]
        return b"^(?:%s)|%s" % (b"|".join(anchored), rule.names.pattern)


def is_library(path: bytes) -> bool:
    """By the table alone, since whoever made a container could claim any path for a package."""
    rules = (_rule(row, [], []) for row in _TABLE if row.place == "library")
    return any(
        (path + b"/").startswith(rule.folders) or (rule.names and rule.names.search(path + b"/"))
        for rule in rules
    )


def passed_on(trace: Trace) -> set[int]:
    """The versions that one process wrote and another read."""
    return {
        index
        for process in trace.processes
        for index in process.reads
        if trace.versions[index].writers and process.id not in trace.versions[index].writers
    }


def _rule(row: _Row, homes: list[bytes], caches: list[bytes]) -> _Rule:
    columns = (([b"/"], row.at_root), (homes, row.at_home), (caches, row.in_cache_folder))
    folders = tuple(
        os.path.normpath(os.path.join(top, name)) + b"/"
        for tops, names in columns
        for top in tops
        for name in names.encode().split()
    )
    return _Rule(row.place, _pattern(row.anywhere), folders)


@cache
def _pattern(names: str) -> re.Pattern[bytes] | None:
    if not names:
        return None
    choices = (re.escape(name).replace(rb"\*", b"[^/]*") for name in names.encode().split())
    return re.compile(b"/(?:%s)/" % b"|".join(choices))


@cache
def _top_folders() -> frozenset[bytes]:
    """A run in one of these, such as /usr, does not make its files the user's own."""
    return frozenset(b"/" + name.encode() for row in _TABLE for name in row.at_root.split())


def _spellings(folders: Iterable[bytes], container: Container) -> list[bytes]:
    """Where those folders really are, since the record's paths have no link on the way."""
    links = [entry for entry in container.entries if entry.target]
    found = []
    for path in map(os.path.normpath, folders):
        for link in links:  # Parents come first, so one pass follows most chains.
            if is_within(path, link.path):
                target = os.path.join(os.path.dirname(link.path), link.target)
                path = os.path.normpath(target + path[len(link.path) :])
        found.append(path)
    return found
