"""A named research object: its runs and its notes. Each method loads what it needs when called."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from scicase.api.run import Composition, Run, stored_run, unwrap
from scicase.arguments import Replacement, Text, as_paths, as_steps
from scicase.control import Control
from scicase.recording.options import AuditOptions
from scicase.repeat.options import RepeatOptions
from scicase.store.annotations import checked, in_scope
from scicase.store.stored_run import StoredRun, find_run, own_run, runs_of
from scicase.store.stored_unit import StoredUnit

if TYPE_CHECKING:
    from scicase.api.diff import Diff
    from scicase.api.types import Analogy, LogEntry, Match, Part, Point, Suggestion
    from scicase.compose.composer import Source
    from scicase.compose.model import Wire
    from scicase.compose.verify import Claim
    from scicase.exchange.export import Export
    from scicase.exchange.model import Copy, Deposit, Withheld
    from scicase.repeat.plan import Plan
    from scicase.sheet.sheet import Sheet
    from scicase.sweep.factors import Values
    from scicase.views.processes import File


class Sciunit:
    """Get one from `scicase.create` or `scicase.open`."""

    def __init__(self, unit: StoredUnit) -> None:
        self._unit = unit
        self.name: str = unit.name
        self.uuid: str = unit.uuid

    def __repr__(self) -> str:
        return f"<Sciunit {self.name}>"

    # The sciunit itself.

    @property
    def annotations(self) -> Mapping[str, str]:
        return in_scope(self._unit.row().annotations)

    def annotate(self, /, **annotations: str) -> None:
        """Set notes on the sciunit. An empty value removes its key."""
        self._unit.annotate(checked(annotations))

    @property
    def attachments(self) -> tuple[File, ...]:
        """Its documents. Each `path` is a bare name."""
        from scicase.store.attachments import attachments_of
        from scicase.views.processes import as_files

        return as_files(attachments_of(self._unit))

    def attach(self, path: Text) -> None:
        """Store a document with the sciunit. It replaces one of the same name."""
        from scicase.store.attachments import attach

        attach(self._unit, os.fsencode(path))

    def detach(self, name: str) -> None:
        from scicase.store.attachments import detach

        detach(self._unit, name)

    def stream_attachment(self, name: str) -> Iterator[bytes]:
        from scicase.store.attachments import stream_attachment

        return stream_attachment(self._unit, name)

    @property
    def is_current(self) -> bool:
        return self._unit.is_current

    def make_current(self) -> None:
        """Make this the open sciunit, which the command line and the window start with."""
        self._unit.make_current()

    @property
    def trusted(self) -> bool:
        """False for someone else's sciunit, until a repeat has been given `trust`."""
        return self._unit.is_trusted

    @property
    def always_run(self) -> tuple[str, ...]:
        """The names of the steps that are never reused."""
        return tuple(map(os.fsdecode, self._unit.always_run))

    def set_always_run(
        self, step: Text | int, on: bool = True, *, run: Run | str | None = None
    ) -> None:
        """Mark a step of a run, by default the latest, for all repeats in this sciunit."""
        from scicase.repeat.always_run import mark_step

        mark_step(self._unit, as_steps([step])[0], on, unwrap(run) if run else None)

    # Its runs.

    def runs(self, query: str = "") -> list[Run]:
        """Oldest first. All words of `query` must hold: plain ones, and those that start with
        tag:, user:, after:, before:, file:, program: or verdict:."""
        runs = runs_of(self._unit)
        if query.strip():
            from scicase.history.query import matching

            runs = matching(runs, query)
        return [Run(run) for run in runs]

    def run(self, id: str | None = None) -> Run:
        """The run with that id, such as "e1", or with that UUID or tag; or the latest."""
        return Run(find_run(self._unit, id))

    def remove(self, *runs: Run | str) -> None:
        """All or none. Their children stay whole, and their ids are never used again."""
        if numbers := sorted({self._own(run).number for run in runs}):
            self._unit.store.remove(self.uuid, numbers)

    def log(self, query: str = "", *, fold: bool = True) -> list[LogEntry]:
        """The version tree, row by row. With a `query`, the runs that match and their ancestors."""
        from scicase.api.types import log_entries

        only = {run.id for run in self.runs(query)} if query.strip() else None
        return log_entries(self.runs(), fold=fold, only=only)

    def runs_like(
        self, run: Run | str, steps: Iterable[Text | int], query: str = ""
    ) -> list[Match]:
        """The runs that have such steps, with data flowing between them as it does in `run`."""
        from scicase.api.types import Match
        from scicase.history.search_by_example import runs_like

        found = runs_like(self._own(run), as_steps(steps), map(stored_run, self.runs(query)))
        return [Match(run=Run(match), processes=processes) for match, processes in found]

    def diff(self, a: Run | str, b: Run | str) -> Diff:
        from scicase.api.diff import Diff

        return Diff(Run(self._own(a)), Run(self._own(b)))

    def sheet(
        self,
        runs: Iterable[Run | str] = (),
        *,
        files: Iterable[Text] = (),
        rows: str | None = None,
        columns: str | None = None,
    ) -> Sheet:
        """Runs by outputs; or with `columns`, one output for one swept value by another.

        A single run stands for its sweep, and none for the latest sweep, or else for all runs.
        `files` are paths or globs, by default the first few outputs that can be shown.
        """
        from scicase.sheet.builder import SheetBuilder, runs_for

        builder = SheetBuilder(runs_for(self._all_own(runs), runs_of(self._unit)))
        return builder.make([*map(os.fsdecode, as_paths(files))], rows, columns)

    # Recording.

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
        include_packages: bool = False,
        report: str | None = None,
        attach: bool = False,
        terminal: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Run a command and record it. An experiment that fails is a run like any other.

        `cwd` and `env` default to this process's. With `attach`, the experiment shares this
        process's input, output and terminal; otherwise it reads `input` and is only recorded.
        With `terminal`, it gets terminals of its own, and reads what `control` sends.
        `include` packs paths that it may not touch, `exclude` leaves globs unpacked, and
        `pack=False` records digests alone. `include_packages` also packs the libraries that its
        binaries need, and the rest of each Python or R package that it used. `report` is "hub" or
        a hub's address, which is told how the run is doing.
        """
        from scicase.operations.audit import audit_command

        options = AuditOptions(
            cwd=cwd,
            env=env,
            input=input,
            include=as_paths(include),
            exclude=as_paths(exclude),
            pack=pack,
            include_packages=include_packages,
            report=report,
            attach=attach,
            terminal=terminal,
        )
        return Run(audit_command(self._unit, command, options, control))

    def audit_shell(
        self,
        ask: Callable[[str], str | None],
        *,
        cwd: Text | None = None,
        env: Mapping[str, str] | None = None,
        input: bytes | None = None,
        include: Iterable[Text] = (),
        exclude: Iterable[Text] = (),
        pack: bool = True,
        include_packages: bool = False,
        report: str | None = None,
        attach: bool = False,
        terminal: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Audit an interactive bash. Whenever that is ready, `ask` is called on another thread
        with its folder, and returns the next command, or None to end. The rest is as in `audit`."""
        from scicase.operations.audit import audit_command
        from scicase.recording.shell import SHELL

        options = AuditOptions(
            cwd=cwd,
            env=env,
            input=input,
            include=as_paths(include),
            exclude=as_paths(exclude),
            pack=pack,
            include_packages=include_packages,
            report=report,
            attach=attach,
            terminal=terminal,
            ask=ask,
        )
        return Run(audit_command(self._unit, SHELL, options, control))

    # Repeating.

    def repeat(
        self,
        run: Run | str,
        *,
        only: Iterable[Text | int] = (),
        downstream: bool = False,
        give: Mapping[str, Replacement] | None = None,
        env: Mapping[str, str | None] | None = None,
        args: Sequence[Text] | None = None,
        upgrade: Iterable[str] = (),
        supply: Iterable[Text] = (),
        reuse: bool = True,
        borrow: bool = False,
        fast: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        on: str | None = None,
        allow: Iterable[Text] = (),
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Run a container again, apart from this machine's files, and return the new run.

        `only` picks steps by id or name. `give` maps a path in the run to a file of this machine,
        to bytes, or to None for no file. In `env`, None unsets. `args` replace the arguments.
        `upgrade` names packages to take in this machine's version.
        `supply` has copies of the files of which only the digest was kept.
        `fast` skips the tracer, and so the graph. Outputs that match a glob in `ignore` do not
        count for the verdict. `out` is a folder to save the outputs in. With `attach`, what the
        experiment prints also goes to this process's output.
        Each `mount` is HOST[:INSIDE][:rw]. `backend` is "namespace" or "redirect", by default the
        first that works. `trust` agrees to run someone else's sciunit without a sandbox.
        `on` names another machine for ssh, or a hub, which gets only the secrets in `allow`.
        """
        from scicase.operations.repeat import repeat
        from scicase.repeat.request import Request

        options = RepeatOptions.of(
            only=only,
            downstream=downstream,
            give=give,
            env=env,
            args=args,
            upgrade=upgrade,
            supply=supply,
            reuse=reuse,
            borrow=borrow,
            network=network,
            mount=mount,
            fast=fast,
            backend=backend,
            trust=trust,
            on=on,
            allow=allow,
            ignore=ignore,
            out=out,
            attach=attach,
        )
        return Run(repeat(self._own(run), Request(options), control))

    def plan(
        self,
        run: Run | str,
        *,
        only: Iterable[Text | int] = (),
        downstream: bool = False,
        give: Mapping[str, Replacement] | None = None,
        env: Mapping[str, str | None] | None = None,
        args: Sequence[Text] | None = None,
        upgrade: Iterable[str] = (),
        supply: Iterable[Text] = (),
        reuse: bool = True,
        mount: Iterable[Text] = (),
        on: str | None = None,
    ) -> Plan:
        """What `repeat` is expected to do with the same arguments. Nothing runs."""
        from scicase.repeat.lineage import Lineage
        from scicase.repeat.plan import plan
        from scicase.repeat.request import Request

        options = RepeatOptions.of(
            only=only,
            downstream=downstream,
            give=give,
            env=env,
            args=args,
            upgrade=upgrade,
            supply=supply,
            reuse=reuse,
            mount=mount,
            on=on,
        )
        return plan(Lineage(self._own(run)), Request(options))

    def extract(
        self, run: Run | str, *, only: Iterable[Text | int], downstream: bool = False
    ) -> Run:
        """Store some steps, with just what they need, as a run of their own. Nothing runs."""
        from scicase.repeat.derived import extract

        return Run(extract(self._own(run), RepeatOptions.of(only=only, downstream=downstream)))

    def repack(self, run: Run | str, *, drop: Iterable[Text] = (), add: Iterable[Text] = ()) -> Run:
        """A copy of the run that has only the digests of the globs in `drop`, and also the files
        or folders of this machine in `add`. Nothing runs."""
        from scicase.repeat.derived import repack

        return Run(repack(self._own(run), as_paths(drop), as_paths(add)))

    def checkout(self, run: Run | str, folder: str | os.PathLike[str]) -> list[str]:
        """Write the run's folder as it was before the run, for `commit`. Return its files."""
        from scicase.operations.repeat import check_out_run

        return [*map(os.fsdecode, check_out_run(self._own(run), os.fsencode(folder)))]

    def commit(
        self,
        folder: str | os.PathLike[str],
        *,
        env: Mapping[str, str | None] | None = None,
        args: Sequence[Text] | None = None,
        supply: Iterable[Text] = (),
        reuse: bool = True,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        on: str | None = None,
        allow: Iterable[Text] = (),
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> Run:
        """Repeat the run that was checked out there, with all that has been changed since.

        The options are those of `repeat`.
        """
        from scicase.operations.repeat import commit_checkout

        options = RepeatOptions.of(
            env=env,
            args=args,
            supply=supply,
            reuse=reuse,
            borrow=borrow,
            network=network,
            mount=mount,
            backend=backend,
            trust=trust,
            on=on,
            allow=allow,
            ignore=ignore,
            out=out,
            attach=attach,
        )
        return Run(commit_checkout(self._unit, os.fsencode(folder), options, control))

    def analogy(
        self,
        a: Run | str,
        b: Run | str,
        onto: Run | str,
        *,
        dry_run: bool = False,
        supply: Iterable[Text] = (),
        reuse: bool = True,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        on: str | None = None,
        allow: Iterable[Text] = (),
        ignore: Iterable[Text] = (),
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> Analogy:
        """Repeat `onto` with the change that leads from `a` to `b`. The rest is as in `repeat`."""
        from scicase.api.types import Analogy
        from scicase.history.apply_analogy import apply_analogy

        options = RepeatOptions.of(
            supply=supply,
            reuse=reuse,
            borrow=borrow,
            network=network,
            mount=mount,
            backend=backend,
            trust=trust,
            on=on,
            allow=allow,
            ignore=ignore,
            out=out,
            attach=attach,
        )
        done = apply_analogy(self._own(a), self._own(b), self._own(onto), options, dry_run, control)
        run = Run(done.run) if done.run else None
        return Analogy(mapped=done.mapped, unmapped=done.unmapped, plan=done.plan, run=run)

    def sweep(
        self,
        run: Run | str,
        *,
        env: Mapping[str, Values] | None = None,
        give: Mapping[str, Values] | None = None,
        args: Mapping[int, Values] | None = None,
        table: str | os.PathLike[str] | None = None,
        decimal: str | None = None,
        replicates: int | None = None,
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
    ) -> list[Point]:
        """Repeat the run for each combination of the values, and of the rows of a CSV `table`.

        `give` maps a path in the run to files of this machine, and `args` go by number from 1.
        `decimal` is "point" or "comma", for a table that does not show which it has. `jobs` points
        run at once: here, or on the Dask `scheduler`. With `resume`, those done before are kept.
        With `replicates`, each point runs so many times, and reuses no step. `out` gets a folder
        for each run. The rest is as in `repeat`.
        """
        from scicase.api.types import Point
        from scicase.sweep.factors import factors_of
        from scicase.sweep.runner import SweepOptions, sweep

        parent, factors = self._own(run), factors_of(env, give, args, table, decimal)
        options = RepeatOptions.of(
            supply=supply,
            reuse=reuse,
            borrow=borrow,
            network=network,
            mount=mount,
            backend=backend,
            trust=trust,
            allow=allow,
            ignore=ignore,
            out=out,
        )
        how = SweepOptions(
            jobs=jobs, scheduler=scheduler, resume=resume, dry_run=dry_run, replicates=replicates
        )
        return [
            Point(
                values=values,
                state=state,
                run=Run(made) if made else None,
                problem=problem,
                reused=reused,
            )
            for values, state, made, problem, reused in sweep(
                parent, factors, options, how, control
            )
        ]

    # Pipelines.

    def compose(
        self,
        parts: Iterable[Part | Run | str],
        wires: Iterable[Wire | str] = (),
        *,
        match: bool = True,
        dry_run: bool = False,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> Composition:
        """Run parts of any sciunits as the stages of one new run, each in a root of its own.

        A wire as text is "STAGE:OUTPUT=STAGE:INPUT". With `match`, an input is also wired to an
        earlier stage's output that has its bytes or its name. The rest is as in `repeat`.
        """
        from scicase.compose.composer import Composer
        from scicase.compose.model import conflicts_of, stages_of
        from scicase.operations.repeat import run_pipeline

        several = [parts] if isinstance(parts, str) else parts
        composer = Composer(self._unit, [_source(part) for part in several])
        composer.wire([wires] if isinstance(wires, str) else wires, match)
        stages, conflicts = stages_of(composer.stages), conflicts_of(composer.stages)
        options = RepeatOptions.of(
            borrow=borrow,
            network=network,
            mount=mount,
            backend=backend,
            trust=trust,
            out=out,
            attach=attach,
        )
        run = None if dry_run else Run(run_pipeline(composer, options, control))
        return Composition(stages=stages, conflicts=conflicts, run=run)

    def verify(self, run: Run | str, origin: Run | str | None = None) -> list[Claim]:
        """Check each stage of a composed run against the run that it names; any other run against
        `origin`, by default its parent."""
        from scicase.compose.composer import run_named
        from scicase.compose.verify import claims_of

        source = None if origin is None else run_named(self._unit, unwrap(origin))
        return claims_of(self._own(run), source)

    def next_steps(self, part: Part | Run | str) -> list[Suggestion]:
        """The steps that, in any sciunit, have read what a step like the part's last ones wrote."""
        from scicase.api.types import Part, Suggestion
        from scicase.compose.composer import run_named
        from scicase.history.suggestions import next_steps

        source = _source(part)
        return [
            Suggestion(name=name, count=count, part=Part(f"{run.unit.name}:{run.name}", (process,)))
            for name, count, run, process in next_steps(
                run_named(self._unit, source.run), source.only
            )
        ]

    # Sharing.

    def withheld(self, runs: Iterable[Run | str] = (), *, allow: Iterable[Text] = ()) -> Withheld:
        """The secrets that `export` and `push` would keep home. `allow` has the names of variables,
        and globs, to let through. Without `runs`, all are taken."""
        return self._export(runs, allow).review()

    def export(
        self,
        path: str | os.PathLike[str],
        runs: Iterable[Run | str] = (),
        *,
        format: str = "sciunit",
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> Withheld:
        """Write a "sciunit" file, an "oci" image of one run, by default the latest, or an
        "ro-crate"."""
        return self._export(runs, allow).save(os.fspath(path), format, control)

    def push(
        self,
        service: str,
        runs: Iterable[Run | str] = (),
        *,
        url: str | None = None,
        token: str | None = None,
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> Deposit:
        """Upload a .sciunit file to "figshare", "hydroshare" or "zenodo", as a private draft.

        With "hub", a hub's address or a project's page, add the runs to a project there. It is
        by default the one of this name, and private when it is new.
        """
        from scicase.operations.share import push

        return push(self._export(runs, allow), service, url, token, control)

    def publish(
        self,
        service: str,
        *,
        url: str | None = None,
        token: str | None = None,
        control: Control | None = None,
    ) -> Deposit:
        """Make public the draft that `push` made there. Only on a hub can that be undone."""
        from scicase.operations.share import publish

        return publish(self._unit, service, url, token, control)

    def copy(
        self,
        runs: Iterable[Run | str] = (),
        *,
        url: str | None = None,
        token: str | None = None,
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> Copy:
        """Leave the runs on a hub for a short while, for whoever gets the copy's token."""
        from scicase.operations.share import copy

        return copy(self._export(runs, allow), url, token, control)

    def _own(self, run: Run | str) -> StoredRun:
        return own_run(self._unit, unwrap(run))

    def _all_own(self, runs: Iterable[Run | str]) -> list[StoredRun]:
        """One run stands for a list of one."""
        return [self._own(run) for run in ([runs] if isinstance(runs, str | Run) else runs)]

    def _export(self, runs: Iterable[Run | str], allow: Iterable[Text]) -> Export:
        from scicase.exchange.export import Export

        return Export(self._unit, self._all_own(runs), as_paths(allow))


def _source(part: Part | Run | str) -> Source:
    from scicase.compose.composer import Source

    if isinstance(part, Run | str):
        return Source(unwrap(part))
    return Source(unwrap(part.run), as_steps(part.only), part.name)


def stored_unit(unit: Sciunit) -> StoredUnit:
    """What a Sciunit wraps. It is a function, and no method, to keep it out of the public API."""
    return unit._unit  # noqa: SLF001
