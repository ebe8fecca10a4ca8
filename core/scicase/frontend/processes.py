"""Starting helper processes. It loads little, since the command starts with it."""

from scicase.gc_tuning import collect_rarely
from scicase.subprocesses import python_command
from scicase.trace.process import AUDITOR, REPEATER, head_start

__all__ = ["AUDITOR", "REPEATER", "collect_rarely", "head_start", "python_command"]
