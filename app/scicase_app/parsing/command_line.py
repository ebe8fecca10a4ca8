"""Turns a command as typed into a program and its arguments."""

import os
import re
import shlex
import subprocess

from scicase import UsageError
from scicase.frontend.text import printable

_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\$`])*\"""")
_SHELL_SYNTAX = re.compile(r"[|&;<>()$`*?\[\n#~]|^\s*\w+=")
_RUNNERS = {
    ".py": "python3",
    ".r": "Rscript",
    ".sh": "bash",
    ".jl": "julia",
    ".pl": "perl",
    ".rb": "ruby",
    ".js": "node",
    ".m": "octave",
    ".java": "java",
    ".jar": "java -jar",
    ".mk": "make -f",
    ".ipynb": "jupyter nbconvert --execute --to html",
}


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


def is_unfinished(text: str) -> bool:
    """Whether a shell would wait for another line, as inside a loop or a quote."""
    check = subprocess.run(
        ["bash", "--norc", "-n"],
        input=os.fsencode(text + "\n"),
        capture_output=True,
        env={"LC_ALL": "C", "PATH": os.environ.get("PATH", os.defpath)},
        start_new_session=True,
    )
    goes_on = (len(text) - len(text.rstrip("\\"))) % 2 == 1
    return (
        goes_on
        or re.search(rb"unexpected (end of file|EOF)|by end-of-file", check.stderr) is not None
    )


def command_for(script: str) -> str:
    """What a person would type, in its folder, to run a file."""
    name = os.path.basename(script)
    if name in ("Makefile", "makefile", "Snakefile"):
        return "snakemake --cores 1" if name == "Snakefile" else "make"
    try:
        with open(script, "rb") as file:
            first = file.readline(200)
    except OSError as error:
        raise UsageError(
            f"Cannot read {printable(name)}: {error.strerror}.", "Choose another file."
        ) from None
    is_ready = first.startswith((b"#!", b"\x7fELF")) and not first.endswith(b"\r\n")
    if is_ready and os.access(script, os.X_OK):
        return shlex.quote(f"./{name}")
    named = re.fullmatch(rb"(?:\xef\xbb\xbf)?#! *(?:\S*/env +(?:-S +)?)?([ -~]+?)\s*", first)
    runner = named[1].decode() if named else _RUNNERS.get(os.path.splitext(name)[1].lower())
    if runner is None:
        raise UsageError(
            f"Scicase does not know how to run {printable(name)}.", "Type its command."
        )
    return f"{runner} {shlex.quote(f'./{name}' if name.startswith('-') else name)}"
