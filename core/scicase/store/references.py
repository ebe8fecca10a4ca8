"""Which stored bytes a run or a sciunit needs, and what each is to the user."""

from collections.abc import Iterable, Iterator

from scicase.record import EMPTY, Container, Head, Results, Trace
from scicase.store.catalogue import UnitRow
from scicase.store.pins import BLOB, CONTAINER, RESULTS, TRACE
from scicase.store.reader import Reader

ALWAYS_RUN = "always-run"
ATTACHED = "attached"
"""The scope of a sciunit's documents: attached=NAME in hexadecimal, with "DIGEST SIZE" as its
value."""

Reference = tuple[bytes, bytes]  # A digest, and its path.


def roots_of(head: Head) -> list[tuple[int, bytes]]:
    parts = (
        (CONTAINER, head.container),
        (TRACE, head.trace),
        (RESULTS, head.results),
        (BLOB, head.comparison),
        (BLOB, head.modification),
    )
    return [(what, bytes.fromhex(digest)) for what, digest in parts if digest]


def documents_of(unit: UnitRow) -> Iterator[Reference]:
    pairs = ((key.rpartition("="), value.split()[:1]) for key, value in unit.annotations.items())
    return _real(
        (value[0], bytes.fromhex(name)) for (scope, _, name), value in pairs if scope == ATTACHED
    )


def without_documents(unit: UnitRow) -> UnitRow:
    notes = {k: v for k, v in unit.annotations.items() if k.rpartition("=")[0] != ATTACHED}
    return unit._replace(annotations=notes)


def marked_steps(unit: UnitRow) -> list[bytes]:
    """Those that are never reused."""
    keys = (key.rpartition("=") for key in unit.annotations)
    return [bytes.fromhex(name) for scope, _, name in keys if scope == ALWAYS_RUN]


def named_by(reader: Reader, what: int, digest: bytes) -> Iterator[Reference]:
    """The files of one of a run's records."""
    found: list[tuple[str | None, bytes]] = []
    if what == CONTAINER:
        container = reader.record(Container, digest.hex())
        found += ((entry.digest, entry.path) for entry in container.entries if entry.stored)
        found += ((stream, b"/dev/stdin") for stream in container.streams)
    elif what == TRACE:
        versions = reader.record(Trace, digest.hex()).versions
        found += ((version.digest, version.path) for version in versions if version.stored)
    elif what == RESULTS:
        results = reader.record(Results, digest.hex())
        found += ((entry.digest, entry.path) for entry in results.written if entry.stored)
        found += [(results.stdout, b"/dev/stdout"), (results.stderr, b"/dev/stderr")]
    return _real(found)


def _real(found: Iterable[tuple[str | None, bytes]]) -> Iterator[Reference]:
    return ((bytes.fromhex(digest), path) for digest, path in found if digest and digest != EMPTY)
