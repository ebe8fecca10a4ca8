"""Two runs as tables of arguments, variables, inputs, software and outputs, with a verdict."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Literal, NamedTuple

from rapidfuzz.distance import Levenshtein

from scicase.compare.verdict import compare, verdict_for
from scicase.diagram.model import State
from scicase.diagram.software import package_names
from scicase.filestate import is_within
from scicase.globs import Globs
from scicase.provenance.inputs import RunInputs, is_of_the_session, relative
from scicase.provenance.roles import Roles
from scicase.record import Container, Entry, Recorded
from scicase.store.reader import Reader
from scicase.text import counted, printable, size, some

STDIN, STDOUT, STATUS = "/dev/stdin", "/dev/stdout", "exit status"

RowKind = Literal["file", "exit-status", "other"]
"""A `file` is a regular file or a stream in each run that has it, so it has bytes to compare."""
Uncounted = Literal["set-aside", "unread"]
"""Why a row cannot count for the verdict."""

_ASIDE = "left out of the verdict"
_DETAILS = {"embedded-time": "only an embedded time differs", "unread": "it could not be read"}


class Line(NamedTuple):
    """One row of a table. `a`, `b` and `detail` are for people: decide by the other fields."""

    name: str
    state: State
    a: str | None
    b: str | None
    detail: str = ""
    kind: RowKind = "other"
    uncounted: Uncounted | None = None

    def set_aside(self) -> "Line":
        return self._replace(detail=_ASIDE, uncounted="set-aside")


class Tables:
    def __init__(self, a: Recorded, b: Recorded, reader: Reader) -> None:
        self._a, self._b, self._reader = a, b, reader
        old, new = RunInputs(a.container), RunInputs(b.container)
        self.arguments = list(_arguments(_command(a.container), _command(b.container)))
        self.variables = list(
            _variables(_environment(a.container, old), _environment(b.container, new))
        )
        self.inputs = [*_files(old.inputs, new.inputs), *self._stream(STDIN, old.stdin, new.stdin)]
        self.software = list(_software((a, b), old.software, new.software))
        causes = [*self.arguments, *self.variables, *self.inputs, *self.software]
        is_altered = any(line.state != "same" and not line.uncounted for line in causes)
        self.outputs, is_same = self._outputs()
        self.verdict = None if is_same is None else verdict_for(is_altered, is_same)

    def _stream(self, name: str, old: str | None, new: str | None) -> Iterator[Line]:
        if old or new:
            was, now = (d and size(self._reader.length_of(d)) for d in (old, new))
            yield Line(name, _state(old, new), was, now, kind="file")

    def _outputs(self) -> tuple[list[Line], bool | None]:
        a, cwd = self._a, self._a.container.launch.cwd
        b = _moved(self._b, cwd)
        globs, roles = (
            Globs([*a.container.excluded, *b.container.excluded], cwd),
            Roles(a.container),
        )
        withheld = {*a.container.withheld_files, *b.container.withheld_files}
        found = compare(a, b, lambda p: globs(p) or p in withheld, self._reader, altered=True)
        kinds, aside = {d.path: d.kind for d in found.differences if d.path}, set(found.left_out)
        sides = [{e.path: e for e in run.results.written} for run in (a, b)]
        lines = []
        for path in sorted({*sides[0], *sides[1], *kinds}):
            old, new = (side.get(path) for side in sides)
            is_folder = all(entry.is_folder for entry in (old, new) if entry)
            if path not in kinds and (
                is_folder or roles.is_bookkeeping(path, written=True) or not (old and new)
            ):
                continue
            kind = kinds.get(path)
            state: State
            if kind in ("changed", *_DETAILS) or (path in aside and _digest(old) != _digest(new)):
                state = "changed"
            elif kind == "missing":
                state = "only-a"
            elif kind == "extra":
                state = "only-b"
            else:
                state = "same"
            line = _file_line(relative(path, cwd), state, old, new)
            if path in aside:
                line = line.set_aside()
            elif kind in _DETAILS:
                uncounted: Uncounted | None = "unread" if kind == "unread" else None
                line = line._replace(detail=_DETAILS[kind], uncounted=uncounted)
            lines.append(line)
        lines += self._stream(STDOUT, a.results.stdout, b.results.stdout)
        state = _state(a.exit_code, b.exit_code)
        lines.append(Line(STATUS, state, str(a.exit_code), str(b.exit_code), kind="exit-status"))
        return lines, found.verdict and not found.differences


def _state(old: object, new: object) -> State:
    if old is None or new is None:
        return "only-a" if new is None else "only-b"
    return "same" if old == new else "changed"


def _digest(entry: Entry | None) -> str | None:
    return entry.digest if entry else None


def _file_line(name: bytes, state: State, old: Entry | None, new: Entry | None) -> Line:
    is_file = all(entry.is_file for entry in (old, new) if entry)
    kind: RowKind = "file" if is_file else "other"
    return Line(os.fsdecode(name), state, _described(old), _described(new), kind=kind)


def _described(entry: Entry | None) -> str | None:
    if entry is None:
        return None
    if entry.is_file:
        return size(entry.size)
    if entry.target:
        return f"link to {printable(entry.target)}"
    return "folder" if entry.is_folder else ""


def _text(word: bytes | None) -> str | None:
    return None if word is None else os.fsdecode(word)


def _arguments(old: tuple[bytes, ...], new: tuple[bytes, ...]) -> Iterator[Line]:
    """Numbered as in B, from 0 for the program."""
    for _, i, j, k, m in Levenshtein.opcodes(old, new).as_list():
        for offset, (was, now) in enumerate(zip_longest(old[i:j], new[k:m])):
            number = offset + (i if now is None else k)
            yield Line(str(number or "program"), _state(was, now), _text(was), _text(now))


def _variables(old: Mapping[bytes, bytes], new: Mapping[bytes, bytes]) -> Iterator[Line]:
    for name in sorted({*old, *new}):
        was, now = old.get(name), new.get(name)
        line = Line(os.fsdecode(name), _state(was, now), _text(was), _text(now))
        yield line.set_aside() if is_of_the_session(name) else line


def _files(old: Mapping[bytes, Entry], new: Mapping[bytes, Entry]) -> Iterator[Line]:
    for name in sorted({*old, *new}):
        was, now = old.get(name), new.get(name)
        yield _file_line(name, _state(_digest(was), _digest(now)), was, now)


def _software(
    runs: Sequence[Recorded], old: Mapping[bytes, str], new: Mapping[bytes, str]
) -> Iterator[Line]:
    surveys = [run.container.survey for run in runs]
    sides: dict[str, list[dict[bytes, str]]] = defaultdict(lambda: [{}, {}])
    for place, (run, files) in enumerate(zip(runs, (old, new), strict=True)):
        name_of = package_names(surveys[place])
        for path, digest in files.items():
            sides[name_of(os.path.join(run.container.launch.cwd, path))][place][path] = digest
    versions = [{p.name: f"{p.version}, " for p in survey.packages} for survey in surveys]
    for name, (was, now) in sorted(sides.items()):
        unlike = [printable(os.path.basename(p)) for p in was | now if was.get(p) != now.get(p)]
        first, second = (
            known.get(name, "") + counted(len(side), "file") if side else None
            for known, side in zip(versions, (was, now), strict=True)
        )
        yield Line(name, _state(was or None, now or None), first, second, some(sorted(unlike)))


def _command(container: Container) -> tuple[bytes, ...]:
    return container.launch.argv + tuple(w for stage in container.stages for w in stage.launch.argv)


def _environment(container: Container, inputs: RunInputs) -> dict[bytes, bytes]:
    """A run's variables. A composed run has its stages', as `STAGE: NAME`, less the session's."""
    if not container.stages:
        return inputs.environment
    variables = {}
    for stage in container.stages:
        for variable in stage.launch.environment:
            name, _, value = variable.partition(b"=")
            if not is_of_the_session(name):
                variables[stage.name.encode() + b": " + name] = value
    return variables


def _moved(run: Recorded, cwd: bytes) -> Recorded:
    """The run as if it had run in `cwd`. Only the paths that a verdict compares are moved."""
    own = run.container.launch.cwd
    if own == cwd:
        return run

    def move(path: bytes) -> bytes:
        is_inside = is_within(path, own) and path != own
        return os.path.join(cwd, relative(path, own)) if is_inside else path

    def entries(found: tuple[Entry, ...]) -> tuple[Entry, ...]:
        return tuple(entry._replace(path=move(entry.path)) for entry in found)

    container, results = run.container, run.results
    return run._replace(
        container=container._replace(entries=entries(container.entries)),
        results=results._replace(
            written=entries(results.written), removed=tuple(map(move, results.removed))
        ),
    )
