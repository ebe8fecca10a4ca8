"""Follows the files that stand in for redirected output, as `tail -f` would."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterator

from scicase import libc

_BLOCK = 1 << 20


class StreamFiles:
    """Reads what has been added to each file, and keeps the two streams in order if it can."""

    def __init__(self, files: dict[int, int]) -> None:
        """`files` holds the experiment's descriptors, by stream number."""
        links = {stream: b"/proc/self/fd/%d" % theirs for stream, theirs in files.items()}
        self._ours = {stream: os.open(link, os.O_RDONLY) for stream, link in links.items()}
        self._positions = {stream: os.fstat(ours).st_size for stream, ours in self._ours.items()}
        self._inotify: int | None = None
        self._watches: dict[int, int] = {}
        if len(files) > 1:
            with contextlib.suppress(OSError):  # Without it, only the order suffers.
                self._inotify = libc.inotify_open()
                for stream, link in links.items():
                    self._watches[libc.inotify_watch(self._inotify, link, libc.IN_MODIFY)] = stream
                    # Equal events in a row are merged. With the folder's in between, none are.
                    folder = os.path.dirname(os.readlink(link))
                    libc.inotify_watch(self._inotify, folder, libc.IN_MODIFY)

    def close(self) -> None:
        """Close our descriptors."""
        for descriptor in self._ours.values():
            os.close(descriptor)
        if self._inotify is not None:
            os.close(self._inotify)

    def news(self) -> Iterator[tuple[int, bytes]]:
        """Yield the bytes that have been added since the last time, each with their stream."""
        if not any(self._added(stream) for stream in self._ours):
            return
        writes = self._writes()
        added = {stream: self._added(stream) for stream in self._ours}
        if len(set(writes)) > 1 and max(added.values()) <= _BLOCK:
            yield from _interleaved({s: self._read(s, count) for s, count in added.items()}, writes)
            return
        for stream, count in added.items():
            for start in range(0, count, _BLOCK):
                yield stream, self._read(stream, min(count - start, _BLOCK))

    def _added(self, stream: int) -> int:
        return max(os.fstat(self._ours[stream]).st_size - self._positions[stream], 0)

    def _read(self, stream: int, count: int) -> bytes:
        data = os.pread(self._ours[stream], count, self._positions[stream])
        self._positions[stream] += len(data)
        return data

    def _writes(self) -> list[int]:
        """Return the stream of each write since the last time, in order."""
        events = [] if self._inotify is None else libc.inotify_events(self._inotify)
        return [self._watches[watch] for watch, _ in events if watch in self._watches]


def _interleaved(added: dict[int, bytes], writes: list[int]) -> Iterator[tuple[int, bytes]]:
    """Share each stream's lines evenly among its writes, whose sizes the kernel does not tell."""
    lines = {stream: data.splitlines(keepends=True) for stream, data in added.items()}
    total = Counter(writes)
    done: Counter[int] = Counter()
    passed: Counter[int] = Counter()
    for stream, following in zip(writes, [*writes[1:], None], strict=True):
        done[stream] += 1
        if stream != following:
            end = len(lines[stream]) * done[stream] // total[stream]
            if end > passed[stream]:
                yield stream, b"".join(lines[stream][passed[stream] : end])
            passed[stream] = end
