"""What the user asks of a repeat, checked and worked out before anything runs."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scicase.errors import PlatformError, UsageError
from scicase.modify.command import changed_launch
from scicase.modify.edits import Edit, Upgrade
from scicase.modify.give import Replacement, edits_for
from scicase.modify.supply import Supply, check_supplies, recognise, wanted_files
from scicase.partial.selection import Selection
from scicase.partial.subcontainer import SubContainer, cut_out
from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.step_names import is_named, step_name
from scicase.record import Exec, Launch, Modification, Recorded, RunKind
from scicase.repeat.diagnostics import digest_only
from scicase.repeat.lineage import Lineage
from scicase.repeat.mounts import parse_mounts
from scicase.repeat.stage_selection import check_request, chosen_in, cut_stages
from scicase.store.reader import Reader
from scicase.store.store import Store
from scicase.text import command_line, printable, short_path, some
from scicase.trace.protocol import Mount, is_mounted


class Request(NamedTuple):
    only: Sequence[bytes] = ()
    downstream: bool = False
    replacements: Mapping[bytes, Replacement] = {}
    edits: Sequence[Edit] = ()  # From a checkout, and so not checked against what the run used.
    variables: tuple[bytes, ...] = ()
    arguments: tuple[bytes, ...] | None = None
    supplies: Sequence[bytes] = ()
    always_run: Sequence[bytes] = ()
    mounts: Sequence[bytes] = ()
    point: tuple[tuple[str, str], ...] = ()  # Of a sweep.
    remark: str = ""  # It ends the summary.
    warnings: tuple[str, ...] = ()
    upgrade: Upgrade = Upgrade()  # Its files are among the edits.

    @property
    def is_plain(self) -> bool:
        """The whole run, as it was, from its container alone."""
        changes = self.replacements, self.edits, self.variables, self.upgrade.words
        return self.arguments is None and not any((self.only, self.supplies, self.mounts, *changes))


class Prepared(NamedTuple):
    reference: Recorded  # What the new run is compared with: the parent, or the part of it.
    part: SubContainer | None
    launch: Launch
    edits: list[Edit]
    modification: Modification
    always_run: Sequence[bytes]
    summary: str
    supplies: Mapping[str, Supply]  # By digest.
    mounts: tuple[Mount, ...]
    point: tuple[tuple[str, str], ...] = ()
    warnings: tuple[str, ...] = ()
    upgrade: Upgrade = Upgrade()
    mount_words: Sequence[bytes] = ()  # Each stage of a composed run finds its own places for them.

    @property
    def kind(self) -> RunKind:
        return "partial" if self.part else "modified" if self.modification.alters else "exact"

    def is_marked(self, start: Exec) -> bool:
        return any(is_named(start, name, self.launch.cwd) for name in self.always_run)


def prepare(lineage: Lineage, request: Request, store: Store) -> Prepared:
    reference, name, part, steps = lineage.parent, lineage.name, None, list[str]()
    pulled_in: tuple[str, ...] = ()
    if request.downstream and not request.only:
        raise UsageError("--downstream needs steps to start from.", "Choose them with --only.")
    if request.only:
        part, steps, pulled_in = _part_of(lineage, request, store.reader)
        whole = reference.container
        withheld = part.run.container._replace(
            withheld_variables=whole.withheld_variables, withheld_files=whole.withheld_files
        )
        reference = part.run._replace(container=withheld)
    launch = changed_launch(reference.container.launch, request.variables, request.arguments)
    words = [*request.variables, *(request.arguments or ())]
    subject = f"That part of {name}" if part else name
    edits = [*request.edits, *edits_for(reference, subject, request.replacements, words)]
    supplies = check_supplies(reference, subject, request.supplies)
    digests_only = {e.path: e for e in reference.container.entries if e.digest and e.is_placeholder}
    for edit in [edit for edit in edits if edit.path in digests_only and edit.source]:
        if found := recognise(edit.source, [digests_only[edit.path]]):
            supplies[found[0]] = found[1]  # The very file, so no change.
            edits.remove(edit)
    root, stages = os.fsencode(store.layout.root), reference.container.stages
    mounts = () if stages else parse_mounts(request.mounts, reference.container, root)
    if stages:
        check_request(reference.container, edits, request.arguments, name)
    for edit in (edit for edit in edits if is_mounted(edit.path, mounts)):
        problem = f"{short_path(edit.path, launch.cwd)} is given, but a mount would hide it."
        raise UsageError(problem, "Leave one of the two out.")
    modification = Modification(
        steps=tuple(pick.process for pick in part.reasons) if part else (),
        given=tuple(edit.path for edit in edits if edit.mode),
        removed=tuple(edit.path for edit in edits if not edit.mode),
        variables=request.variables,
        arguments=request.arguments,
        pulled_in=pulled_in,
        mounted=tuple(request.mounts if stages else (mount.inside for mount in mounts)),
        upgraded=request.upgrade.words,
    )
    summary = _of_point(request) or _summary(steps, request, modification, launch.cwd)
    return Prepared(
        reference,
        part,
        launch,
        edits,
        modification,
        request.always_run,
        summary,
        supplies,
        mounts,
        request.point,
        request.warnings,
        request.upgrade,
        request.mounts,
    )


def _part_of(
    lineage: Lineage, request: Request, reader: Reader
) -> tuple[SubContainer, list[str], tuple[str, ...]]:
    """With the names of the chosen steps, and what was pulled in and why."""
    _check_has_steps(lineage)
    run, name, process_tree = lineage.parent, lineage.name, ProcessTree(lineage.parent.trace)
    chosen = chosen_in(run, request.only, name)
    altered = (
        bool(request.replacements or request.edits or request.variables)
        or request.arguments is not None
    )
    if run.container.stages:
        part = cut_stages(run, chosen, request.downstream, altered, reader, name)
    else:
        selection = Selection(lineage.timeline, chosen, request.downstream, altered)
        part = cut_out(lineage.timeline, selection, reader, name)
    names = {pick: printable(step_name(process_tree, pick)) for pick in {*chosen, *part.reasons}}
    pulled_in = tuple(f"{names[pick]}, which {why}" for pick, why in part.reasons.items() if why)
    return part, list(dict.fromkeys(names[pick] for pick in sorted(chosen))), pulled_in


def _check_has_steps(lineage: Lineage) -> None:
    name, head, trace = lineage.name, lineage.row.head, lineage.parent.trace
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


def check_runnable(name: str, prepared: Prepared, may_borrow: bool) -> None:
    launch = prepared.reference.container.launch
    check_machine(name, launch)
    wanted = wanted_files(prepared.reference)
    lacking = [
        e.path
        for e in wanted
        if e.digest not in prepared.supplies and not is_mounted(e.path, prepared.mounts)
    ]
    is_mounted_by_stage = prepared.mount_words and prepared.reference.container.stages
    # Another script or other arguments may not need the same files, and are stopped if they do.
    if lacking and not (may_borrow or prepared.modification.alters or is_mounted_by_stage):
        raise digest_only(name, lacking, launch.cwd)


def _of_point(request: Request) -> str:
    """Variables are spelled as in any summary, where `Withholding` looks for secret ones."""
    variables = {printable(v.partition(b"=")[0]): v for v in request.variables}
    return ", ".join(
        command_line([variables[name]], 40) if name in variables else f"{name}={value[:80]}"
        for name, value in request.point
    )


def _source(request: Request, given: Sequence[bytes]) -> str:
    """The name of the one file that was given, if that is news."""
    files = [
        replacement
        for replacement in request.replacements.values()
        if not isinstance(replacement, bytes | None)
    ]
    if len(files) != 1 or len(given) != 1 or not os.path.isfile(files[0]):
        return ""
    name = os.path.basename(os.fsencode(files[0]))
    return "" if name == os.path.basename(given[0]) else f" from {printable(name)}"


def _summary(steps: list[str], request: Request, change: Modification, cwd: bytes) -> str:
    upgraded = set(request.upgrade.paths)

    def names(paths: Sequence[bytes]) -> str:
        return some([short_path(path, cwd) for path in paths], 2)

    given, removed = (
        [p for p in paths if p not in upgraded] for paths in (change.given, change.removed)
    )
    parts = [
        steps and f"{'from' if request.downstream else 'only'} {some(steps, 2)}",
        change.upgraded and f"with {some(change.upgraded, 2)}",
        given and f"given {names(given)}{_source(request, given)}",
        removed and f"without {names(removed)}",
        change.mounted and f"with {names(change.mounted)} mounted",
        *(
            command_line([v], 40) if b"=" in v else f"without ${printable(v)}"
            for v in change.variables
        ),
        change.arguments and f"with {command_line(change.arguments, 60)}",
        change.arguments == () and "without arguments",
        request.remark or None,
    ]
    return ", ".join(part for part in parts if isinstance(part, str))
