"""A named research object: its runs and its notes."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence

from scicase.api.annotations import checked
from scicase.api.arguments import Text, as_paths
from scicase.api.run import Run
from scicase.control import Control, steered
from scicase.errors import NotFoundError, UsageError
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store
from scicase.wording import printable

OPEN_UNIT = "open_unit"


class Sciunit:
    """Get one from `scicase.create` or `scicase.open`."""

    def __init__(self, store: Store, row: UnitRow) -> None:
        self._store = store
        self._row = row
        self.name: str = row.name
        self.uuid: str = row.uuid

    def __repr__(self) -> str:
        return f"<Sciunit {self.name}>"

    @property
    def annotations(self) -> Mapping[str, str]:
        return (self._store.unit(self.name) or self._row).annotations

    def annotate(self, /, **annotations: str) -> None:
        """Set notes on the sciunit. An empty value removes its key."""
        self._store.annotate(self._row, None, checked(annotations))

    @property
    def is_current(self) -> bool:
        return self._store.catalogue.setting(OPEN_UNIT) == self.name

    def make_current(self) -> None:
        """Make this the open sciunit, which the command line and the window start with."""
        self._store.catalogue.set_setting(OPEN_UNIT, self.name)

    def runs(self, query: str = "") -> list[Run]:
        """Oldest first. Each word of `query` must be in a run's id, state, command or notes."""
        words = query.casefold().split()
        runs = (Run(self._store, self._row, row) for row in self._store.runs(self.uuid))
        return [run for run in runs if all(_mentions(run, word) for word in words)]

    def run(self, id: str | None = None) -> Run:
        """The run with that id, such as "e1", or the latest."""
        number = re.fullmatch(r"e?([0-9]{1,18})", (id or "").strip(), re.IGNORECASE)
        if number and (rows := self._store.runs(self.uuid, int(number[1]))):
            return Run(self._store, self._row, rows[0])
        rows = self._store.runs(self.uuid)
        for row in reversed(rows):
            if id is None or id == row.head.uuid:
                return Run(self._store, self._row, row)
        problem = f"Sciunit '{self.name}' has no run {printable(id) if id else 'yet'}."
        if not rows:
            raise NotFoundError(problem, "Record one with: scicase exec -- COMMAND")
        raise NotFoundError(problem, f"Its latest is e{rows[-1].number}; `scicase list` shows all.")

    def audit(
        self,
        command: Sequence[Text],
        *,
        cwd: Text | None = None,
        env: Mapping[str, str] | None = None,
        input: bytes | None = None,
        include: Iterable[Text] = (),
        exclude: Iterable[Text] = (),
        pack: bool = True,
        attach: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Run a command and record it. An experiment that fails is a run like any other.

        `cwd` and `env` default to this process's. With `attach`, the experiment shares this
        process's input, output and terminal; otherwise it reads `input` and is only recorded.
        `include` packs paths that it may not touch, `exclude` leaves globs unpacked, and
        `pack=False` records digests alone.
        """
        from scicase.recording.audit import AuditOptions, audit
        from scicase.recording.launch import capture_launch

        launch = capture_launch(command, cwd, env)
        options = AuditOptions(input, as_paths(include), as_paths(exclude), pack, attach)
        with steered(control) as steering:
            return self.run(f"e{audit(self._store, self.uuid, launch, options, steering)}")

    def repeat(
        self,
        run: Run | str,
        *,
        fast: bool = False,
        network: bool = False,
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Run a container again, apart from this machine's files, and return the new run.

        `fast` skips the tracer, and so the graph. Outputs that match a glob in `ignore` do not
        count for the verdict. `out` is a folder to save the outputs in. With `attach`, what the
        experiment prints also goes to this process's output.
        """
        from scicase.repeat.exact import RepeatOptions, repeat_exactly
        from scicase.repeat.outputs import check_destination

        parent = self.run(run if isinstance(run, str) else run.id)
        if isinstance(run, Run) and run.uuid != parent.uuid:
            problem = f"That {run.id} is not a run of sciunit '{self.name}'."
            raise UsageError(problem, "Repeat it through its own sciunit.")
        if out is not None:
            check_destination(os.fsencode(out))
        options = RepeatOptions(fast, network, as_paths(ignore), attach)
        with steered(control) as steering:
            number = repeat_exactly(self._store, self.uuid, parent._row, options, steering)
        repeated = self.run(f"e{number}")
        if out is not None and repeated.status == "finished":
            repeated.save_outputs(out)
        return repeated


def _mentions(run: Run, word: str) -> bool:
    if word in (run.id, run.kind, run.status, run.verdict):
        return True
    return any(word in text.casefold() for text in (*run.command, *run.annotations.values()))
