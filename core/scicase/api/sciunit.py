"""A named research object: its runs and its notes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from scicase.api.annotations import checked, in_scope, scoped
from scicase.api.arguments import Text, as_paths, as_steps
from scicase.api.pipelines import Pipelines
from scicase.api.publishing import Publishing
from scicase.api.run import Run
from scicase.api.variants import Variants
from scicase.control import Control, supervised
from scicase.errors import UsageError
from scicase.recording.options import AuditOptions
from scicase.store.catalogue import OPEN_UNIT
from scicase.store.references import ALWAYS_RUN
from scicase.text import printable

if TYPE_CHECKING:
    from scicase.api.views import File, Plan
    from scicase.modify.give import Replacement


class Sciunit(Variants, Pipelines, Publishing):
    """Get one from `scicase.create` or `scicase.open`."""

    @property
    def annotations(self) -> Mapping[str, str]:
        return in_scope(self._fresh_row().annotations)

    def annotate(self, /, **annotations: str) -> None:
        """Set notes on the sciunit. An empty value removes its key."""
        self._store.annotate(self._row, None, checked(annotations))

    @property
    def attachments(self) -> tuple["File", ...]:
        """Its documents. Each `path` is a bare name."""
        from scicase.api import attachments

        return attachments.listed(self._fresh_row().annotations)

    def attach(self, path: Text) -> None:
        """Store a document with the sciunit. It replaces one of the same name."""
        from scicase.api import attachments

        attachments.attach(self._store, self._row, os.fsencode(path))

    def detach(self, name: str) -> None:
        from scicase.api import attachments

        attachments.detach(self._store, self._fresh_row(), name)

    def stream_attachment(self, name: str) -> Iterator[bytes]:
        from scicase.api import attachments

        return attachments.stream(self._store, self._fresh_row(), name)

    @property
    def is_current(self) -> bool:
        return self._store.catalogue.setting(OPEN_UNIT) == self.name

    def make_current(self) -> None:
        """Make this the open sciunit, which the command line and the window start with."""
        self._store.catalogue.set_setting(OPEN_UNIT, self.name)

    def remove(self, *runs: Run | str) -> None:
        """All or none. Their children stay whole, and their ids are never used again."""
        if numbers := sorted({self._own(run)._row.number for run in runs}):
            self._store.remove(self.uuid, numbers)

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
        options = AuditOptions(input, as_paths(include), as_paths(exclude), pack, attach, terminal)
        return self._audit(command, cwd, env, _widening(options, include_packages), report, control)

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
        from scicase.recording.shell import SHELL

        options = AuditOptions(
            input, as_paths(include), as_paths(exclude), pack, attach, terminal, ask
        )
        return self._audit(SHELL, cwd, env, _widening(options, include_packages), report, control)

    def _audit(
        self,
        command: Sequence[Text],
        cwd: Text | None,
        env: Mapping[str, str] | None,
        options: AuditOptions,
        report: str | None,
        control: Control | None,
    ) -> Run:
        from scicase.trace.client import TracerClient
        from scicase.trace.process import AUDITOR

        if options.terminal and (options.attach or options.input is not None):
            raise UsageError(
                "With terminal=True, input is what is sent.", "Leave out attach and input."
            )
        with closing(TracerClient(AUDITOR, own_session=not options.attach)) as tracer:
            from scicase.recording.audit import audit
            from scicase.recording.launch import capture_launch

            launch = capture_launch(command, cwd, env)

            def record(options: AuditOptions) -> Run:
                with supervised(control) as supervisor:
                    number = audit(self._store, self.uuid, launch, options, supervisor, tracer)
                    return self.run(f"e{number}")

            if report is None:
                return record(options)
            from scicase.api.hub_reports import Report

            live = Report(self._store, self._fresh_row(), report, launch)
            with live.going_on() as on_start:
                run = record(options._replace(on_start=on_start))
            live.end(run)
            return run

    def repeat(
        self,
        run: Run | str,
        *,
        only: Iterable[Text | int] = (),
        downstream: bool = False,
        give: "Mapping[str, Replacement] | None" = None,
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
        from scicase.api.repeating import request_for
        from scicase.repeat.runner import RepeatOptions

        request = request_for(only, downstream, give, env, args)._replace(
            supplies=as_paths(supply), mounts=as_paths(mount)
        )
        options = RepeatOptions(
            fast, network, reuse, borrow, as_paths(ignore), attach, host=on, allowed=as_paths(allow)
        )
        request = self._upgraded(run, request, upgrade)
        options = options._replace(borrows_software=bool(request.upgrade.words))
        return self._repeat(run, request, self._on(backend, trust, options), out, control)

    def plan(
        self,
        run: Run | str,
        *,
        only: Iterable[Text | int] = (),
        downstream: bool = False,
        give: "Mapping[str, Replacement] | None" = None,
        env: Mapping[str, str | None] | None = None,
        args: Sequence[Text] | None = None,
        upgrade: Iterable[str] = (),
        reuse: bool = True,
    ) -> "Plan":
        """What `repeat` is expected to do with the same arguments. Nothing runs."""
        from scicase.api.planning import plan_of
        from scicase.api.repeating import request_for

        lineage = self._lineage(run)
        request = self._upgraded(run, request_for(only, downstream, give, env, args), upgrade)
        return plan_of(lineage, self._prepare(lineage, request), reuse)

    def extract(
        self, run: Run | str, *, only: Iterable[Text | int], downstream: bool = False
    ) -> Run:
        """Store some steps, with just what they need, as a run of their own. Nothing runs."""
        from scicase.repeat.derived import extract
        from scicase.repeat.request import Request

        lineage, request = self._lineage(run), Request(as_steps(only), downstream)
        if not request.only:
            raise UsageError("There are no steps to extract.", "Choose them with --only.")
        prepared = self._prepare(lineage, request)
        with supervised(None) as supervisor:
            return self.run(f"e{extract(self._store, self.uuid, lineage, prepared, supervisor)}")

    def repack(self, run: Run | str, *, drop: Iterable[Text] = (), add: Iterable[Text] = ()) -> Run:
        """A copy of the run that has only the digests of the globs in `drop`, and also the files
        or folders of this machine in `add`. Nothing runs."""
        from scicase.repeat.derived import repack

        with supervised(None) as supervisor:
            number = repack(
                self._store,
                self.uuid,
                self._lineage(run),
                as_paths(drop),
                as_paths(add),
                supervisor,
            )
        return self.run(f"e{number}")

    def checkout(self, run: Run | str, folder: str | os.PathLike[str]) -> list[str]:
        """Write the run's folder as it was before the run, for `commit`. Return its files."""
        from scicase.modify.checkout import check_out

        lineage = self._lineage(run)
        container, uuid = lineage.parent.container, lineage.row.head.uuid
        files = check_out(container, os.fsencode(folder), self.name, uuid, self._store.reader)
        return list(map(os.fsdecode, files))

    def commit(
        self,
        folder: str | os.PathLike[str],
        *,
        env: Mapping[str, str | None] | None = None,
        args: Sequence[Text] | None = None,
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
        """Repeat the run that was checked out there, with all that has been changed in the
        folder."""
        from scicase.api.repeating import request_for
        from scicase.modify.checkout import checked_out_from, differences
        from scicase.repeat.runner import RepeatOptions

        name, uuid = checked_out_from(os.fsencode(folder))
        if all(run.uuid != uuid for run in self.runs()):
            problem = (
                f"{printable(os.fspath(folder))} is a checkout of no run of sciunit '{self.name}'."
            )
            raise UsageError(problem, f"Open the sciunit that it came from, '{printable(name)}'.")
        lineage = self._lineage(uuid)
        container = lineage.parent.container
        edits = differences(container, container.launch.cwd, os.fsencode(folder), is_checkout=True)
        if not (edits or env or args is not None):
            problem = f"Nothing in {printable(os.fspath(folder))} differs from {lineage.name}."
            raise UsageError(
                problem, f"Edit a file there first, or use: scicase repeat {lineage.name}"
            )
        request = request_for((), False, None, env, args)._replace(
            edits=edits, mounts=as_paths(mount)
        )
        options = RepeatOptions(
            False,
            network,
            reuse,
            borrow,
            as_paths(ignore),
            attach,
            host=on,
            allowed=as_paths(allow),
        )
        return self._repeat(uuid, request, self._on(backend, trust, options), out, control)

    def set_always_run(
        self, step: Text | int, on: bool = True, *, run: Run | str | None = None
    ) -> None:
        """Mark a step of a run, by default the latest, for all repeats in this sciunit."""
        from scicase.provenance.process_tree import ProcessTree
        from scicase.provenance.step_names import lasting_names

        (wanted,), names = as_steps([step]), list(self.always_run)
        found = [os.fsdecode(wanted)]
        if on or found[0] not in names:
            lineage = self._lineage(run or self.run())
            process_tree = ProcessTree(lineage.parent.trace)
            found = list(
                map(
                    os.fsdecode,
                    lasting_names(process_tree, wanted, lineage.row.head.cwd, lineage.name),
                )
            )
        marks = {os.fsencode(name).hex(): "yes" if on else "" for name in found}
        self._store.annotate(self._row, None, scoped(ALWAYS_RUN, marks))


def _widening(options: AuditOptions, include_packages: bool) -> AuditOptions:
    if not include_packages:
        return options
    if not options.pack:
        raise UsageError("--include-packages packs files, and --no-pack none.", "Leave one out.")
    from scicase.modify.include_packages import with_whole_packages

    return options._replace(widen=with_whole_packages)
