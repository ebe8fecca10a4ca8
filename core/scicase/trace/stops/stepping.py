"""Without seccomp every call stops twice, and the tracer picks out those in the table."""

from collections.abc import Mapping

from scicase.trace.linux import ptrace
from scicase.trace.linux.syscalls import FOREIGN_ABI, X32_BIT, X86_64, Row
from scicase.trace.linux.tasks import Task


class Stepping:
    """Does the filter's look-up in the tracer."""

    def __init__(self, table: Mapping[int, Row]) -> None:
        self._tags = {(abi, number): tag for tag, (abi, number, _) in table.items()}

    def tag_at(self, task: Task) -> int | None:
        """What the filter would have reported for the call that the task is about to make."""
        abi, number = ptrace.call_about_to_be_made(task.tid)
        if abi is X86_64 and X32_BIT <= number < 2 * X32_BIT:
            return FOREIGN_ABI
        return self._tags.get((abi, number))
