"""Starting helper processes. It loads little, since the command starts with it."""

from scicase.gc_tuning import collect_rarely
from scicase.subprocesses import python_command

__all__ = ["collect_rarely", "python_command"]
