"""An experiment's output, on its way to whoever started it."""

import os
import select

from scicase.control import Control


class Echo:
    """Passes output to the Control's listener and, with `prints`, to this process's own streams."""

    def __init__(self, control: Control, prints: bool) -> None:
        self._control = control
        self._open = {1, 2} if prints else set()

    def pass_on(self, stream: int, data: bytes) -> bool:
        """Pass on some output. Return False if our own stream has just turned out to be closed."""
        if on_output := self._control.on_output:
            on_output(stream, data)
        view = memoryview(data)
        while view and stream in self._open:
            try:
                view = view[os.write(stream, view) :]
            except BlockingIOError:
                select.select([], [stream], [])
            except OSError:
                self._open.remove(stream)
                return False
        return True
