"""Collects the experiment's standard output and error, through pipes, terminals or files."""

import os
import select
import threading

from scicase.record import Descriptor
from scicase.trace.channel import Channel
from scicase.trace.linux.terminals import Mirror, mirrors, open_terminal
from scicase.trace.protocol import Output, Tick
from scicase.trace.stream_files import StreamFiles

_READ_SIZE = 1 << 16
_FLUSH_EVERY_MS = 100
_READS_PER_DRAIN = 20  # More than a pipe holds, but no race with a writer that never stops.


class Streams:
    """Relays both streams to the caller, and counts their bytes.

    `theirs` holds the experiment's ends, by stream number. For a redirected stream that is a file,
    which the caller has passed among the `sources`.
    """

    def __init__(
        self, channel: Channel, descriptors: tuple[Descriptor, ...], sources: dict[int, int]
    ) -> None:
        self._channel = channel
        self._reading = threading.Lock()
        self._ours: dict[int, int] = {}
        self.theirs: dict[int, int] = {}
        self._mirrors: list[Mirror] = []
        self._printed = {1: 0, 2: 0}
        self._ready = select.poll()
        files = {d.number: os.dup(sources[d.number]) for d in descriptors if d.is_redirected}
        self.theirs.update(files)
        self._files = StreamFiles(files)
        for descriptor in descriptors:
            if (number := descriptor.number) in (1, 2) and number not in files:
                if descriptor.kind == "terminal":
                    ours, self.theirs[number] = open_terminal(descriptor.window)
                else:
                    ours, self.theirs[number] = os.pipe()
                os.set_blocking(ours, False)
                self._ours[number] = ours
                self._ready.register(ours, select.POLLIN)

    def release(self) -> None:
        """Close our ends, in a process that will not read them."""
        for descriptor in (*self._ours.values(), *self.theirs.values()):
            os.close(descriptor)
        self._files.close()

    def start(self, shares_terminal: bool) -> None:
        """Start the thread that relays output, and that flushes the channel's queued events."""
        # Their ends stay open here too, so a stream never reports a hang-up.
        if shares_terminal:
            self._mirrors = mirrors(fd for fd in self.theirs.values() if os.isatty(fd))
        threading.Thread(target=self._relay, daemon=True).start()

    def close(self, stream: int) -> None:
        """Stop reading a stream, so that the experiment's writes to it fail."""
        with self._reading:
            if stream in self._ours:
                self._ready.unregister(self._ours[stream])
                os.close(self._ours.pop(stream))

    def drain(self) -> tuple[int, int]:
        """Pass on all that has been written, and return the length of each stream so far."""
        with self._reading:
            if self._ready.poll(0):
                for stream, descriptor in self._ours.items():
                    self._pass_on(stream, descriptor)
            for stream, data in self._files.news():
                self._send(stream, data)
            return self._printed[1], self._printed[2]

    def _pass_on(self, stream: int, descriptor: int) -> None:
        for _ in range(_READS_PER_DRAIN):
            try:
                data = os.read(descriptor, _READ_SIZE)
            except BlockingIOError:
                return
            self._send(stream, data)

    def _send(self, stream: int, data: bytes) -> None:
        self._printed[stream] += len(data)
        self._channel.send(Output(stream, data))

    def _relay(self) -> None:
        while True:
            waiting = select.poll()
            for descriptor in list(self._ours.values()):
                waiting.register(descriptor, select.POLLIN)
            if not waiting.poll(_FLUSH_EVERY_MS):
                self._channel.post(Tick())
            self.drain()
            self._channel.flush()
            self.mirror_terminal()

    def mirror_terminal(self) -> None:
        """Bring the window size and keyboard modes of the terminals up to date."""
        with self._reading:
            for mirror in self._mirrors:
                mirror.update()
