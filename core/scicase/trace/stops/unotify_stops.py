"""Has the calls that come as notices recorded, and hides from the task how they came."""

import errno
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from scicase.trace.linux import ptrace
from scicase.trace.linux.syscalls import DIVERTED, X86_64, Effect, Syscall, traced_calls
from scicase.trace.linux.tasks import Task
from scicase.trace.linux.unotify import GO_ON, START_AGAIN, Opened, Unotify, answer_with
from scicase.trace.model.missing import MissingFileError
from scicase.trace.model.observer import Observer
from scicase.trace.stops.unotify_creates import UnotifyCreates

if TYPE_CHECKING:
    from scicase.trace.redirect.redirector import Redirector

_LOW_HALF = 0xFFFFFFFF


class UnotifyStops:
    def __init__(
        self,
        unotify: Unotify,
        observer: Observer,
        redirector: "Redirector | None",
        could_not_follow: Callable[[Task, OSError | MissingFileError], None],
    ) -> None:
        self._unotify = unotify
        self._observer = observer
        self._redirector = redirector
        self._tasks = observer.tasks
        self._could_not_follow = could_not_follow
        self._creates = UnotifyCreates(observer.handlers, observer.versions)
        self._diverted: set[int] = set()
        self._calls = {
            number: (observer.handlers.by_effect[call.effect], call, call.effect is Effect.OPEN)
            for abi, number, call in traced_calls("x86_64").values()
            if abi is X86_64 and call.uses_unotify(redirecting=redirector is not None)
        }

    def serve_until_a_child_changes(self) -> None:
        self._unotify.serve_until_a_child_changes(self.serve, self._creates.settle_if_shown)

    def catch_up(self, tid: int) -> None:
        """Before a stop or an end of that task is recorded."""
        if self._creates.under_way:
            self._creates.settle(tid)

    def serve(self, tid: int, number: int, arguments: Sequence[int]) -> bytes | Opened:
        if self._creates.under_way:
            self._creates.settle(tid)
        task = self._tasks.get(tid)
        if task is None:
            return answer_with(-errno.ENOSYS)  # It was cloned so as to escape the tracer.
        handler, call, opens = self._calls[number]
        makes = opens and arguments[call.detail or 0] & os.O_CREAT
        detour = None
        try:
            if self._redirector:
                detour = self._redirector.detour(task, call, arguments, 8, via_unotify=True)
                self._redirector.call_ended(task)
                if detour and (detour.changed or makes):
                    return self._divert(tid)
            if not makes:
                handler(task, call, arguments, 8)
            elif not self._creates.begin(task, number, call, arguments):
                return self._divert(tid)
        except (OSError, MissingFileError) as problem:
            self._could_not_follow(task, problem)
            if detour and detour.opened is not None:
                os.close(detour.opened)
            return answer_with(-errno.EACCES) if self._redirector else GO_ON
        if detour and detour.opened is not None:
            return Opened(detour.opened, arguments[call.detail or 0])
        return GO_ON if detour is None or detour.answer is None else answer_with(detour.answer)

    def _divert(self, tid: int) -> bytes:
        self._diverted.add(tid)
        ptrace.interrupt(tid)
        return START_AGAIN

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
            if not (opens and self._observer.reads.may_wait(task, call.path_args[0], arguments)):
                ptrace.restart_call(task.tid)


def registers_to_unmark(call: Syscall, args: Sequence[int]) -> dict[int, int]:
    """What gives a diverted open its register back."""
    at = call.detail or 0
    is_marked = call.effect is Effect.OPEN and args[at] >> 32 == DIVERTED
    return {at: args[at] & _LOW_HALF} if is_marked else {}
