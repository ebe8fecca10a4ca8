"""What the command line and the window say about where software and stages came from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scicase.frontend.text import counted, printable, some

if TYPE_CHECKING:
    from scicase import Claim, Composition, Conflict, Machine, SoftwareFile, Stage, Use, Wire

_MOST_FAULTS = 5


def machine_facts(machine: Machine | None) -> dict[str, str]:
    if machine is None:
        return {}
    facts = {
        "Audited on": ", ".join(filter(None, [machine.distribution, machine.kernel, machine.cpu]))
    }
    facts["User"] = machine.user
    if machine.git_commit:
        state = ", with changes that were not committed" if machine.git_dirty else ""
        facts["Git commit"] = machine.git_commit + state
    return facts


def file_cells(file: SoftwareFile) -> tuple[str, ...]:
    state = {True: "MODIFIED", False: "as shipped", None: ""}[file.modified]
    facts = file.soname, file.build_id, file.compiler, " ".join(file.needed)
    return printable(file.path), state, *(fact or "" for fact in facts)


def use_cells(use: Use) -> tuple[str, ...]:
    what = f"{use.name} {use.version}" if use.name else "no known package"
    files = printable(use.files[0]) if len(use.files) == 1 else counted(len(use.files), "file")
    return use.unit, use.run.id, f"{use.run.started.astimezone():%Y-%m-%d}", what, files


def wire_words(wire: Wire) -> str:
    return printable(f"{wire.feeder}:{wire.output} → {wire.stage}:{wire.input}")


def stage_words(stage: Stage) -> str:
    origin = f"{stage.name} is from {stage.unit} {stage.run}"
    return f"{origin}, by {some(stage.authors, 8)}" if stage.authors else origin


def kept_inputs(stage: Stage) -> list[str]:
    """The inputs that no wire feeds, which stay as the stage's own run had them."""
    wired = tuple(wire.input + "/" for wire in stage.wires)
    return [printable(path) for path in stage.inputs if not (path + "/").startswith(wired)]


def conflict_words(conflict: Conflict) -> str:
    sides = zip(conflict.stages, conflict.origins, strict=True)
    return printable(
        f"{conflict.path}: " + "; ".join(f"{stage} has {origin}" for stage, origin in sides)
    )


def outline(composition: Composition) -> str:
    wires = sum(len(stage.wires) for stage in composition.stages)
    conflicts = composition.conflicts
    kept_apart = (
        f" At {counted(len(conflicts), 'path')} they need different files, and each keeps its own."
    )
    size = f"{counted(len(composition.stages), 'stage')} and {counted(wires, 'wire')}."
    return size + kept_apart if conflicts else size


def claims_report(claims: Sequence[Claim]) -> list[str]:
    """A headline, then the details."""
    states = {claim.holds for claim in claims}
    if False in states:
        lines = ["A part is not what it claims to be."]
    elif None in states:
        lines = ["Not every part could be checked."]
    else:
        lines = ["Every part comes from the run that it names."]
    for claim in claims:
        who, origin = f"Stage {claim.stage}" if claim.stage else "It", f"{claim.unit} {claim.run}"
        if claim.holds is None:
            lines.append(f"{who} names {origin}, which is not here. Open that sciunit first.")
        else:
            lines.append(f"{who} {'matches' if claim.holds else 'does not match'} {origin}.")
        more = claim.faults[_MOST_FAULTS:]
        lines += [f"  {fault}" for fault in claim.faults[:_MOST_FAULTS]]
        if more:
            lines.append(f"  And {len(more):,} more.")
    return lines
