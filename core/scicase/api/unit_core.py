"""What all of a sciunit's methods build on: finding its runs, and having one repeated."""

import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from scicase.api.arguments import as_paths
from scicase.api.run import Run
from scicase.control import Control
from scicase.errors import NotFoundError, UsageError
from scicase.store.catalogue import FOREIGN, RunRow, UnitRow
from scicase.store.references import marked_steps
from scicase.store.store import Store
from scicase.text import printable, some

if TYPE_CHECKING:
    from scicase.repeat.lineage import Lineage
    from scicase.repeat.request import Prepared, Request
    from scicase.repeat.runner import RepeatOptions


class UnitCore:
    def __init__(self, store: Store, row: UnitRow) -> None:
        self._store = store
        self._row = row
        self.name: str = row.name
        self.uuid: str = row.uuid

    def __repr__(self) -> str:
        return f"<Sciunit {self.name}>"

    def runs(self, query: str = "") -> list[Run]:
        """Oldest first. All words of `query` must hold: plain ones, and those that start with
        tag:, user:, after:, before:, file:, program: or verdict:."""
        rows = self._store.runs(self.uuid)
        if query.strip():
            from scicase.history.query import matching

            rows = matching(self._store, rows, query)
        return [Run(self._store, self._row, row) for row in rows]

    def run(self, id: str | None = None) -> Run:
        """The run with that id, such as "e1", or with that UUID or tag; or the latest."""
        number = re.fullmatch(r"e?([0-9]{1,18})", (id or "").strip(), re.IGNORECASE)
        if number and (rows := self._store.runs(self.uuid, int(number[1]))):
            return Run(self._store, self._row, rows[0])
        rows = self._store.runs(self.uuid)
        for row in reversed(rows):
            if id is None or id == row.head.uuid:
                return Run(self._store, self._row, row)
        if id and (tagged := _tagged(rows, id)):
            return Run(self._store, self._row, tagged)
        problem = f"Sciunit '{self.name}' has no run {printable(id) if id else 'yet'}."
        if not rows:
            raise NotFoundError(problem, "Record one with: scicase exec -- COMMAND")
        raise NotFoundError(problem, f"Its latest is e{rows[-1].number}; `scicase list` shows all.")

    @property
    def always_run(self) -> tuple[str, ...]:
        """The names of the steps that are never reused."""
        return tuple(map(os.fsdecode, marked_steps(self._fresh_row())))

    def _fresh_row(self) -> UnitRow:
        return self._store.unit(self.name) or self._row

    @property
    def trusted(self) -> bool:
        """False for someone else's sciunit, until a repeat has been given `trust`."""
        return FOREIGN not in self._fresh_row().annotations

    def _on(self, backend: str | None, trust: bool, options: "RepeatOptions") -> "RepeatOptions":
        from scicase.repeat.backends import named_backend

        chosen = named_backend(backend)
        if trust and not self.trusted:
            self._store.annotate(self._row, None, {FOREIGN: ""})
        return options._replace(backend=chosen, is_trusted=self.trusted)

    def _lineage(self, run: Run | str) -> "Lineage":
        from scicase.repeat.lineage import Lineage

        return Lineage(self._store, self.uuid, self._own(run)._row)

    def _own(self, run: Run | str) -> Run:
        found = self.run(run if isinstance(run, str) else run.id)
        if isinstance(run, Run) and run.uuid != found.uuid:
            problem = f"That {run.id} is not a run of sciunit '{self.name}'."
            raise UsageError(problem, "Use it through its own sciunit.")
        return found

    def _prepare(self, lineage: "Lineage", request: "Request") -> "Prepared":
        from scicase.repeat.request import prepare

        marked = request._replace(always_run=as_paths(self.always_run))
        return prepare(lineage, marked, self._store)

    def _upgraded(self, run: Run | str, request: "Request", names: Iterable[str]) -> "Request":
        if not (wanted := [names] if isinstance(names, str) else list(names)):
            return request
        from scicase.api.repeating import with_upgrades

        return with_upgrades(self._lineage(run), request, wanted)

    def _repeat(
        self,
        run: Run | str,
        request: "Request",
        options: "RepeatOptions",
        out: str | os.PathLike[str] | None,
        control: Control | None,
    ) -> Run:
        from scicase.api.repeating import carry_out
        from scicase.repeat.outputs import check_destination

        if out is not None:
            check_destination(os.fsencode(out))
        number = carry_out(
            self._store, self._fresh_row(), self._own(run)._row, request, options, control
        )
        repeated = self.run(f"e{number}")
        if out is not None and repeated.status == "finished":
            repeated.save_outputs(out)
        return repeated


def _tagged(rows: list[RunRow], tag: str) -> RunRow | None:
    from scicase.history.query import tags_in

    found = [r for r in rows if tag.strip().casefold() in tags_in(r.annotations.get("tags", ""))]
    if found[1:]:
        names = some([f"e{row.number}" for row in found], 5)
        raise UsageError(f"{names} have the tag '{printable(tag)}'.", "Name one by its id.")
    return found[0] if found else None
