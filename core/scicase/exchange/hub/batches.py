"""Objects and digests as the bodies of requests, for both ends."""

import struct
from collections.abc import Iterable, Iterator

from scicase.exchange.limits import require
from scicase.store import packs

BATCH_BYTES = 4 << 20
_DIGEST_SIZE = 32
MOST_DIGESTS = 20_000
LISTED = struct.Struct("32sB")
"""An object that is on offer: its digest and its kind."""


def records_in(body: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(body):
        header = body[at : at + packs.HEADER_SIZE]
        require(len(header) == packs.HEADER_SIZE, "it is cut short")
        end = at + len(header) + packs.length_after(header)
        require(end <= len(body), "it is cut short")
        yield body[at:end]
        at = end


def batched(locations: Iterable[packs.Location]) -> Iterator[list[packs.Location]]:
    batch: list[packs.Location] = []
    load = 0
    for location in locations:
        if batch and load + location.length > BATCH_BYTES:
            yield batch
            batch, load = [], 0
        batch.append(location)
        load += location.length
    if batch:
        yield batch


def digests_in(body: bytes) -> list[bytes]:
    require(len(body) % _DIGEST_SIZE == 0, "it is cut short")
    return [body[at : at + _DIGEST_SIZE] for at in range(0, len(body), _DIGEST_SIZE)]
