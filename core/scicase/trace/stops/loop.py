"""The stop loop: waits for a task to stop, has the model record it, and lets the task go on.

A call reaches the tracer in one of three ways, and the record is the same in each.
- A seccomp ptrace stop at its entry, and a second stop at its exit if the result matters
  (ptrace_stops.py).
- A seccomp user notification, which is cheaper but has no second stop and cannot change
  registers (unotify_stops.py).
- Without seccomp, a stop at the entry to and the exit from every call (stepping.py).

The rules
1. One thread serves every stop, so the model needs no locks.
2. A call is recorded at its entry, before the kernel acts. What it may destroy is stored first.
3. At most one call is changing the tree. Until its exit is recorded, other tasks' calls, execs and
   ends are held in order, and notifications wait. So the shadow tree is true whenever it is
   consulted. Forks and signals are not held, and a call that may block for long, such as opening
   a FIFO or an accept, never counts as changing.
4. An open that creates a file under a notification has no exit stop. It is settled before any
   other event is recorded (unotify_creates.py).
5. Every stopped task is resumed exactly once, with its signal if the stop was for one. Only a
   job-control stop stays in force.
6. A child may stop before its parent's fork event arrives. It is then adopted from /proc, and the
   event is ignored when it comes.
7. A task may be killed at any moment. ESRCH and ENOENT mean just that, and `waitpid` will report
   it. Any other OSError becomes a warning; only a file that a repeat lacks, or a reuse that fails
   half-way, ends the run.
8. The loop ends when no child is left, daemons included.
"""

import contextlib
import errno
import os
import signal
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from scicase.trace import debug_log
from scicase.trace.channel import Channel
from scicase.trace.linux import ptrace
from scicase.trace.linux.inheritance import exit_code
from scicase.trace.linux.syscalls import traced_calls
from scicase.trace.linux.tasks import LiveProcess, Task
from scicase.trace.model.missing import MissingFileError
from scicase.trace.model.observer import Observer
from scicase.trace.model.reuse_apply import HalfDoneError
from scicase.trace.protocol import Job, Lingering, MissingFile, ReuseFailed, Started
from scicase.trace.spawn import Tracing
from scicase.trace.stops.logged import LoggedPtraceStops, LoggedUnotifyStops
from scicase.trace.stops.ptrace_stops import PtraceStops
from scicase.trace.stops.signals import SignalRelay
from scicase.trace.stops.unotify_stops import UnotifyStops

if TYPE_CHECKING:
    from scicase.trace.redirect.redirector import Redirector

_STOPPED = 0x7F  # The low byte of a stop's wait status. The signal and the event lie above it.
_SYSCALL_STOP = signal.SIGTRAP | 0x80
_JOB_CONTROL = (signal.SIGSTOP, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
_SPAWN_EVENTS = (ptrace.EVENT_FORK, ptrace.EVENT_VFORK, ptrace.EVENT_CLONE)


class TraceLoop:
    """Tracks the run's tasks through forks, execs and exits, and passes their calls on."""

    def __init__(
        self,
        job: Job,
        channel: Channel,
        observer: Observer,
        tracing: Tracing,
        redirector: "Redirector | None",
    ) -> None:
        self._channel = channel
        self._observer = observer
        self._tasks = observer.tasks
        self._redirector = redirector
        table = traced_calls(job.launch.machine, tracing.extra_effects)
        ptrace_class = LoggedPtraceStops if job.debug else PtraceStops
        unotify_class = LoggedUnotifyStops if job.debug else UnotifyStops
        self._ptrace_stops = ptrace_class(job, table, observer, redirector, self._could_not_follow)
        self._unotify_stops: UnotifyStops | None = None
        if tracing.unotify:
            self._unotify_stops = unotify_class(
                tracing.unotify, observer, redirector, self._could_not_follow
            )
        self._awaits_first_stop = not tracing.has_filter
        self._held: deque[Callable[[], None]] = deque()
        self._early: set[int] = set()  # Children seen before their parent's fork event.
        self._live: dict[int, LiveProcess] = {}
        self._command_pid = 0
        self._exit_code = 0
        self.signal_relay = SignalRelay(job, self._live, observer.pids)
        self.started = False

    def adopt_command(self, pid: int) -> Task:
        """Register the command's own process, and return its task."""
        self._command_pid = pid
        return self._add_process(pid, None)

    def run(self) -> int:
        """Trace until no process is left, and return the command's exit code."""
        tasks, ptrace_stops = self._tasks, self._ptrace_stops
        while True:
            if self._held and not ptrace_stops.changing:
                self._held.popleft()()
                continue
            unotify_stops = None if ptrace_stops.changing else self._unotify_stops
            try:
                tid, status = os.waitpid(-1, ptrace.WAIT_ALL | (os.WNOHANG if unotify_stops else 0))
            except ChildProcessError:
                break
            if unotify_stops:
                if not tid:
                    unotify_stops.serve_until_a_child_changes()
                    continue
                unotify_stops.catch_up(tid)
            task = tasks.get(tid)
            if status & 0xFF != _STOPPED:
                self._died(tid, task, status)
            elif task is None:
                self._early.add(tid)
                self._stopped(self._add_early_child(tid), status)
            elif status >> 16 == ptrace.EVENT_SECCOMP and not ptrace_stops.changing:
                ptrace_stops.entered(task)
            else:
                self._stopped(task, status)
        return self._exit_code

    def _stopped(self, task: Task, status: int) -> None:
        """Classify a stop, and act on it or hold it."""
        event, number, ptrace_stops = status >> 16, (status >> 8) & 0xFF, self._ptrace_stops
        if event == ptrace.EVENT_STOP and self._unotify_stops:
            self._guarded(task, partial(self._unotify_stops.paused, task))
        if task.exit_with is not None and event != ptrace.EVENT_EXIT:
            is_signal = not event and number != _SYSCALL_STOP
            self._lead_out(task, task.exit_with, number if is_signal else 0)
        elif event == ptrace.EVENT_SECCOMP:
            self._held.append(partial(ptrace_stops.entered, task))
        elif number == _SYSCALL_STOP:
            if (tag := ptrace_stops.step(task)) is not None:
                self._held.append(partial(ptrace_stops.entered, task, tag))
        elif event == ptrace.EVENT_EXEC:
            self._took_over(task)
        elif event == ptrace.EVENT_STOP and number in _JOB_CONTROL:
            ptrace.stay_stopped(task.tid)
        elif self._awaits_first_stop and (event, number) == (0, signal.SIGSTOP):
            self._awaits_first_stop = False
            ptrace_stops.start_stepping()
            ptrace_stops.resume(task)
        else:
            if event in _SPAWN_EVENTS:
                self._guarded(task, partial(self._spawned, task, event))
            elif event == ptrace.EVENT_EXIT:
                self._exiting(task)
            elif not event:
                self._guarded(task, partial(self._signalled, task, number))
            ptrace_stops.resume(task, 0 if event else number)

    def _signalled(self, task: Task, number: int) -> None:
        """Before a signal's delivery, restart a call that it interrupts only under a tracer."""
        if self._unotify_stops:
            self._unotify_stops.signalled(task)
        self._ptrace_stops.ignored_signals.signalled(task, number)

    def _guarded(self, task: Task, action: Callable[[], None]) -> None:
        try:
            action()
        except (OSError, MissingFileError) as problem:
            self._could_not_follow(task, problem)

    def _could_not_follow(self, task: Task, problem: OSError | MissingFileError) -> None:
        if isinstance(problem, MissingFileError):
            self._channel.send(MissingFile(problem.path))
            self.signal_relay.kill_all()
        elif problem.errno not in (errno.ESRCH, errno.ENOENT):  # Those mean that it was killed.
            debug_log.log(f"could not be followed: {problem.strerror}", task.process)
            self._observer.external.warn_about(task.process, "opaque-process", task.process.name)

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
            lines = [line.partition(b":") for line in status]
        fields = {name: value for name, _, value in lines}
        group = int(fields[b"Tgid"])
        if group in self._live and group != tid:
            self._tasks[tid] = Task(tid, self._live[group])
            return self._tasks[tid]
        return self._add_process(tid, self._live.get(int(fields[b"PPid"])))

    def _add_process(self, pid: int, parent: LiveProcess | None) -> Task:
        self._live[pid] = self._observer.process_started(pid, parent)
        if self._redirector:
            self._redirector.process_started(self._live[pid])
        self._tasks[pid] = Task(pid, self._live[pid])
        if self.signal_relay.killing:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return self._tasks[pid]

    def _took_over(self, leader: Task) -> None:
        """Handle an exec's event. The thread that made the call goes on under the leader's id."""
        self._ptrace_stops.abandon(leader)
        former = leader
        with contextlib.suppress(OSError):
            former = self._tasks.pop(ptrace.event_message(leader.tid), leader)
        self._ptrace_stops.abandon(former)
        for replaced in (leader, former):
            self._ptrace_stops.ignored_signals.forget(replaced.tid)
        task = self._tasks[leader.tid] = Task(leader.tid, leader.process)
        task.pending_exec, task.in_call = former.pending_exec, True
        task.process.forget_memory()
        self._held.append(partial(self._executed, task))

    def _executed(self, task: Task) -> None:
        if not self.started:
            self.started = True
            self._channel.send(Started())
        self._guarded(task, partial(self._record_or_reuse, task))
        if task.exit_with is None:
            self._ptrace_stops.resume(task)
        else:
            ptrace.resume_until_return(task.tid)

    def _record_or_reuse(self, task: Task) -> None:
        if self._redirector:
            self._redirector.executed(task)
        environment = self._observer.execs.executed(task)
        if self._observer.replayer and not self.signal_relay.killing:
            try:
                task.exit_with = self._observer.replayer.take_over(task, environment)
            except HalfDoneError as error:
                self._channel.send(ReuseFailed(task.process.name, error.errno))
                self.signal_relay.kill_all()

    def _lead_out(self, task: Task, status: int, signal_number: int) -> None:
        """Turn a reused step's first call into an exit, so that its program does nothing."""
        with contextlib.suppress(OSError):
            ptrace.turn_into_exit(task.tid, status)
        ptrace.resume_until_return(task.tid, signal_number)

    def _exiting(self, task: Task) -> None:
        self._ptrace_stops.abandon(task)
        self._observer.inherited_fds.end(task.process)
        if task.tid == task.process.pid and not task.process.execs:
            with contextlib.suppress(OSError):
                self._observer.execs.leaving_without_exec(task)

    def _died(self, tid: int, task: Task | None, status: int) -> None:
        if task is None:
            return  # An orphan that init reaps a second time, or a child killed at birth.
        self._ptrace_stops.abandon(task)
        self._ptrace_stops.ignored_signals.forget(tid)
        del self._tasks[tid]
        if tid != task.process.pid:
            return
        del self._live[tid]
        self._held.append(partial(self._observer.process_ended, task.process, exit_code(status)))
        if tid == self._command_pid:
            self._command_pid = 0
            self._exit_code = exit_code(status)
            self.signal_relay.command_ended()
            if self._live:
                self._channel.post(Lingering())
