"""What the window asks the graph process about pipelines and packages. No Qt here."""

from collections.abc import Sequence

import scicase
from scicase import Part, ScicaseError, Stage, UsageError, Wire
from scicase.frontend.text import counted, printable
from scicase_app.text import provenance_text, run_text
from scicase_app.window.composing.board import Piece

_MOST_RUNS, _MOST_STEPS = 200, 100


class PipelineQuestions:
    """Each method answers the question of its name."""

    def __init__(self, name: str) -> None:
        self._unit = scicase.open(name)

    def pieces(self) -> dict[str, list[Piece]]:
        """By sciunit. An exact repeat has nothing to offer that its parent lacks."""
        return {
            unit.name: [
                Piece(f"{run.id}  {run_text.subject(run)[:80]}", Part(f"{unit.name}:{run.id}"))
                for run in unit.runs("finished")[-_MOST_RUNS:]
                if run.status == "finished" and run.kind not in ("exact", "imported")
            ]
            for unit in scicase.units()
        }

    def steps(self, whole: Part) -> list[Piece]:
        from scicase.frontend.explorer import steps_of

        unit, _, run = str(whole.run).rpartition(":")
        found = steps_of(scicase.open(unit).run(run))[:_MOST_STEPS]
        return [Piece(printable(name), Part(whole.run, (number,))) for name, number in found]

    def card(
        self, part: Part, parts: Sequence[Part], wires: Sequence[Wire]
    ) -> tuple[Stage, list[Wire], list[Piece]]:
        """Its stage, the wires to it that suggest themselves, and the steps that might follow."""
        stages = self._unit.compose([part], dry_run=True).stages
        if stages[1:]:
            raise UsageError(
                "That is a pipeline itself.", "Open it in the list, and take its steps."
            )
        try:
            matched = list(self._unit.compose([*parts, part], wires, dry_run=True).stages[-1].wires)
        except ScicaseError:
            matched = []
        following = [
            Piece(f"{printable(s.name)}  ({counted(s.count, 'run')})", s.part)
            for s in self._unit.next_steps(part)
        ]
        return stages[0], matched, following

    def outline(self, parts: Sequence[Part], wires: Sequence[Wire]) -> tuple[str, list[str]]:
        found = self._unit.compose(parts, wires, match=False, dry_run=True)
        return provenance_text.outline(found), [
            *map(provenance_text.conflict_words, found.conflicts[:12])
        ]

    def verify(self, run: str) -> tuple[bool, list[str]]:
        claims = self._unit.verify(run)
        return all(claim.holds for claim in claims), provenance_text.claims_report(claims)

    def uses(self, package: str) -> tuple[str, list[str]]:
        found = scicase.uses(package)
        runs = counted(len({use.run.uuid for use in found}), "run")
        return f"{runs} used {package}.", [
            "  ".join(provenance_text.use_cells(use)) for use in found
        ]
