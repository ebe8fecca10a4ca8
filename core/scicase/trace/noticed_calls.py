"""Has the calls that come as notices recorded, and hides from the task how they came."""

import os
from collections.abc import Callable, Sequence

from scicase.trace import ptrace
from scicase.trace.calls import DIVERTED, NOTICED, X86_64, Call, Effect, traced_calls
from scicase.trace.creations import Creations
from scicase.trace.gaps import ContainerGap
from scicase.trace.notices import GO_ON, REFUSE, START_AGAIN, Notices
from scicase.trace.observer import Observer
from scicase.trace.tasks import Sequel, Task

_LOW_HALF = 0xFFFFFFFF


class NoticedCalls:
    def __init__(
        self,
        notices: Notices,
        observer: Observer,
        could_not_follow: Callable[[Task, OSError | ContainerGap], None],
    ) -> None:
        self._notices = notices
        self._observer = observer
        self._tasks = observer.tasks
        self._could_not_follow = could_not_follow
        self._creations = Creations(observer.dispatch, observer.ledger)
        self._diverted: set[int] = set()
        self._calls = {
            number: (observer.handlers[call.effect], call, call.effect is Effect.OPEN)
            for abi, number, call in traced_calls("x86_64").values()
            if abi is X86_64 and call.effect in NOTICED
        }

    def serve_until_a_child_changes(self) -> None:
        self._notices.serve_until_a_child_changes(self._serve, self._creations.settle_if_shown)

    def catch_up(self, tid: int) -> None:
        """Before a stop or an end of that task is recorded."""
        if self._creations.under_way:
            self._creations.settle(tid)

    def _serve(self, tid: int, number: int, arguments: list[int]) -> bytes:
        if self._creations.under_way:
            self._creations.settle(tid)
        task = self._tasks.get(tid)
        if task is None:
            return REFUSE  # It was cloned so as to escape the tracer.
        handler, call, opens = self._calls[number]
        try:
            if not (opens and arguments[call.detail or 0] & os.O_CREAT):
                handler(task, call, arguments, 8)
            elif not self._creations.begin(task, number, call, arguments):
                self._diverted.add(tid)
                ptrace.interrupt(tid)
                return START_AGAIN
        except (OSError, ContainerGap) as problem:
            self._could_not_follow(task, problem)
        return GO_ON

    def paused(self, task: Task) -> None:
        """A diverted open starts again with a mark, which has the filter give it ptrace stops."""
        if task.tid in self._diverted:
            self._diverted.remove(task.tid)
            number, arguments = ptrace.interrupted_call(task.tid)
            if number in self._calls:
                at = self._calls[number][1].detail or 0
                ptrace.restart_call(task.tid)
                ptrace.set_argument(task.tid, X86_64, at, arguments[at] | DIVERTED << 32)

    def signalled(self, task: Task) -> None:
        """A signal ends the wait for a notice with EINTR, which no program expects of `stat`."""
        number, arguments = ptrace.interrupted_call(task.tid)
        if number in self._calls:
            _, call, opens = self._calls[number]
            if not (opens and self._observer.access.may_wait(task, call.names[0], arguments)):
                ptrace.restart_call(task.tid)


def unmarking(task: Task, call: Call, args: Sequence[int], sequel: Sequel | None) -> Sequel | None:
    """After a diverted open, the task gets its register back as it was."""
    at = call.detail or 0
    if call.effect is not Effect.OPEN or args[at] >> 32 != DIVERTED:
        return sequel

    def unmark(result: int) -> int | None:
        ptrace.set_argument(task.tid, X86_64, at, args[at] & _LOW_HALF)
        return sequel(result) if sequel else None

    return unmark
