"""Holds a stream on disk while the run goes on."""

import os

from scicase.store.writer import Blob, Writer


class Spool:
    """A failure to write is kept for the end, so that it cannot disturb the experiment."""

    def __init__(self, folder: str, name: str) -> None:
        self._file = open(os.path.join(folder, name), "w+b", buffering=0)  # noqa: SIM115
        self._error: OSError | None = None

    def add(self, data: bytes) -> None:
        view = memoryview(data)
        try:
            while view and self._error is None:
                view = view[self._file.write(view) :]
        except OSError as error:
            self._error = error

    def store(self, writer: Writer) -> Blob:
        if self._error:
            raise self._error
        return writer.put_file(self._file.fileno())[-1]

    def close(self) -> None:
        self._file.close()
