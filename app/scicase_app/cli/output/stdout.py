"""Standard output that remembers a failed write, so that it can be told from other errors."""

import errno
import io
import os
import sys
from typing import Any


class WatchedOutput(io.FileIO):
    """After a failure it drops what is left, or Python would complain again as it exits."""

    failure: OSError | None = None

    def __init__(self) -> None:
        super().__init__(1, "w", closefd=False)

    def write(self, data: Any) -> int:
        if self.failure:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EPIPE:  # A reader that has had enough is no failure.
                self.failure = error
            raise


def watch_stdout() -> WatchedOutput:
    output = WatchedOutput()
    if isinstance(old := sys.stdout, io.TextIOWrapper):
        sys.stdout = io.TextIOWrapper(
            io.BufferedWriter(output),
            old.encoding,
            "backslashreplace",
            line_buffering=os.isatty(1) or old.write_through,
        )
    return output
