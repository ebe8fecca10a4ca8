"""Starting the tracer's process early, beside the command's own loading."""

from scicase.trace.process import AUDITOR, REPEATER, head_start

__all__ = ["AUDITOR", "REPEATER", "head_start"]
