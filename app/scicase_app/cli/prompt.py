"""Reads the commands for `exec -i`."""

import contextlib
import glob
import os
import sys
import termios
from collections.abc import Iterator

from scicase.frontend.text import printable
from scicase_app.cli.output.console import say
from scicase_app.parsing.command_line import is_unfinished

_CTRL_C = "\x03"
_CHARACTERS = 6  # Where a terminal's modes have its special keys.


class Prompt:
    def __init__(self) -> None:
        self.is_terminal = os.isatty(0)
        self._modes = termios.tcgetattr(0) if self.is_terminal else None
        self._folder = ""
        self._has_readline = False

    def __enter__(self) -> "Prompt":
        if self.is_terminal:
            say("Each command is recorded. End with exit or Ctrl-D.")
            with contextlib.suppress(ImportError):  # Some Pythons are built without it.
                import readline

                # Others have libedit in its place, which cannot end a line on Ctrl-C.
                self._has_readline = "libedit" not in (readline.__doc__ or "")
                readline.set_completer_delims(" \t\n<>|;&=(")
                readline.set_completer(self._complete)
                readline.parse_and_bind("tab: complete")
                readline.parse_and_bind(r'"\C-c": "\C-e\C-v\C-c\C-m"')  # It ends the line.
        return self

    def __exit__(self, *failure: object) -> None:
        if self._modes:  # The shell may have been ended while a line was being edited.
            with contextlib.suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, self._modes)

    def ask(self, folder: str) -> str | None:
        self._folder = folder
        with _ctrl_c_as_a_key() if self.is_terminal else contextlib.nullcontext():
            while self._is_dropped(command := self._command()):
                pass
        return command

    def _is_dropped(self, text: str | None) -> bool:
        return self.is_terminal and text is not None and text.endswith(_CTRL_C)

    def _command(self) -> str | None:
        command = self._line(f"scicase {printable(os.path.basename(self._folder) or '/')}$ ")
        while (
            command is not None
            and not self._is_dropped(command)
            and is_unfinished(command)
            and (more := self._line("> ")) is not None
        ):
            command += "\n" + more
        return command

    def _line(self, prompt: str) -> str | None:
        if self._has_readline and os.isatty(1):
            try:
                text = input(prompt)
            except EOFError:
                print(file=sys.stderr)
                return None
            if self._is_dropped(text) and (readline := sys.modules.get("readline")):
                readline.remove_history_item(readline.get_current_history_length() - 1)
            return text
        if self.is_terminal:
            print(prompt, end="", file=sys.stderr, flush=True)
        line = bytearray()
        while (byte := os.read(0, 1)) not in (b"", b"\n"):
            line += byte
            if self._is_dropped(chr(byte[0])):
                print(file=sys.stderr)
                break
        text = os.fsdecode(bytes(line)).removeprefix("\ufeff").removesuffix("\r")
        return text if line or byte else None

    def _complete(self, start: str, place: int) -> str | None:
        names = sorted(glob.glob(glob.escape(start) + "*", root_dir=self._folder))
        if place >= len(names):
            return None
        return names[place] + (
            "/" if os.path.isdir(os.path.join(self._folder, names[place])) else ""
        )


@contextlib.contextmanager
def _ctrl_c_as_a_key() -> Iterator[None]:
    """As a signal it could be handled only after the next command has begun, and interrupt that."""
    before, modes = termios.tcgetattr(0), termios.tcgetattr(0)
    modes[_CHARACTERS][termios.VINTR] = b"\0"
    modes[_CHARACTERS][termios.VEOL] = _CTRL_C.encode()
    termios.tcsetattr(0, termios.TCSANOW, modes)
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):
            termios.tcsetattr(0, termios.TCSANOW, before)
