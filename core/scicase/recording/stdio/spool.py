"""Holds a stream on disk while the run goes on."""

import os

from scicase.store.writer import Blob, Writer


class Spool:
    """A scratch file.

    A failure to write is raised only at the end, so as not to disturb the run.
    """

    def __init__(self, folder: str, name: str) -> None:
        self._file = open(os.path.join(folder, name), "w+b", buffering=0)  # noqa: SIM115
        self._error: OSError | None = None

    def add(self, data: bytes) -> None:
        """Append bytes, unless an earlier write has failed."""
        view = memoryview(data)
        try:
            while view and self._error is None:
                view = view[self._file.write(view) :]
        except OSError as error:
            self._error = error

    def store(self, writer: Writer) -> Blob:
        """Put the whole stream in the store, or raise the error that cut it short."""
        if self._error:
            raise self._error
        return writer.put_file(self._file.fileno())[-1]

    def close(self) -> None:
        """Close the file."""
        self._file.close()
