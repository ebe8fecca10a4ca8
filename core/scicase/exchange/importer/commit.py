"""Lets vetted runs into the store, all or none. Those that it has already are left as they are."""

import uuid
from collections.abc import Callable, Iterable
from itertools import count

from scicase.errors import StoreError
from scicase.exchange.importer.objects import ObjectImporter
from scicase.exchange.importer.validate import decoded, validated_parts
from scicase.exchange.limits import check_amount, check_record_size, require
from scicase.exchange.manifest import PART_KINDS, Manifest, Parts, SharedRun, files_of, with_parts
from scicase.record import Entry, Version
from scicase.store.catalogue import FOREIGN, REMOVED, RunRow, UnitRow, merged
from scicase.store.references import documents_of
from scicase.store.store import Store
from scicase.store.writer import Writer

Fetch = Callable[[Iterable[str]], None]
"""Gets those blobs into the intake, unless they are there."""

_RESERVED = "reserved="  # Followed by a run's UUID, for the number that it will have if it comes.


def inspected(manifest: Manifest, importer: ObjectImporter, fetch: Fetch) -> Manifest:
    """With every record vetted, and every file that they name at hand."""
    documents = [digest.hex() for digest, _ in documents_of(UnitRow("", "", dict(manifest.notes)))]
    fetch(documents)
    check_amount(sum(map(importer.size_of, documents)))
    return manifest._replace(runs=tuple(_inspected(run, importer, fetch) for run in manifest.runs))


def _inspected(run: SharedRun, importer: ObjectImporter, fetch: Fetch) -> SharedRun:
    digests = {name: digest for name in PART_KINDS if (digest := getattr(run.head, name))}
    fetch(digests.values())
    for digest in digests.values():
        check_record_size(importer.size_of(digest))
    reader = importer.writer.reader()
    found = Parts(
        **{name: decoded(PART_KINDS[name], reader.read(d)) for name, d in digests.items()}
    )
    parts = validated_parts(run.head, found)
    entries = [
        *(parts.container.entries if parts.container else ()),
        *(parts.results.written if parts.results else ()),
    ]
    check_amount(sum(entry.size for entry in entries if entry.stored))
    fetch(files := files_of(parts))
    sizes = {digest: importer.size_of(digest) for digest in files}
    described: list[Entry | Version] = [*entries, *(parts.trace.versions if parts.trace else ())]
    for file in described:
        require(
            not file.stored or sizes[file.digest or ""] == file.size,
            "a file in it has another size than it states",
        )
    return run._replace(head=with_parts(run.head, parts, importer.writer))


def admit(
    store: Store, writer: Writer, manifest: Manifest, is_foreign: bool
) -> tuple[UnitRow, list[int]]:
    """The sciunit, and the numbers of its new runs. Where both have a note, this store's stays."""
    catalogue = store.catalogue
    with catalogue.transaction():
        units = {unit.uuid: unit for unit in catalogue.units()}
        unit = units.get(manifest.uuid) or UnitRow(
            _free_name(manifest.name, units.values()), manifest.uuid, {}
        )
        present = {row.head.uuid: row for row in catalogue.runs(unit.uuid)}
        numbers = _numbers(manifest, unit, {key: row.number for key, row in present.items()})
        last_run = max(unit.last_run, *(number for number, _ in numbers.values()), 0)
        catalogue.set_last_run(unit.uuid, last_run)
    notes = {key: value for key, value in manifest.notes if key not in unit.annotations}
    notes |= {
        _RESERVED + key: str(number) for number, key in numbers.values() if key not in present
    }
    rows, added = [], []
    for number, head, more in manifest.runs:
        if known := present.get(head.uuid):
            if dict(more).keys() - known.annotations.keys():
                rows.append(known._replace(annotations=dict(more) | known.annotations))
            continue
        parent = None if head.parent is None else numbers[head.parent][0]
        rows.append(RunRow(numbers[number][0], head._replace(parent=parent), dict(more)))
        added.append(rows[-1].number)
        notes[_RESERVED + head.uuid] = ""
    notes |= {FOREIGN: "yes"} if added and is_foreign else {}

    def apply() -> None:
        now = store.unit(unit.name)
        if (now.uuid if now else None) != (unit.uuid if unit.uuid in units else None):
            raise StoreError(f"Sciunit '{unit.name}' has just been made or removed.", "Try again.")
        catalogue.put_unit(
            unit._replace(annotations=merged((now or unit).annotations, notes), last_run=last_run)
        )
        catalogue.set_setting(REMOVED + unit.uuid, "")
        for row in rows:
            catalogue.put_run(unit.uuid, row)

    fact = {
        "fact": "arrival",
        "unit": unit.uuid,
        "name": unit.name,
        "last_run": last_run,
        "changes": notes,
        "runs": rows,
    }
    writer.commit(fact, apply)
    return store.unit(unit.name) or unit, added


def _numbers(
    manifest: Manifest, unit: UnitRow, present: dict[str, int]
) -> dict[int, tuple[int, str]]:
    """By each number there, the one here, and the run's UUID. It is kept if it has not been
    given."""
    theirs = dict(manifest.absent) | {run.number: run.head.uuid for run in manifest.runs}
    parents = {run.head.parent for run in manifest.runs if run.head.parent is not None}
    for removed in parents - theirs.keys():
        theirs[removed] = str(uuid.uuid5(uuid.UUID(manifest.uuid), str(removed)))
    needed = parents | {run.number for run in manifest.runs}
    reserved = (
        (k.removeprefix(_RESERVED), v)
        for k, v in unit.annotations.items()
        if k.startswith(_RESERVED)
    )
    known = {key: int(number) for key, number in reserved} | present
    numbers, last = {}, unit.last_run
    for number, key in sorted(theirs.items()):
        if key in known:
            numbers[number] = known[key], key
        elif number > last or number in needed:
            last = max(number, last + 1)
            numbers[number] = last, key
    return numbers


def _free_name(name: str, units: Iterable[UnitRow]) -> str:
    taken = {unit.name for unit in units}
    return next(n for n in (name if i == 1 else f"{name}-{i}" for i in count(1)) if n not in taken)
