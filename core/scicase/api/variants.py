"""A sciunit's runs in relation to one another: the tree, diffs, analogies, sweeps and sheets."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.api.run import Run
from scicase.api.unit_core import UnitCore
from scicase.control import Control
from scicase.errors import UsageError

if TYPE_CHECKING:
    from scicase.api.analogies import Analogy, Match
    from scicase.api.diff import Diff
    from scicase.api.log import LogEntry
    from scicase.api.sweeping import Point, Values
    from scicase.sheet.model import Sheet


class Variants(UnitCore):
    def log(self, query: str = "", *, fold: bool = True) -> list["LogEntry"]:
        """The version tree, row by row. With a `query`, the runs that match and their ancestors."""
        from scicase.api.log import arrange

        only = {run.id for run in self.runs(query)} if query.strip() else None
        return arrange(self.runs(), fold=fold, only=only)

    def runs_like(
        self, run: Run | str, steps: Iterable[Text | int], query: str = ""
    ) -> list["Match"]:
        """The runs that have such steps, with data flowing between them as it does in `run`."""
        from scicase.api.analogies import matches

        return matches(self._own(run), as_steps(steps), self.runs(query))

    def diff(self, a: Run | str, b: Run | str) -> "Diff":
        from scicase.api.diff import Diff

        return Diff(self._own(a), self._own(b))

    def analogy(
        self,
        a: Run | str,
        b: Run | str,
        onto: Run | str,
        *,
        dry_run: bool = False,
        reuse: bool = True,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> "Analogy":
        """Repeat `onto` with the change that leads from `a` to `b`. The rest is as in `repeat`."""
        from dataclasses import replace

        from scicase.api.analogies import transfer
        from scicase.api.planning import plan_of
        from scicase.repeat.runner import RepeatOptions

        a, b, onto = self._own(a), self._own(b), self._own(onto)
        found, request = transfer(a, b, onto)
        if not found.mapped and dry_run:
            return found
        if not found.mapped:
            why = " ".join(found.unmapped[:5]) or f"It has all that {b.id} has and {a.id} lacks."
            raise UsageError(
                f"Nothing of the change from {a.id} to {b.id} applies to {onto.id}. {why}",
                f"See the change with: scicase diff {a.id} {b.id}",
            )
        lineage, request = self._lineage(onto), request._replace(mounts=as_paths(mount))
        found = replace(found, plan=plan_of(lineage, self._prepare(lineage, request), reuse))
        if dry_run:
            return found
        options = RepeatOptions(False, network, reuse, borrow, as_paths(ignore), attach)
        run = self._repeat(onto, request, self._on(backend, trust, options), out, control)
        return replace(found, run=run)

    def sweep(
        self,
        run: Run | str,
        *,
        env: "Mapping[str, Values] | None" = None,
        give: "Mapping[str, Values] | None" = None,
        args: "Mapping[int, Values] | None" = None,
        table: str | os.PathLike[str] | None = None,
        decimal: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        resume: bool = True,
        dry_run: bool = False,
        supply: Iterable[Text] = (),
        reuse: bool = True,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        allow: Iterable[Text] = (),
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        control: Control | None = None,
    ) -> list["Point"]:
        """Repeat the run for each combination of the values, and of the rows of a CSV `table`.

        `give` maps a path in the run to files of this machine, and `args` go by number from 1.
        `decimal` is "point" or "comma", for a table that does not show which it has. `jobs` points
        run at once: here, or on the Dask `scheduler`. With `resume`, those done before are kept.
        `out` gets a folder for each run. The rest is as in `repeat`.
        """
        from scicase.api.sweeping import SweepOptions, factors_of, sweep
        from scicase.repeat.outputs import check_destination
        from scicase.repeat.request import Request
        from scicase.repeat.runner import RepeatOptions

        parent, factors = self._own(run), factors_of(env, give, args, table, decimal)
        if out is not None:
            check_destination(os.fsencode(out))
        base = Request(supplies=as_paths(supply), mounts=as_paths(mount))
        base = base._replace(always_run=as_paths(self.always_run))
        options = RepeatOptions(False, network, reuse, borrow, as_paths(ignore))
        options = self._on(backend, trust, options._replace(allowed=as_paths(allow)))
        manner = SweepOptions(jobs, scheduler, resume, dry_run)
        points = sweep(parent, self._fresh_row(), factors, base, options, manner, control)
        for made in (point.run for point in points if point.state != "not-run"):
            if made and out is not None and not dry_run:
                made.save_outputs(os.path.join(out, made.id))
        return points

    def sheet(
        self,
        runs: Iterable[Run | str] = (),
        *,
        files: Iterable[Text] = (),
        rows: str | None = None,
        columns: str | None = None,
    ) -> "Sheet":
        """Runs by outputs; or with `columns`, one output for one swept value by another.

        A single run stands for its sweep, and none for the latest sweep, or else for all runs.
        `files` are paths or globs, by default the first few outputs that can be shown.
        """
        from scicase.api.sheets import SheetMaker, runs_for

        chosen = [self._own(run) for run in ([runs] if isinstance(runs, str | Run) else runs)]
        maker = SheetMaker(runs_for(chosen, self.runs()))
        return maker.make([*map(os.fsdecode, as_paths(files))], rows, columns)
