"""Runs a command with an audit's stops, and does nothing at them: no audit can be faster.

python floor.py COMMAND…
"""

import os
import signal
import sys

from scicase.record import Descriptor
from scicase.recording.launch import capture_launch
from scicase.trace.linux import ptrace
from scicase.trace.linux.unotify import GO_ON, Unotify
from scicase.trace.spawn import Child, Tracing

if __name__ == "__main__":
    streams = tuple(Descriptor(number, "other", os.O_RDWR) for number in range(3))
    launch = capture_launch(sys.argv[1:], None, None)._replace(descriptors=streams)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
    notices = Unotify()
    child = Child(launch, {n: os.dup(n) for n in range(3)}, Tracing(frozenset(), True, notices))
    while True:
        tid, status = os.waitpid(-1, ptrace.WAIT_ALL | os.WNOHANG)
        if not tid:
            notices.serve_until_a_child_changes(lambda *call: GO_ON, lambda: None)
        elif os.WIFSTOPPED(status):
            ptrace.resume(tid, 0 if status >> 16 else os.WSTOPSIG(status))
        elif tid == child.pid:
            sys.exit(os.waitstatus_to_exitcode(status))
