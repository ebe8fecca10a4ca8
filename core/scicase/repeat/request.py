"""What is asked of a repeat, checked and worked out before anything runs."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from scicase.arguments import as_paths
from scicase.errors import PlatformError, UsageError
from scicase.modify.command import changed_launch, checked_variables
from scicase.modify.edits import Edit, Upgrade
from scicase.modify.supply import Supply, check_supplies, recognise, wanted_files
from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.step_names import is_named, step_name
from scicase.record import Exec, Launch, Modification, Recorded, RunKind, Stage
from scicase.repeat.diagnostics import digest_only
from scicase.repeat.lineage import Lineage
from scicase.repeat.mounts import parse_mounts
from scicase.repeat.options import RepeatOptions
from scicase.repeat.summary import phrases_for, summary_of_point, summary_of_steps
from scicase.text import printable, short_path
from scicase.trace.protocol import Mount, is_mounted

if TYPE_CHECKING:
    from scicase.partial.change_route import AskedChange, LeftOutUse
    from scicase.partial.subcontainer import SubContainer


class Request(NamedTuple):
    """The user's options, and what the library has added to them."""

    options: RepeatOptions = RepeatOptions()
    edits: Sequence[Edit] = ()  # From a checkout, an analogy or an upgrade. They are not checked.
    upgrade: Upgrade = Upgrade()  # Its files are among the edits.
    borrows_software: bool = False  # Whatever an upgraded package turns out to need.
    point: tuple[tuple[str, str], ...] = ()  # In a sweep: what is swept, and the value here.
    others_after: int = 0  # Besides its ancestors, only runs with a higher number give it steps.
    remark: str = ""  # It ends the summary.
    warnings: tuple[str, ...] = ()

    @property
    def alters(self) -> bool:
        """Whether it may change the run's code or inputs."""
        return self.options.asks_for_a_change or bool(self.edits or self.upgrade.words)

    @property
    def needs_trace(self) -> bool:
        """An exact repeat from the container alone needs its parent's trace only at its end."""
        options = self.options
        return (
            self.alters or options.borrow or bool(options.only or options.supply or options.mount)
        )

    def with_options(self, **changes: object) -> "Request":
        return self._replace(options=self.options.but(**changes))


class Prepared(NamedTuple):
    """A request that has been checked against the run that it is for."""

    request: Request
    reference: Recorded  # What the new run is compared with: the parent, or the part of it.
    launch: Launch
    summary: str
    is_trusted: bool
    modification: Modification = Modification()
    part: "SubContainer | None" = None
    step_names: Sequence[str] = ()  # Of the chosen steps.
    left_out_uses: "Sequence[LeftOutUse]" = ()  # In a composed run, by its outer paths.
    edits: Sequence[Edit] = ()
    supplies: Mapping[str, Supply] = {}  # By digest.
    mounts: tuple[Mount, ...] = ()  # None yet in a composed run: each stage places its own.
    always_run: Sequence[bytes] = ()
    may_reuse: bool = False
    stage: Stage | None = None  # If this is for one stage of a composed run.

    @property
    def options(self) -> RepeatOptions:
        return self.request.options

    @property
    def kind(self) -> RunKind:
        if self.part:
            return "partial"
        return "modified" if self.modification.alters else "exact"

    def is_marked(self, start: Exec) -> bool:
        """Whether the user has marked that step to run always."""
        return any(is_named(start, name, self.launch.cwd) for name in self.always_run)


class _Part(NamedTuple):
    cut: "SubContainer"
    names: list[str]  # Of the chosen steps.
    pulled_in: tuple[str, ...]  # Each step that has to join them, and why.
    warnings: tuple[str, ...]  # Of steps that the change would have passed through.
    left_out_uses: "Sequence[LeftOutUse]"


def with_upgrades(lineage: Lineage, request: Request) -> Request:
    """Add the edits that put this machine's versions of the named packages in place."""
    if not request.options.upgrade:
        return request
    from scicase.modify.upgrade import upgrade

    edits, found, unchanged = upgrade(
        lineage.parent.container, lineage.name, request.options.upgrade
    )
    warnings = (
        f"This machine has the same version, {p}, so no update was tried." for p in unchanged
    )
    return request.with_options(upgrade=())._replace(
        edits=(*request.edits, *edits),
        upgrade=found,
        borrows_software=bool(found.words),
        warnings=(*request.warnings, *warnings),
    )


def prepare(lineage: Lineage, request: Request) -> Prepared:
    """Raises if the request makes no sense for that run. It stores nothing."""
    options, reference = request.options, lineage.parent
    variables = checked_variables(options.env)
    arguments = None if options.args is None else tuple(as_paths(options.args))
    if options.downstream and not options.only:
        raise UsageError("--downstream needs steps to start from.", "Choose them with --only.")
    part = _part_of(lineage, request) if options.only else None
    if part:
        container = part.cut.run.container._replace(
            withheld_variables=reference.container.withheld_variables,
            withheld_files=reference.container.withheld_files,
        )
        reference = part.cut.run._replace(container=container)
    launch = changed_launch(reference.container.launch, variables, arguments)
    subject = f"That part of {lineage.name}" if part else lineage.name
    edits, supplies = _files(reference, subject, request, [*variables, *(arguments or ())])
    if reference.container.stages:
        from scicase.repeat.stage_selection import check_request

        check_request(reference.container, edits, arguments, lineage.name)
        mounts, mounted = tuple[Mount, ...](), tuple(as_paths(options.mount))
    else:
        store_root = os.fsencode(lineage.run.store.layout.root)
        mounts = parse_mounts(as_paths(options.mount), reference.container, store_root)
        mounted = tuple(mount.inside for mount in mounts)
    for edit in edits:
        if is_mounted(edit.path, mounts):
            problem = f"{short_path(edit.path, launch.cwd)} is given, but a mount would hide it."
            raise UsageError(problem, "Leave one of the two out.")
    modification = Modification(
        steps=tuple(step.process for step in part.cut.reasons) if part else (),
        given=tuple(edit.path for edit in edits if edit.mode),
        removed=tuple(edit.path for edit in edits if not edit.mode),
        variables=variables,
        arguments=arguments,
        pulled_in=part.pulled_in if part else (),
        mounted=mounted,
        upgraded=request.upgrade.words,
    )
    step_names = part.names if part else []
    return Prepared(
        request=request._replace(warnings=(*request.warnings, *part.warnings)) if part else request,
        reference=reference,
        launch=launch,
        summary=_summary(request, step_names, modification, launch.cwd),
        is_trusted=options.trust or lineage.run.unit.is_trusted,
        modification=modification,
        part=part.cut if part else None,
        step_names=step_names,
        left_out_uses=part.left_out_uses if part else (),
        edits=edits,
        supplies=supplies,
        mounts=mounts,
        always_run=lineage.run.unit.always_run,
        may_reuse=options.reuse and modification.alters,
    )


def _files(
    reference: Recorded, subject: str, request: Request, words: list[bytes]
) -> tuple[list[Edit], dict[str, Supply]]:
    """The edits and the supplies. `words` are the new arguments and variables."""
    asked = list(request.edits)
    if request.options.give:
        from scicase.modify.give import edits_for

        replacements = {os.fsencode(path): file for path, file in request.options.give.items()}
        asked += edits_for(reference, subject, replacements, words)
    supplies = check_supplies(reference, subject, as_paths(request.options.supply))
    digests_only = {e.path: e for e in reference.container.entries if e.digest and e.is_placeholder}
    edits = []
    for edit in asked:
        original = digests_only.get(edit.path) if edit.source else None
        if original and (found := recognise(edit.source, [original])):
            digest, supplies[digest] = found  # It is the very file, and so no change.
        else:
            edits.append(edit)
    return edits, supplies


def _part_of(lineage: Lineage, request: Request) -> _Part:
    from scicase.partial.change_route import ChangeRoute
    from scicase.repeat.stage_selection import chosen_in

    _check_has_steps(lineage)
    run, name, reader = lineage.parent, lineage.name, lineage.run.reader
    chosen = chosen_in(run, as_paths(request.options.only), name)
    cut = _cut(lineage, request, chosen)
    warnings: tuple[str, ...] = ()
    left_out_uses: Sequence[LeftOutUse] = ()
    if request.alters and cut.reasons:
        route = ChangeRoute(run, _asked_change(request), request.options.downstream, reader)
        joining: dict[StepRef, str] = {}
        while (wanted := route.to_pull_in(cut.reasons)).keys() - joining.keys():
            joining = wanted | joining
            cut = _cut(lineage, request, chosen | joining.keys())
        cut = cut._replace(reasons={s: joining.get(s, why) for s, why in cut.reasons.items()})
        warnings = tuple(route.warnings(cut.reasons))
        left_out_uses = route.left_out_uses(cut.reasons)
    tree = ProcessTree(run.trace)
    names = {step: printable(step_name(tree, step)) for step in {*chosen, *cut.reasons}}
    pulled_in = tuple(f"{names[step]}, which {why}" for step, why in cut.reasons.items() if why)
    chosen_names = list(dict.fromkeys(names[step] for step in sorted(chosen)))
    return _Part(cut, chosen_names, pulled_in, warnings, left_out_uses)


def _cut(lineage: Lineage, request: Request, steps: set[StepRef]) -> "SubContainer":
    from scicase.partial.selection import Selection
    from scicase.partial.subcontainer import cut_out
    from scicase.repeat.stage_selection import cut_stages

    downstream, reader = request.options.downstream, lineage.run.reader
    if lineage.parent.container.stages:
        return cut_stages(lineage.parent, steps, downstream, request.alters, reader, lineage.name)
    selection = Selection(lineage.timeline, steps, downstream, request.alters)
    return cut_out(lineage.timeline, selection, reader, lineage.name)


def _asked_change(request: Request) -> "AskedChange":
    from scicase.partial.change_route import AskedChange

    options = request.options
    is_given = {os.fsencode(path): file is not None for path, file in options.give.items()}
    is_given |= {edit.path: bool(edit.mode) for edit in request.edits}
    return AskedChange(
        given=[path for path in is_given if is_given[path]],
        removed=[path for path in is_given if not is_given[path]],
        variables=as_paths(options.env),
        arguments=None if options.args is None else tuple(as_paths(options.args)),
    )


def _check_has_steps(lineage: Lineage) -> None:
    name, head, trace = lineage.name, lineage.head, lineage.parent.trace
    if not trace.processes:
        problem = f"{name} has no steps to choose from: a fast repeat records no processes."
        raise UsageError(problem, f"Choose them in e{head.parent}, which it repeats.")
    if head.kind == "imported":
        problem = f"{name} comes from another tool, which recorded too little to run single steps."
        raise UsageError(problem, f"Repeat {name} once, and choose the steps in that repeat.")
    if trace.is_excerpt:
        problem = (
            f"{name} was cut from e{head.parent} and has not run, so it cannot be cut further."
        )
        raise UsageError(problem, f"Repeat {name} once, and choose the steps in that repeat.")


def check_machine(name: str, launch: Launch) -> None:
    if launch.machine != os.uname().machine:
        kind = printable(launch.machine)
        problem = (
            f"{name} holds programs for {kind}, which this {os.uname().machine} machine cannot run."
        )
        raise PlatformError(problem, f"Repeat it on one that is {kind}.")


def check_runnable(name: str, prepared: Prepared) -> None:
    """Refuse a repeat that this machine cannot run, or that is sure to lack a file."""
    options, container = prepared.options, prepared.reference.container
    if options.fast and (prepared.kind != "exact" or options.borrow):
        problem = "--fast is for exact repeats only: the others need the tracer."
        raise UsageError(problem, "Leave it out.")
    check_machine(name, container.launch)
    # Another script or other arguments may not need the same files, and are stopped if they do.
    if options.borrow or prepared.modification.alters or (options.mount and container.stages):
        return
    lacking = [
        entry.path
        for entry in wanted_files(prepared.reference)
        if entry.digest not in prepared.supplies and not is_mounted(entry.path, prepared.mounts)
    ]
    if lacking:
        raise digest_only(name, lacking, container.launch.cwd)


def _summary(request: Request, steps: list[str], change: Modification, cwd: bytes) -> str:
    if request.point:
        return summary_of_point(request.point, change.variables)
    files = [file for file in request.options.give.values() if not isinstance(file, bytes | None)]
    source = os.fsencode(files[0]) if len(files) == 1 and os.path.isfile(files[0]) else b""
    phrases = phrases_for(change, cwd, set(request.upgrade.paths), source)
    if steps:
        phrases.insert(0, summary_of_steps(steps, request.options.downstream))
    if request.remark:
        phrases.append(request.remark)
    return ", ".join(phrases)
