"""The verdict on a composed run, from those on its stages."""

from collections.abc import Mapping, Sequence

from scicase.compare.verdict import verdict_for
from scicase.provenance.stages import Staged, first_processes
from scicase.record import Comparison, Difference, Divergence, Recorded


def join_comparisons(
    parents: Sequence[Staged], by_stage: Mapping[str, Comparison], run: Recorded, altered: bool
) -> Comparison:
    """`parents` are the parent's stages. The files of one that was not compared are missing."""
    differences: dict[Difference, None] = {}
    left_out: list[bytes] = []
    divergence: Divergence | None = None
    for stage, parent in parents:
        own = by_stage.get(stage.name)
        if own is None:
            files = (entry for entry in parent.results.written if entry.is_file)
            differences |= {Difference("missing", stage.outer(file.path)): None for file in files}
            continue
        for kind, path in own.differences:
            differences[Difference(kind, path and stage.outer(path))] = None
        left_out += map(stage.outer, own.left_out)
        if (step := own.divergence) and not (divergence or altered):
            first = first_processes(run.container)[stage.name]
            path_outside = step.path and stage.outer(step.path)
            divergence = step._replace(process=step.process + first, path=path_outside)
    is_sure = bool(differences) or all(own.verdict for own in by_stage.values())
    return Comparison(
        verdict=verdict_for(altered, not differences) if is_sure else None,
        isomorphic=None
        if altered
        else _all_isomorphic([own.isomorphic for own in by_stage.values()]),
        differences=tuple(differences),
        left_out=tuple(left_out),
        divergence=divergence,
    )


def _all_isomorphic(answers: list[bool | None]) -> bool | None:
    """None if that cannot be told."""
    if False in answers:
        return False
    return True if answers and all(answers) else None
