"""A sciunit, or some runs of it, as it travels. docs/sharing.md describes the stored form."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from scicase.record import PIPELINE, Comparison, Container, Head, Modification, Results, Trace
from scicase.store.reader import Reader
from scicase.store.writer import Writer

Notes = tuple[tuple[str, str], ...]


class SharedRun(NamedTuple):
    number: int
    head: Head
    notes: Notes = ()


class Manifest(NamedTuple):
    name: str
    uuid: str
    notes: Notes
    runs: tuple[SharedRun, ...]
    absent: tuple[tuple[int, str], ...] = ()  # The number and UUID of each run that stayed behind.


class Parts(NamedTuple):
    """The records that a head names, by the same names."""

    container: Container | None = None
    trace: Trace | None = None
    results: Results | None = None
    comparison: Comparison | None = None
    modification: Modification | None = None


PART_KINDS: dict[str, type] = dict(
    zip(Parts._fields, (Container, Trace, Results, Comparison, Modification), strict=True)
)


def load_parts(reader: Reader, head: Head) -> Parts:
    digests = ((kind, getattr(head, name)) for name, kind in PART_KINDS.items())
    return Parts(*(digest and reader.record(kind, digest) for kind, digest in digests))


def with_parts(head: Head, parts: Parts, writer: Writer) -> Head:
    pairs = zip(Parts._fields, parts, strict=True)
    stored: dict[str, Any] = {name: part and writer.put_record(part).digest for name, part in pairs}
    held = [e.size for e in parts.container.entries if e.stored] if parts.container else []
    return head._replace(**stored, container_files=len(held), container_bytes=sum(held))


def files_of(parts: Parts) -> dict[str, int | None]:
    """The blobs that they name, with the sizes that they state."""
    container, trace, results = parts[:3]
    found: dict[str | None, int | None] = {}
    if container:
        found.update(dict.fromkeys(container.streams))
    if results:
        found.update({results.stdout: None, results.stderr: None})
    for described in (
        container and container.entries,
        trace and trace.versions,
        results and results.written,
    ):
        found.update((file.digest, file.size) for file in described or () if file.stored)
    return {digest: size for digest, size in found.items() if digest}


def credits_in(reader: Reader, heads: Iterable[Head]) -> list[str]:
    """The authors of the stages of those that are composed."""
    digests = (head.container for head in heads if head.cwd == PIPELINE)
    containers = (reader.record(Container, digest) for digest in digests if digest)
    return [name for c in containers for stage in c.stages for name in stage.origin.authors]
