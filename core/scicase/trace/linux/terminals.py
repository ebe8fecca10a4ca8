"""Pseudo-terminals that stand in for the user's, so that output can be recorded."""

import contextlib
import os
import termios
from collections.abc import Iterable

_INPUT_MODES, _OUTPUT_MODES, _LOCAL_MODES, _CONTROL_CHARACTERS = 0, 1, 3, 6


def open_terminal(window: tuple[int, int], echo: bool = True) -> tuple[int, int]:
    """A pseudo-terminal that passes output on unchanged: our end, then the experiment's."""
    ours, theirs = os.openpty()
    modes = termios.tcgetattr(theirs)
    modes[_OUTPUT_MODES] &= ~termios.OPOST
    modes[_LOCAL_MODES] &= ~0 if echo else ~termios.ECHO
    termios.tcsetattr(theirs, termios.TCSANOW, modes)
    termios.tcsetwinsize(theirs, window)
    return ours, theirs


class Mirror:
    """Gives a stand-in the real terminal's size, and the real one the stand-in's keyboard modes.

    Full-screen programs set those modes on their output, but read keys from the real terminal.
    """

    def __init__(self, real: int, pty: int) -> None:
        self._real = real
        self._pty = pty
        self._original = termios.tcgetattr(real)
        self._untouched = self._modes = termios.tcgetattr(pty)

    def update(self) -> None:
        with contextlib.suppress(termios.error):  # The terminal may have hung up.
            termios.tcsetwinsize(self._pty, termios.tcgetwinsize(self._real))
            modes = termios.tcgetattr(self._pty)
            if modes != self._modes:
                self._modes = modes
                wanted = list(self._original)
                if modes != self._untouched:
                    for field in (_INPUT_MODES, _LOCAL_MODES, _CONTROL_CHARACTERS):
                        wanted[field] = modes[field]
                termios.tcsetattr(self._real, termios.TCSANOW, wanted)


def mirrors(ptys: Iterable[int]) -> list[Mirror]:
    try:
        real = os.open("/dev/tty", os.O_RDWR)
    except OSError:
        return []
    return [Mirror(real, pty) for pty in ptys]
