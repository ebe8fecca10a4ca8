"""The user's marks on steps that must never be reused."""

from scicase.provenance.process_tree import ProcessTree
from scicase.provenance.step_names import lasting_names
from scicase.repeat.lineage import Lineage
from scicase.store.stored_run import StoredRun, find_run, own_run
from scicase.store.stored_unit import StoredUnit


def mark_step(unit: StoredUnit, step: bytes, on: bool, run: StoredRun | str | None) -> None:
    """The step is looked up in that run, or the latest, unless a mark of its name is taken away."""
    if not on and step in unit.always_run:
        unit.set_always_run([step], False)
        return
    lineage = Lineage(own_run(unit, run) if run else find_run(unit, None))
    names = lasting_names(ProcessTree(lineage.parent.trace), step, lineage.head.cwd, lineage.name)
    unit.set_always_run(list(names), on)
