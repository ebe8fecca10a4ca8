"""Messages between two stores. Whoever lacks something asks for it, so nothing else travels.

The server names the newest format that it reads, and then greets. A client that has been told so
answers with its own in a READS frame. A side that says nothing reads only the first format.
"""

import json
import re
import struct
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

from scicase.control import Meter
from scicase.exchange.bundle import Bundle
from scicase.exchange.hub.batches import digests_in
from scicase.exchange.limits import MalformedError, check_record_size, require
from scicase.formats import FIRST_FORMAT, FORMAT, NewerDataError
from scicase.store import codec

GREETING = b"scicase link 1\n"
WANT, OBJECT, ENOUGH, OFFER, STDOUT, STDERR, PROGRESS, STOP, FAILURE, READS = range(10)
Frame = tuple[int, bytes]

_READS = re.compile(rb"scicase reads formats up to ([0-9]{1,9})\n")
_OTHER_LINK = re.compile(rb"scicase link [0-9]+\n")
_HEADER = struct.Struct("<BQ")
_LONGEST_BANNER = 1000  # In lines, which the user's shell there may print first.


class Link:
    """Any thread may send. `receive` raises EOFError once the other side is gone."""

    def __init__(self, source: IO[bytes], target: IO[bytes]) -> None:
        self._source = source
        self._target = target
        self._sending = threading.Lock()
        self.their_format = FIRST_FORMAT  # The newest that the other side reads.

    def send(self, kind: int, data: bytes = b"") -> None:
        with self._sending:
            try:
                self._target.write(_HEADER.pack(kind, len(data)) + data)
                self._target.flush()
            except BrokenPipeError:
                return  # The next `receive` will tell.

    def tell(self, kind: int, value: object) -> None:
        self.send(kind, codec.encode(value))

    def receive(self) -> Frame:
        kind, length = _HEADER.unpack(self._read(_HEADER.size))
        check_record_size(length)
        return kind, self._read(length)

    def _read(self, count: int) -> bytes:
        if len(data := self._source.read(count)) < count:
            raise EOFError
        return data


def greeting() -> bytes:
    """What a server says first."""
    return b"scicase reads formats up to %d\n" % FORMAT + GREETING


def link_to_server(source: IO[bytes], target: IO[bytes]) -> Link:
    """Wait for the server's greeting, and tell it which formats this side reads."""
    link, announced = Link(source, target), None
    for _ in range(_LONGEST_BANNER):
        line = source.readline(4096)
        if not line:
            raise EOFError
        if line.endswith(GREETING):
            break
        if _OTHER_LINK.search(line):
            raise NewerDataError("The other machine has a newer Scicase.", "Upgrade Scicase here.")
        announced = _READS.search(line) or announced
    else:
        raise MalformedError("it does not answer as Scicase does")
    if announced:
        link.their_format = int(announced[1])
        link.tell(READS, FORMAT)
    return link


def supply(link: Link, receive: Callable[[], Frame], bundle: Bundle, meter: Meter) -> None:
    """Until the other side has enough. It gets nothing but the objects of those runs."""
    meter.start("sending", 0)
    while (frame := receive())[0] != ENOUGH:
        require(frame[0] == WANT, "it spoke out of turn")
        wanted = [bundle.objects.get(digest) for digest in digests_in(frame[1])]
        reader = bundle.writer.reader()
        meter.total += sum(location.length for location in wanted if location)
        for location in wanted:
            if location is None:
                raise MalformedError("it asked for something that is no part of the run")
            link.send(OBJECT, reader.record_of(location))
            meter.add(location.length)


def objects_over(link: Link, receive: Callable[[], Frame], wanted: list[bytes]) -> Iterator[bytes]:
    link.send(WANT, b"".join(wanted))
    for _ in wanted:
        kind, record = receive()
        require(kind == OBJECT, "it spoke out of turn")
        yield record


def parsed(data: bytes) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        raise MalformedError("it sent what is no message") from None
