"""Chooses the runs and the files of a sheet, and fills its cells."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from scicase.content.dispatch import preview
from scicase.content.model import Preview
from scicase.errors import NotFoundError, UsageError
from scicase.globs import Globs
from scicase.provenance.inputs import relative
from scicase.record import EMPTY, STDOUT
from scicase.sheet.model import CHANGE, RUN, Cell
from scicase.sheet.sheet import Sheet
from scicase.store.stored_run import StoredRun
from scicase.text import command_line, printable, size, some
from scicase.views.files import RunFiles

_STDOUT = os.fsdecode(STDOUT)
_MOST_RUNS, _MOST_CELLS, _MOST_PICTURE_BYTES = 2000, 5000, 300_000_000
_USUAL_COLUMNS, _MOST_TRIED = 6, 60


class _File(NamedTuple):
    digest: str | None
    size: int
    stored: bool


def runs_for(chosen: Sequence[StoredRun], every: Sequence[StoredRun]) -> list[StoredRun]:
    """The runs that a sheet shows, for those that were chosen.

    One run stands for its own latest sweep, or else for the sweep that it is a point of. No run
    stands for the sciunit's latest sweep, or else for all of its runs.
    """
    if len(chosen) > 1:
        return list({run.name: run for run in chosen}.values())
    points = [run for run in every if _point(run) and run.head.status == "finished"]
    if chosen:
        (run,) = chosen
        own = [p for p in points if p.parent_name == run.name]
        points = [run] if _point(run) and not own else own
    if not points:
        return list(chosen or (run for run in every if run.head.status == "finished"))
    last = points[-1]
    kin = (
        run
        for run in every
        if (run.parent_name, set(_point(run)), run.head.status)
        == (last.parent_name, set(_point(last)), "finished")
    )
    latest = {tuple(_point(run)[name] for name in _point(last)): run for run in kin}
    return [latest[values] for values in sorted(latest, key=_in_order)]


def _point(run: StoredRun) -> dict[str, str]:
    return dict(run.head.point)


def _in_order(values: Sequence[str]) -> list[list[tuple[float, str]]]:
    """Numbers by their size, also within names."""

    def parts(value: str) -> list[tuple[float, str]]:
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value, re.A):
            return [(float(value), "")]
        pairs = re.findall(r"([0-9]{0,30})([^0-9]*)", value)
        return [(float(digits or "inf"), text) for digits, text in pairs]

    return [parts(value) for value in values]


class SheetBuilder:
    def __init__(self, runs: Sequence[StoredRun]) -> None:
        if not runs:
            raise NotFoundError("There is no finished run to show.", "Record or sweep one first.")
        if len(runs) > _MOST_RUNS:
            problem = f"There are {len(runs):,} runs, and a sheet takes {_MOST_RUNS:,}."
            raise UsageError(problem, "Name fewer.")
        self._runs, self._reader = runs, runs[0].reader
        self._files = {run.name: _outputs_of(run) for run in runs}
        self._swept = tuple(n for n in _point(runs[0]) if all(n in _point(run) for run in runs))
        self._previews: dict[tuple[str, str], Preview] = {}
        self._picture_bytes = 0
        names = {name: None for files in self._files.values() for name in files}
        self._outputs = sorted(names, key=lambda n: (not self._varies(n), n == _STDOUT, n))

    def _varies(self, name: str) -> bool:
        return len({files.get(name) for files in self._files.values()}) > 1

    def make(self, files: Sequence[str], rows: str | None, columns: str | None) -> Sheet:
        rows, columns = (name and self._axis(name) for name in (rows, columns))
        names = list({name: None for wanted in files for name in self._named(wanted)})
        if rows and not columns:
            others = [name for name in self._swept if name != rows]
            columns = others[0] if len(others) == 1 else None
        if not columns:
            return self._by_outputs(names or self._usual(), rows)
        if rows == columns:
            raise UsageError(f"{rows} cannot be both rows and columns.", "Name another for one.")
        if len(names) > 1:
            problem = f"A cell shows one file, and {some([*map(printable, names)])} were named."
            raise UsageError(problem, "Name one, or leave out the columns.")
        return self._by_values((names or self._usual())[0], rows, columns)

    def _axis(self, name: str) -> str:
        spellings = name, f"arg {name}", name.removeprefix("$"), re.sub(r"^arg\W*", "arg ", name)
        for spelling in spellings:
            if spelling in self._swept:
                return spelling
        choices = f"Choose among {', '.join(self._swept)}." if self._swept else "Sweep it first."
        raise NotFoundError(f"{printable(name)} was not swept in all of these runs.", choices)

    def _named(self, wanted: str) -> list[str]:
        cwd = self._runs[0].head.cwd
        exact = os.fsdecode(relative(os.path.normpath(os.fsencode(wanted)), cwd))
        if exact in (*self._outputs, _STDOUT):
            return [exact]
        globs = Globs([os.fsencode(wanted)], cwd)
        if found := sorted(n for n in self._outputs if globs(os.path.join(cwd, os.fsencode(n)))):
            return found
        choices = some([*map(printable, self._outputs)], 8) or "none"
        raise NotFoundError(f"These runs left no {printable(wanted)}.", f"They have {choices}.")

    def _usual(self) -> list[str]:
        """What differs between the runs comes first, and what cannot be shown is left out."""
        shown = []
        for name in self._outputs[:_MOST_TRIED]:
            run = next(run for run in self._runs if name in self._files[run.name])
            if self._cell(run, name).preview.kind != "none":
                shown.append(name)
            if len(shown) == min(_USUAL_COLUMNS, _MOST_CELLS // len(self._runs)):
                break
        return shown or self._outputs[:1] or [_STDOUT]

    def _by_outputs(self, names: list[str], first: str | None) -> Sheet:
        runs, swept = self._runs, sorted(self._swept, key=lambda name: name != first)
        if first:
            runs = sorted(runs, key=lambda run: _in_order([_point(run)[name] for name in swept]))
        labels = [
            (run.name, *([_point(run)[name] for name in swept] or [_change(run)])) for run in runs
        ]
        grid = [[(run, name) for name in names] for run in runs]
        columns = [printable(name) for name in names]
        return self._sheet(self._subject(), (RUN, *(swept or [CHANGE])), labels, columns, grid)

    def _by_values(self, name: str, first: str | None, across: str) -> Sheet:
        """Whatever else was swept joins the rows, so that no run hides another."""
        others = sorted(
            set(self._swept) - {across}, key=lambda n: (n != first, self._swept.index(n))
        )
        down = [n for n in others if n == first or len({_point(run)[n] for run in self._runs}) > 1]
        found = {
            (tuple(_point(run)[n] for n in down), _point(run)[across]): run for run in self._runs
        }
        labels = sorted({row for row, _ in found}, key=_in_order)
        values = sorted({value for _, value in found}, key=lambda value: _in_order([value]))
        grid = [[(found.get((row, value)), name) for value in values] for row in labels]
        title = f"{printable(name)} in {self._subject()}"
        return self._sheet(title, down, labels, [f"{across}={value}" for value in values], grid)

    def _subject(self) -> str:
        parents = {run.parent_name for run in self._runs}
        if self._swept and len(parents) == 1:
            return f"the sweep of {parents.pop()} over {some(self._swept)}"
        return some([run.name for run in self._runs], 6)

    def _sheet(
        self,
        title: str,
        row_titles: Sequence[str],
        rows: Sequence[tuple[str, ...]],
        columns: Sequence[str],
        grid: Sequence[Sequence[tuple[StoredRun | None, str]]],
    ) -> Sheet:
        if (count := len(rows) * len(columns)) > _MOST_CELLS:
            problem = f"That makes {count:,} cells, and a sheet takes {_MOST_CELLS:,}."
            raise UsageError(problem, "Name fewer runs or files.")
        return Sheet(
            title=re.sub("^the ", "The ", title),
            row_titles=tuple(row_titles),
            rows=tuple(rows),
            columns=tuple(columns),
            cells=tuple(tuple(self._cell(*place) for place in row) for row in grid),
            swept=self._swept,
            outputs=tuple(self._outputs),
        )

    def _cell(self, run: StoredRun | None, name: str) -> Cell:
        if run is None:
            return Cell(run=None, path=None, preview=Preview("none", "No run has these values."))
        file = self._files[run.name].get(name)
        if file is None:
            shown = Preview(
                "none", "It printed nothing." if name == _STDOUT else "It left no such file."
            )
        elif not (file.stored and file.digest):
            shown = Preview("none", "Its bytes were not kept.")
        else:
            shown = self._preview(name, file.digest, file.size)
        if (
            run.head.exit_code or run.head.status != "finished"
        ):  # What it left may be half a result.
            fate = (
                f"failed with status {run.head.exit_code}"
                if run.head.status == "finished"
                else "did not finish"
            )
            shown = shown._replace(note=f"{run.name} {fate}. {shown.note}".strip())
        return Cell(run=run.name, path=name, preview=shown)

    def _preview(self, name: str, digest: str, length: int) -> Preview:
        if (name, digest) not in self._previews:
            shown = preview(os.fsencode(name), length, self._reader.stream(digest))
            self._picture_bytes += len(shown.image)
            if shown.image and self._picture_bytes > _MOST_PICTURE_BYTES:
                shown = Preview("none", f"A sheet holds {size(_MOST_PICTURE_BYTES)} of pictures.")
            self._previews[name, digest] = shown
        return self._previews[name, digest]


def _outputs_of(run: StoredRun) -> dict[str, _File]:
    loaded = run.unloaded()
    cwd, stdout = run.head.cwd, loaded.results.stdout
    files = {
        os.fsdecode(relative(entry.path, cwd)): _File(entry.digest, entry.size, entry.stored)
        for entry in RunFiles(loaded).left_behind()
        if entry.is_file and entry.digest
    }
    if stdout not in ("", EMPTY):
        files[_STDOUT] = _File(stdout, run.reader.length_of(stdout), True)
    return files


def _change(run: StoredRun) -> str:
    return run.head.summary or (
        "exact repeat" if run.head.kind == "exact" else command_line(run.head.argv, 60)
    )
