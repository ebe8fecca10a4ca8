"""The wait loop: classifies each stop, has it recorded, and lets the task go on."""

import contextlib
import errno
import os
import signal
from collections import deque
from collections.abc import Callable
from functools import partial

from scicase.trace import ptrace
from scicase.trace.calls import ABIS_BY_MACHINE, traced_calls
from scicase.trace.channel import Channel
from scicase.trace.events import Job, Lacking, Lingering, ReuseFailed, Started
from scicase.trace.gaps import ContainerGap
from scicase.trace.inheritance import exit_code
from scicase.trace.interrupts import Interrupts
from scicase.trace.noticed_calls import NoticedCalls, unmarking
from scicase.trace.notices import Notices
from scicase.trace.observer import Observer
from scicase.trace.seccomp import FOREIGN_ABI
from scicase.trace.stand_in import HalfDoneError
from scicase.trace.tasks import LiveProcess, Sequel, Task

_SYSCALL_STOP = signal.SIGTRAP | 0x80
_JOB_CONTROL = (signal.SIGSTOP, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
_SPAWN_EVENTS = (ptrace.EVENT_FORK, ptrace.EVENT_VFORK, ptrace.EVENT_CLONE)


class TraceLoop:
    """While one call changes the tree, other tasks' stops wait, so the shadow tree stays true."""

    def __init__(
        self, job: Job, channel: Channel, observer: Observer, notices: Notices | None
    ) -> None:
        self._noticed = NoticedCalls(notices, observer, self._could_not_follow) if notices else None
        self._channel = channel
        self._observer = observer
        self._tasks = observer.tasks
        machine = job.launch.machine
        registers = {abi: ptrace.CallRegisters(abi) for abi in ABIS_BY_MACHINE[machine]}
        self._calls = {
            tag: (observer.handlers[call.effect], call, registers[abi])
            for tag, (abi, _, call) in traced_calls(machine).items()
        }
        # A repeat guards what its user could not write with read-only mounts.
        self._read_only_means_denied = job.sandbox is not None and job.launch.uid != 0
        self._changing: tuple[Task, Sequel, ptrace.CallRegisters] | None = None
        self._held: deque[Callable[[], None]] = deque()
        self._early: set[int] = set()  # Children seen before their parent's fork event.
        self._live: dict[int, LiveProcess] = {}
        self._seen: set[int] = set()
        self._command_pid = 0
        self._exit_code = 0
        self.interrupts = Interrupts(job, self._live, self._seen)
        self.started = False

    def adopt_command(self, pid: int) -> Task:
        self._command_pid = pid
        return self._add_process(pid, None)

    def run(self) -> int:
        """Trace until no process is left, and return the command's exit code."""
        tasks = self._tasks
        while True:
            if self._held and not self._changing:
                self._held.popleft()()
                continue
            noticed = None if self._changing else self._noticed
            try:
                tid, status = os.waitpid(-1, ptrace.WAIT_ALL | (os.WNOHANG if noticed else 0))
            except ChildProcessError:
                break
            if noticed:
                if not tid:
                    noticed.serve_until_a_child_changes()
                    continue
                noticed.catch_up(tid)
            task = tasks.get(tid)
            if status & 0xFF != 0x7F:
                self._died(tid, task, status)
            elif task is None:
                self._early.add(tid)
                self._stopped(self._add_early_child(tid), status)
            elif status >> 16 == ptrace.EVENT_SECCOMP and not self._changing:
                self._call_entered(task)
            else:
                self._stopped(task, status)
        return self._exit_code

    def _stopped(self, task: Task, status: int) -> None:
        event, number = status >> 16, (status >> 8) & 0xFF
        if event == ptrace.EVENT_STOP and self._noticed:
            self._guarded(task, partial(self._noticed.paused, task))
        if task.exit_with is not None and event != ptrace.EVENT_EXIT:
            self._lead_out(task, task.exit_with, 0 if event or number == _SYSCALL_STOP else number)
        elif event == ptrace.EVENT_SECCOMP:
            self._held.append(partial(self._call_entered, task))
        elif number == _SYSCALL_STOP:
            self._call_returned(task)
        elif event == ptrace.EVENT_EXEC:
            self._took_over(task)
        elif event == ptrace.EVENT_STOP and number in _JOB_CONTROL:
            ptrace.stay_stopped(task.tid)
        else:
            if event in _SPAWN_EVENTS:
                self._guarded(task, partial(self._spawned, task, event))
            elif event == ptrace.EVENT_EXIT:
                self._exiting(task)
            elif not event and self._noticed:
                self._guarded(task, partial(self._noticed.signalled, task))
            ptrace.resume(task.tid, 0 if event else number)

    def _call_entered(self, task: Task) -> None:
        tid = task.tid
        if self._tasks.get(tid) is not task:
            return  # It died, or another thread's exec replaced it, while its stop was held.
        try:
            tag = ptrace.event_message(tid)
            if tag == FOREIGN_ABI:
                self._observer.outside.reached(task.process, "opaque-process", task.process.name)
            elif tag in self._calls:
                handler, call, registers = self._calls[tag]
                arguments = registers.arguments(tid)
                sequel = handler(task, call, arguments, registers.word_size)
                if self._noticed:
                    sequel = unmarking(task, call, arguments, sequel)
                if sequel is not None:
                    self._changing = task, sequel, registers
                    ptrace.resume_until_return(tid)
                    return
        except (OSError, ContainerGap) as problem:
            self._could_not_follow(task, problem)
        ptrace.resume(tid)

    def _call_returned(self, task: Task) -> None:
        if self._changing and self._changing[0] is task:
            _, sequel, registers = self._changing
            self._changing = None
            self._guarded(task, partial(self._finish_call, task.tid, sequel, registers))
        ptrace.resume(task.tid)

    def _finish_call(self, tid: int, sequel: Sequel, registers: ptrace.CallRegisters) -> None:
        result = registers.result(tid)
        replacement = sequel(result)
        if result == -errno.EROFS and self._read_only_means_denied:
            replacement = -errno.EACCES
        if replacement is not None:
            registers.replace_result(tid, replacement)

    def _guarded(self, task: Task, action: Callable[[], None]) -> None:
        try:
            action()
        except (OSError, ContainerGap) as problem:
            self._could_not_follow(task, problem)

    def _could_not_follow(self, task: Task, problem: OSError | ContainerGap) -> None:
        if isinstance(problem, ContainerGap):
            self._channel.send(Lacking(problem.path))
            self.interrupts.kill_all()
        elif problem.errno not in (errno.ESRCH, errno.ENOENT):  # Those mean that it was killed.
            self._observer.outside.reached(task.process, "opaque-process", task.process.name)

    def _spawned(self, parent: Task, event: int) -> None:
        tid = ptrace.event_message(parent.tid)
        if tid in self._early:
            self._early.remove(tid)
        elif event == ptrace.EVENT_CLONE and os.path.exists(f"/proc/{parent.tid}/task/{tid}"):
            self._tasks[tid] = Task(tid, parent.process)
        elif os.path.exists(f"/proc/{tid}"):
            self._add_process(tid, parent.process)

    def _add_early_child(self, tid: int) -> Task:
        with open(f"/proc/{tid}/status", "rb") as status:
            fields = dict(line.partition(b":")[::2] for line in status)
        group = int(fields[b"Tgid"])
        if group in self._live and group != tid:
            self._tasks[tid] = Task(tid, self._live[group])
            return self._tasks[tid]
        return self._add_process(tid, self._live.get(int(fields[b"PPid"])))

    def _add_process(self, pid: int, parent: LiveProcess | None) -> Task:
        self._live[pid] = self._observer.process_started(pid, parent)
        self._seen.add(pid)
        self._tasks[pid] = Task(pid, self._live[pid])
        if self.interrupts.killing:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return self._tasks[pid]

    def _took_over(self, leader: Task) -> None:
        """Whichever thread calls exec goes on under the leader's id."""
        self._abandon_call(leader)
        former = leader
        with contextlib.suppress(OSError):
            former = self._tasks.pop(ptrace.event_message(leader.tid), leader)
        task = self._tasks[leader.tid] = Task(leader.tid, leader.process)
        task.pending_exec = former.pending_exec
        task.process.forget_memory()
        self._held.append(partial(self._executed, task))

    def _executed(self, task: Task) -> None:
        if not self.started:
            self.started = True
            self._channel.send(Started())
        self._guarded(task, partial(self._record_or_reuse, task))
        (ptrace.resume if task.exit_with is None else ptrace.resume_until_return)(task.tid)

    def _record_or_reuse(self, task: Task) -> None:
        environment = self._observer.programs.executed(task)
        if self._observer.stand_in and not self.interrupts.killing:
            try:
                task.exit_with = self._observer.stand_in.take_over(task, environment)
            except HalfDoneError as error:
                self._channel.send(ReuseFailed(task.process.name, error.errno))
                self.interrupts.kill_all()

    def _lead_out(self, task: Task, status: int, signal_number: int) -> None:
        """The program of a reused step gets no further than its first call."""
        with contextlib.suppress(OSError):
            ptrace.turn_into_exit(task.tid, status)
        ptrace.resume_until_return(task.tid, signal_number)

    def _exiting(self, task: Task) -> None:
        self._abandon_call(task)
        self._observer.passages.end(task.process)
        if task.tid == task.process.pid and not task.process.execs:
            with contextlib.suppress(OSError):
                self._observer.programs.leaving_without_exec(task)

    def _abandon_call(self, task: Task) -> None:
        if self._changing and self._changing[0] is task:
            self._changing = None

    def _died(self, tid: int, task: Task | None, status: int) -> None:
        if task is None:
            return  # An orphan that init reaps a second time, or a child killed at birth.
        self._abandon_call(task)
        del self._tasks[tid]
        if tid != task.process.pid:
            return
        del self._live[tid]
        self._held.append(partial(self._observer.process_ended, task.process, exit_code(status)))
        if tid == self._command_pid:
            self._command_pid = 0
            self._exit_code = exit_code(status)
            self.interrupts.command_ended()
            if self._live:
                self._channel.post(Lingering())
