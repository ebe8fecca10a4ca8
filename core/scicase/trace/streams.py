"""Collects the experiment's standard output and error, through pipes or terminals."""

import os
import select
import threading

from scicase.record import Descriptor
from scicase.trace.channel import Channel
from scicase.trace.linux.terminals import Mirror, mirrors, open_terminal
from scicase.trace.protocol import Output, Tick

_READ_SIZE = 1 << 16
_FLUSH_EVERY_MS = 100
_READS_PER_DRAIN = 20  # More than a pipe holds, but no race with a writer that never stops.


class Streams:
    def __init__(self, channel: Channel, descriptors: tuple[Descriptor, ...]) -> None:
        self._channel = channel
        self._reading = threading.Lock()
        self._ours: dict[int, int] = {}
        self.theirs: dict[int, int] = {}
        self._mirrors: list[Mirror] = []
        self._printed = [0, 0]
        self._ready = select.poll()
        for number, kind, window in ((d.number, d.kind, d.window) for d in descriptors):
            if number in (1, 2):
                ours, self.theirs[number] = (
                    open_terminal(window) if kind == "terminal" else os.pipe()
                )
                os.set_blocking(ours, False)
                self._ours[number] = ours
                self._ready.register(ours, select.POLLIN)

    def release(self) -> None:
        """Close our ends, in a process that will not read them."""
        for descriptor in (*self._ours.values(), *self.theirs.values()):
            os.close(descriptor)

    def start(self, shares_terminal: bool) -> None:
        # Their ends stay open here too, so a stream never reports a hang-up.
        if shares_terminal:
            self._mirrors = mirrors(fd for fd in self.theirs.values() if os.isatty(fd))
        threading.Thread(target=self._relay, daemon=True).start()

    def close(self, stream: int) -> None:
        with self._reading:
            if stream in self._ours:
                self._ready.unregister(self._ours[stream])
                os.close(self._ours.pop(stream))

    def drain(self) -> tuple[int, int]:
        """Pass on all that has been written, and return the length of each stream so far."""
        with self._reading:
            for stream, descriptor in self._ours.items() if self._ready.poll(0) else ():
                for _ in range(_READS_PER_DRAIN):
                    try:
                        data = os.read(descriptor, _READ_SIZE)
                    except BlockingIOError:
                        break
                    self._printed[stream - 1] += len(data)
                    self._channel.send(Output(stream, data))
            return self._printed[0], self._printed[1]

    def _relay(self) -> None:
        while True:
            waiting = select.poll()
            for descriptor in list(self._ours.values()):
                waiting.register(descriptor, select.POLLIN)
            if waiting.poll(_FLUSH_EVERY_MS):
                self.drain()
            else:
                self._channel.post(Tick())
            self._channel.flush()
            self.mirror_terminal()

    def mirror_terminal(self) -> None:
        with self._reading:
            for mirror in self._mirrors:
                mirror.update()
