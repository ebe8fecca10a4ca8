"""The two kinds of stop, with each call and each known result logged, for SCICASE_DEBUG."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from scicase.trace.debug_log import log
from scicase.trace.linux import ptrace
from scicase.trace.linux.syscalls import Syscall
from scicase.trace.linux.tasks import OnExit, Task
from scicase.trace.linux.unotify import GO_ON, START_AGAIN, Opened, result_in
from scicase.trace.model.handlers import Handler
from scicase.trace.stops.call_text import call_text, result_text
from scicase.trace.stops.ptrace_stops import PtraceStops
from scicase.trace.stops.unotify_stops import UnotifyStops


class LoggedPtraceStops(PtraceStops):
    """Logs a call at its entry, and again with its result if the tracer gets to know that."""

    @cached_property
    def _under_way(self) -> dict[int, str]:
        """The line of each task's present call, to repeat with its result."""
        return {}

    def enter_call(
        self, task: Task, record: Handler | None, call: Syscall, registers: ptrace.CallRegisters
    ) -> None:
        """Log the call before what the model makes of it."""
        line = f"{task.process}: {call_text(task, call, registers.arguments(task.tid))}"
        self._under_way[task.tid] = line
        log(line)
        super().enter_call(task, record, call, registers)

    def finish_call(
        self,
        tid: int,
        registers: ptrace.CallRegisters,
        to_restore: Mapping[int, int],
        afterwards: Callable[[], None] | None,
        on_exit: OnExit | None,
    ) -> None:
        """Log the kernel's result, and the one that the task gets if that is another."""
        line, result = self._under_way.get(tid, "?"), registers.result(tid)
        log(f"{line} = {result_text(result)}")
        super().finish_call(tid, registers, to_restore, afterwards, on_exit)
        if (amended := registers.result(tid)) != result:
            log(f"{line} = {result_text(amended)}, as amended by the tracer")

    def answer_call(self, task: Task, result: int) -> None:
        """Log a result that the tracer gives in the kernel's place."""
        line = self._under_way.get(task.tid, f"{task.process}: an unknown call")
        log(f"{line} = {result_text(result)}, from the tracer")
        super().answer_call(task, result)

    def abandon(self, task: Task) -> None:
        """Forget the call's line too."""
        self._under_way.pop(task.tid, None)
        super().abandon(task)


class LoggedUnotifyStops(UnotifyStops):
    """Logs a notified call, and its result where the tracer gives one."""

    def serve(self, tid: int, number: int, arguments: Sequence[int]) -> bytes | Opened:
        """Settle the last open, log this call, and then let the model have it."""
        self.catch_up(tid)
        task = self._tasks.get(tid)
        _, call, _ = self._calls[number]
        if task:
            line = f"{task.process}: {call_text(task, call, arguments)}"
        else:
            line = f"untraced task {tid}: {call.name}(?)"
        log(line)
        answer = super().serve(tid, number, arguments)
        if isinstance(answer, Opened):
            log(f"{line} = a descriptor, from the tracer")
        elif answer == START_AGAIN:
            log(f"{line} needs a second stop, and starts again under ptrace")
        elif answer != GO_ON:
            log(f"{line} = {result_text(result_in(answer))}, from the tracer")
        return answer
