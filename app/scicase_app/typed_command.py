"""Turns a command as typed into a program and its arguments."""

import re
import shlex

from scicase import UsageError

_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\$`])*\"""")
_SHELL_SYNTAX = re.compile(r"[|&;<>()$`*?\[\n#~]|^\s*\w+=")


def parse_command(text: str) -> list[str]:
    """Pipes, redirections, variables and globs go to `sh`. A plain command runs by itself."""
    try:
        words = shlex.split(text)
    except ValueError:
        problem = "The command has a quote that is never closed, or ends in a backslash."
        raise UsageError(problem, "Close the quote, or put a backslash before it.") from None
    if not words:
        raise UsageError("There is no command to run.", "Type one, such as: ./run.sh")
    return ["sh", "-c", text.strip()] if _SHELL_SYNTAX.search(_QUOTED.sub("_", text)) else words
