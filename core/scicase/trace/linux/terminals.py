"""Pseudo-terminals that stand in for the user's, so that output can be recorded."""

import contextlib
import os
import termios
from collections.abc import Iterable

_INPUT_MODES, _OUTPUT_MODES, _LOCAL_MODES, _CONTROL_CHARACTERS = 0, 1, 3, 6


def open_terminal(window: tuple[int, int], echo: bool = True) -> tuple[int, int]:
    """Open a pseudo-terminal that leaves output unchanged. Return our end, then theirs."""
    ours, theirs = os.openpty()
    modes = termios.tcgetattr(theirs)
    modes[_OUTPUT_MODES] &= ~termios.OPOST
    if not echo:
        modes[_LOCAL_MODES] &= ~termios.ECHO
    termios.tcsetattr(theirs, termios.TCSANOW, modes)
    termios.tcsetwinsize(theirs, window)
    return ours, theirs


class Mirror:
    """Gives a pseudo-terminal the real one's size, and the real one its keyboard modes.

    Full-screen programs set those modes on their output, but read keys from the real terminal.
    """

    def __init__(self, real: int, pty: int) -> None:
        self._real = real
        self._pty = pty
        self._original = termios.tcgetattr(real)
        self._untouched = self._modes = termios.tcgetattr(pty)

    def update(self) -> None:
        """Copy what has changed since the last time."""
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
    """Return a mirror for each pseudo-terminal, or none if there is no real terminal."""
    try:
        real = os.open("/dev/tty", os.O_RDWR)
    except OSError:
        return []
    return [Mirror(real, pty) for pty in ptys]
