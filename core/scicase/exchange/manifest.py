"""A sciunit, or some runs of it, as it travels. docs/sharing.md describes the stored form."""

from typing import Any, NamedTuple

from scicase.record import Comparison, Container, Head, Modification, Results, Trace
from scicase.store.stored_run import StoredRun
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


def parts_of_run(run: StoredRun) -> Parts:
    """Read anew, so that they are not kept in memory with the run."""
    loaded = run.unloaded()
    return Parts(**{name: getattr(loaded, name) for name in PART_KINDS if getattr(run.head, name)})


def with_parts(head: Head, parts: Parts, writer: Writer) -> Head:
    pairs = zip(Parts._fields, parts, strict=True)
    stored: dict[str, Any] = {name: part and writer.put_record(part).digest for name, part in pairs}
    held = [e.size for e in parts.container.entries if e.stored] if parts.container else []
    return head._replace(**stored, container_files=len(held), container_bytes=sum(held))


def files_of(parts: Parts) -> dict[str, int | None]:
    """The blobs that they name, with the sizes that they state."""
    container, trace, results = parts.container, parts.trace, parts.results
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
