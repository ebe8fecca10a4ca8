"""What a repeat that has ended amounts to: its verdict and its warnings, or the file it lacked."""

import os
from collections.abc import Collection
from typing import NamedTuple

from scicase.arguments import as_paths
from scicase.compare.verdict import compare
from scicase.errors import IncompleteContainerError
from scicase.filestate import is_within
from scicase.globs import Globs
from scicase.modify.mixing import Clash
from scicase.provenance.roles import Roles
from scicase.record import Comparison
from scicase.recording.nothing_made import has_no_results, skipped_work
from scicase.recording.run_writer import Outcome
from scicase.recording.warnings import limits_the_verdict
from scicase.repeat import diagnostics
from scicase.repeat.lineage import Ancestry
from scicase.repeat.request import Prepared
from scicase.store.reader import Reader
from scicase.text import short_path
from scicase.trace.protocol import is_mounted

_MOST_QUOTED = 4


class Concluded(NamedTuple):
    outcome: Outcome
    failure: IncompleteContainerError | None = None  # To be raised once the run is stored.


class Conclusion:
    def __init__(self, ancestry: Ancestry, prepared: Prepared, outcome: Outcome) -> None:
        """`outcome` has the run and its modification, and no verdict yet."""
        self._ancestry = ancestry
        self._prepared = prepared
        self._outcome = outcome
        self._name = ancestry.name
        self._run = outcome.run
        self._reference = prepared.reference
        if self._run.trace.processes:
            self._reference = ancestry.with_trace(prepared.reference)
        self._missed = self._newly_missed()

    def reach(
        self, lacked: bytes | None, altered_loans: Collection[bytes], reader: Reader
    ) -> Concluded:
        """`lacked` stopped the run. `altered_loans` were borrowed, and are not as they were."""
        lacked = lacked or self._here_but_not_held()
        if lacked:
            return self._stopped_for(lacked)
        name, head, comparison = self._name, self._ancestry.head, None
        warnings: list[str] = []
        if head.status == "interrupted":
            warnings.append(f"There is no verdict, because {name} was interrupted.")
        elif head.kind == "imported":
            warnings.append(
                f"There is no verdict, because {name} came without its outputs. Repeat this "
                "run to get one."
            )
            if self._run.exit_code != self._reference.exit_code:
                warnings += [*self._explain_missed(failed=True), *self._possible_causes()]
        elif not self._outcome.interrupted:
            comparison = self._compare(reader)
            warnings += self._explain(comparison, altered_loans)
            warnings += self._skipped_work()
        return Concluded(
            self._with(*self._outcome.warnings, *warnings)._replace(comparison=comparison)
        )

    def refuse_loan(self, path: bytes, clash: Clash) -> Concluded:
        """The run was stopped at a file that would have mixed two versions of a package."""
        stage = self._prepared.stage
        error = IncompleteContainerError(
            clash.problem(self._name, short_path(path, self._run.container.launch.cwd)),
            clash.remedy,
            (os.fsdecode(stage.outer(path) if stage else path),),
        )
        outcome = self._with(f"{error.problem} {error.remedy}")
        return Concluded(outcome._replace(interrupted=True), error)

    def _skipped_work(self) -> list[str]:
        """A fast repeat has no trace, and a reused step only part of one, so the parent tells."""
        if not has_no_results(self._run):
            return []
        return skipped_work(self._ancestry.with_trace(self._prepared.reference))

    def _with(self, *warnings: str) -> Outcome:
        return self._outcome._replace(warnings=(*self._prepared.request.warnings, *warnings))

    def _stopped_for(self, path: bytes) -> Concluded:
        prepared = self._prepared
        error = diagnostics.lacking_file(
            self._name, self._run.container, path, prepared.options.borrow, prepared.stage
        )
        outcome = self._with(f"{error.problem} {error.remedy}", *self._possible_causes())
        return Concluded(outcome._replace(interrupted=True), error)

    def _compare(self, reader: Reader) -> Comparison:
        container = self._run.container
        ignored = Globs(
            [*container.excluded, *as_paths(self._prepared.options.ignore)], container.launch.cwd
        )

        def is_set_aside(path: bytes) -> bool:
            return ignored(path) or path in self._reference.container.withheld_files

        altered = self._outcome.modification.alters
        return compare(self._reference, self._run, is_set_aside, reader, altered)

    def _explain(self, comparison: Comparison, altered_loans: Collection[bytes]) -> list[str]:
        change, warnings = self._outcome.modification, []
        failed = self._run.exit_code not in (0, self._reference.exit_code)
        if comparison.differences or change.alters:
            warnings += self._explain_missed(failed)
        if comparison.differences and (failed or not change.alters):
            warnings += self._possible_causes()
        else:
            warnings += self._not_covered()
        if comparison.verdict is None:
            warnings.append(
                "There is no verdict: the files and the status are the same, but in "
                f"{self._name} other steps printed at the same time, so the output cannot be "
                "compared."
            )
        warnings += diagnostics.left_out_steps(
            self._prepared.left_out_uses, comparison, self._run, self._prepared.stage
        )
        given_by_hand = {*change.given} - {*self._prepared.request.upgrade.paths}
        asked = change._replace(given=tuple(given_by_hand))
        return warnings + diagnostics.cautions(
            self._name, self._reference, self._run, asked, altered_loans
        )

    def _explain_missed(self, failed: bool) -> list[str]:
        return diagnostics.explain_missed(self._name, self._run.container, self._missed, failed)

    def _possible_causes(self) -> list[str]:
        """The warnings of the audit."""
        name, noted = self._audit_warnings()
        return [f"A possible cause, noted on {name}: {warning}" for warning in noted]

    def _not_covered(self) -> list[str]:
        """The same in one warning, where they explain no difference but limit the verdict."""
        name, warnings = self._audit_warnings()
        noted = [warning for warning in warnings if limits_the_verdict(warning)]
        if not noted:
            return []
        text = " ".join(noted[:_MOST_QUOTED])
        if noted[_MOST_QUOTED:]:
            text += f" `scicase show {name}` has the rest."
        return [f"The verdict covers only what was recorded. Noted on {name}: {text}"]

    def _audit_warnings(self) -> tuple[str, tuple[str, ...]]:
        """The audit's name and warnings, however many repeats lie in between."""
        name, head = self._ancestry.origin
        is_first_hand = head.kind in ("audit", "imported") or head.derived
        return name, head.warnings if is_first_hand else ()

    def _newly_missed(self) -> list[bytes]:
        if self._prepared.options.borrow:
            return []
        removed = self._outcome.modification.removed
        missed = diagnostics.newly_missed(self._reference, self._run, removed)
        return [path for path in missed if not is_mounted(path, self._prepared.mounts)]

    def _here_but_not_held(self) -> bytes | None:
        """A user's file that a changed run missed, and that a plain run here would have found."""
        if not self._prepared.modification.alters:
            return None
        roles = Roles(self._run.container)
        for path in self._missed:
            is_here = not roles.is_system(path) and os.path.lexists(path)
            if is_here and self._is_the_experiments(path) and path not in self._ancestry.changed:
                return path
        return None

    def _is_the_experiments(self, path: bytes) -> bool:
        """Whether what this machine has at that path says anything about the experiment.

        Outside the run's folder, it does only for the user's own run. A folder counts only on the
        machine that made the run, since any other has a /home or a /data too.
        """
        launch = self._run.container.launch
        if launch.cwd != b"/" and is_within(path, launch.cwd):
            return True
        if self._ancestry.head.kind == "imported" or not self._prepared.is_trusted:
            return False
        return launch.hostname == os.fsencode(os.uname().nodename) or not os.path.isdir(path)
