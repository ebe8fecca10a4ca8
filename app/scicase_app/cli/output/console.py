"""Messages, tables and progress on the terminal."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from scicase import Progress

_QUIET_START_SECONDS = 0.7
_LOG_EVERY_SECONDS = 10.0


def say(first: str, *more: str, colour: str | None = None) -> None:
    """On standard error, since standard output may be the experiment's."""
    lines = [f"scicase: {click.style(first, fg=colour)}", *(f"         {line}" for line in more)]
    with contextlib.suppress(OSError):
        click.echo("\n".join(lines), err=True)


def agrees(reason: str, question: str) -> bool:
    """No, unless there is a terminal to ask at."""
    if not (os.isatty(0) and os.isatty(2)):
        return False
    say(reason, colour="yellow")
    return click.confirm(f"         {question}", err=True)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(rows: Sequence[Sequence[str]], indent: str = "", right: Sequence[int] = ()) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{'>' if i in right else '<'}{w or ''}}}" for i, w in enumerate(widths))
    click.echo("".join(f"{(indent + layout.format(*row)).rstrip()}\n" for row in rows), nl=False)


class ProgressLine:
    """Shows our own long work. While the experiment runs, the terminal is left to it."""

    def __init__(self) -> None:
        self._in_place = os.isatty(2) and os.environ.get("TERM") != "dumb"
        self._phase = ""
        self._due = 0.0
        self._showing = False
        self._mid_line = False

    def on_output(self, stream: int, data: bytes) -> None:
        self.clear()
        if data and (stream == 2 or os.isatty(1)):
            self._mid_line = not data.endswith(b"\n")

    def on_progress(self, progress: "Progress") -> None:
        from scicase_app.text.run_text import activity

        now = time.monotonic()
        if progress.phase != self._phase:
            self.clear()
            wait = _QUIET_START_SECONDS if self._in_place else _LOG_EVERY_SECONDS
            self._phase, self._due = progress.phase, now + wait
        if progress.phase == "running" or now < self._due:
            return
        words = activity(progress) + (" (Ctrl-C ends them)" if progress.phase == "waiting" else "")
        self.finish()
        if self._in_place:
            columns = os.get_terminal_size(2).columns or 80
            _write(f"scicase: {words}"[: columns - 1])
            self._showing = True
        else:
            say(words)
            self._due = float("inf") if progress.phase == "waiting" else now + _LOG_EVERY_SECONDS

    def clear(self) -> None:
        if self._showing:
            _write("\r\x1b[K")
            self._showing = False

    def finish(self) -> None:
        """Leave the cursor at the start of an empty line."""
        self.clear()
        if self._mid_line:
            _write("\n")
            self._mid_line = False


def _write(text: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(text, file=sys.stderr, nl=False, color=True)
