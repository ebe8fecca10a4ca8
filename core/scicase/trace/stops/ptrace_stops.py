"""Serves the ptrace stops at a call's entry and exit: records it, and redirects it if need be."""

import contextlib
import errno
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

from scicase.trace.linux import ptrace
from scicase.trace.linux.syscalls import ABIS_BY_MACHINE, FOREIGN_ABI, Effect, Row, Syscall
from scicase.trace.linux.tasks import AfterWait, OnExit, Task
from scicase.trace.model.handlers import Handler
from scicase.trace.model.missing import MissingFileError
from scicase.trace.model.observer import Observer
from scicase.trace.protocol import Job
from scicase.trace.stops.ignored_signals import IgnoredSignals
from scicase.trace.stops.stepping import Stepping
from scicase.trace.stops.unotify_stops import registers_to_unmark

if TYPE_CHECKING:
    from scicase.trace.redirect.redirector import Redirector


class PtraceStops:
    """Handles calls that stop under ptrace.

    `changing` is the task whose call may be changing the tree. The loop holds other stops
    meanwhile.
    """

    def __init__(
        self,
        job: Job,
        table: Mapping[int, Row],
        observer: Observer,
        redirector: "Redirector | None",
        could_not_follow: Callable[[Task, OSError | MissingFileError], None],
    ) -> None:
        self._observer = observer
        self._tasks = observer.tasks
        self._redirector = redirector
        self._could_not_follow = could_not_follow
        self._table = table
        abis = ABIS_BY_MACHINE[job.launch.machine]
        registers = {abi: ptrace.CallRegisters(abi) for abi in abis}
        self._calls = {
            tag: (observer.handlers.by_effect.get(call.effect), call, registers[abi])
            for tag, (abi, _, call) in table.items()
        }
        self._native = registers[abis[0]]
        # A repeat guards what its user could not write with read-only mounts.
        self._read_only_means_denied = job.sandbox is not None and job.launch.uid != 0
        self.stepping: Stepping | None = None
        self.changing: Task | None = None
        self.ignored_signals = IgnoredSignals()

    def start_stepping(self) -> None:
        """From now on, stop at every call, since there is no filter to pick them."""
        self.stepping = Stepping(self._table)

    def resume(self, task: Task, signal_number: int = 0) -> None:
        """Let a task go on, as far as its call's exit if that is wanted."""
        if task.returning or self.stepping or task.tid in self.ignored_signals.restarts:
            ptrace.resume_until_return(task.tid, signal_number)
        else:
            ptrace.resume(task.tid, signal_number)

    def step(self, task: Task) -> int | None:
        """Handle a syscall stop: an exit, or any entry while stepping.

        For an entry to a call in the table, return its tag and leave the task stopped for
        `entered`.
        """
        try:
            if task.tid in self.ignored_signals.restarts:
                self.ignored_signals.stepped(task)
            if self.stepping:
                task.in_call = not task.in_call
                if task.in_call and (tag := self.stepping.tag_at(task)) is not None:
                    return tag
            if finish := task.returning:
                finish()
        except (OSError, MissingFileError) as problem:
            self._could_not_follow(task, problem)
        self.abandon(task)
        self.resume(task)
        return None

    def abandon(self, task: Task) -> None:
        """Forget a task's call, which is over or will never return."""
        task.returning = None
        if self.changing is task:
            self.changing = None
        if self._redirector:
            self._redirector.call_ended(task)

    def entered(self, task: Task, tag: int | None = None) -> None:
        """Handle the entry to a call in the table, and resume the task."""
        if self._tasks.get(task.tid) is not task:
            return  # It died, or another thread's exec replaced it, while its stop was held.
        try:
            tag = ptrace.event_message(task.tid) if tag is None else tag
            if tag in self._calls:
                self.enter_call(task, *self._calls[tag])
            elif tag == FOREIGN_ABI:
                self._observer.external.warn_about(
                    task.process, "opaque-process", task.process.name
                )
                self._refuse_if_redirecting(task, errno.ENOSYS)
        except (OSError, MissingFileError) as problem:
            self._could_not_follow(task, problem)
            self._refuse_if_redirecting(task, errno.EACCES)
        self.resume(task)

    def enter_call(
        self, task: Task, record: Handler | None, call: Syscall, registers: ptrace.CallRegisters
    ) -> None:
        """Record and redirect a call, and arrange for its exit stop if it needs one."""
        args = registers.arguments(task.tid)
        if call.effect is Effect.REFUSE:
            self.answer_call(task, -errno.ENOSYS)
            return
        on_exit = None
        if record and not call.is_spared(args):
            on_exit = record(task, call, args, registers.word_size)
        redirector, to_restore = self._redirector, registers_to_unmark(call, args)
        detour = redirector.detour(task, call, args, registers.word_size) if redirector else None
        if detour and detour.answer is not None:
            if on_exit:
                on_exit(detour.answer)
            registers.restore(task.tid, to_restore)
            self.answer_call(task, detour.answer)
            return
        if detour and detour.changed:
            registers.change(task.tid, detour.changed)
            to_restore |= {position: args[position] for position in detour.changed}
        if on_exit and not isinstance(on_exit, AfterWait):
            self.changing = task
        if on_exit or detour or to_restore:
            afterwards = detour.afterwards if detour else None
            task.returning = partial(
                self.finish_call, task.tid, registers, to_restore, afterwards, on_exit
            )

    def finish_call(
        self,
        tid: int,
        registers: ptrace.CallRegisters,
        to_restore: Mapping[int, int],
        afterwards: Callable[[], None] | None,
        on_exit: OnExit | None,
    ) -> None:
        """At a call's exit, restore its registers, record its result, and amend that if need be."""
        result = registers.result(tid)
        if to_restore:
            registers.restore(tid, to_restore)
        if afterwards and result >= 0:
            afterwards()
        replacement = on_exit(result) if on_exit else None
        if result == -errno.EROFS and self._read_only_means_denied:
            replacement = -errno.EACCES
        if replacement is not None:
            registers.replace_result(tid, replacement)

    def _refuse_if_redirecting(self, task: Task, code: int) -> None:
        """Fail a call that could not be rewritten, or it would reach this machine's own files."""
        if self._redirector:
            with contextlib.suppress(OSError):
                self.answer_call(task, -code)

    def answer_call(self, task: Task, result: int) -> None:
        """At a call's entry, give it this result without its being made."""
        self.abandon(task)
        self._native.skip(task.tid, result)
        if self.stepping:  # Another's filter comes after this stop, and may put in its own error.
            task.returning = partial(self._native.replace_result, task.tid, result)
