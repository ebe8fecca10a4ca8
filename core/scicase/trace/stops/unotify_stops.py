"""Records the calls that come by user notification, and hides from the task how they came."""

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
    """Handles notified calls.

    An open that turns out to need a second stop or other registers is *diverted*: its task is
    interrupted, and the call starts again with a mark for which the filter gives a ptrace stop.
    """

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
        """Answer notifications until `waitpid` may have something to report."""
        self._unotify.serve_until_a_child_changes(self.serve, self._creates.settle_if_shown)

    def catch_up(self, tid: int) -> None:
        """Settle an open that is under way, before a stop or the end of this task is recorded."""
        if self._creates.under_way:
            self._creates.settle(tid)

    def serve(self, tid: int, number: int, arguments: Sequence[int]) -> bytes | Opened:
        """Record one call, redirect it if need be, and return the kernel's answer."""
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
        if detour is None:
            return GO_ON
        if detour.opened is not None:
            return Opened(detour.opened, arguments[call.detail or 0])
        return GO_ON if detour.answer is None else answer_with(detour.answer)

    def _divert(self, tid: int) -> bytes:
        self._diverted.add(tid)
        ptrace.interrupt(tid)
        return START_AGAIN

    def paused(self, task: Task) -> None:
        """At an interrupt's stop, restart a diverted open with its mark."""
        if task.tid in self._diverted:
            self._diverted.remove(task.tid)
            number, arguments = ptrace.interrupted_call(task.tid)
            if number in self._calls:
                _, call, _ = self._calls[number]
                at = call.detail or 0
                ptrace.restart_call(task.tid)
                ptrace.set_argument(task.tid, X86_64, at, arguments[at] | DIVERTED << 32)

    def signalled(self, task: Task) -> None:
        """Before a signal's delivery, restart the call whose notification it cut short.

        The call would fail with EINTR, which no program expects of `stat`. An open that can block
        is left to fail, as it would untraced.
        """
        number, arguments = ptrace.interrupted_call(task.tid)
        if number in self._calls:
            _, call, opens = self._calls[number]
            if not (opens and self._observer.reads.may_wait(task, call.path_args[0], arguments)):
                ptrace.restart_call(task.tid)


def registers_to_unmark(call: Syscall, args: Sequence[int]) -> dict[int, int]:
    """Return the argument to restore after a diverted open, by position. It is empty for others."""
    at = call.detail or 0
    is_marked = call.effect is Effect.OPEN and args[at] >> 32 == DIVERTED
    return {at: args[at] & _LOW_HALF} if is_marked else {}
