"""SQLite: the index of packed objects, the sciunits and their runs, and the files seen before."""

import contextlib
import json
import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from scicase.errors import StoreError
from scicase.record import Head
from scicase.store import codec
from scicase.store.layout import REPAIR, Layout
from scicase.store.packs import CHUNK, Location, pack_names
from scicase.text import printable

OPEN_UNIT, REMOVED = "open_unit", "removed "
"""Names of settings. The second is followed by a sciunit's UUID."""

FOREIGN = "origin=foreign"
"""Among the annotations of someone else's sciunit, until the user trusts it."""

_WAIT_FOR_LOCK_SECONDS = 120
_MOST_VALUES = 500
_SCHEMA = """
CREATE TABLE IF NOT EXISTS objects (
    digest BLOB PRIMARY KEY, kind INTEGER, size INTEGER, pack TEXT, offset INTEGER, length INTEGER
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS packs (name TEXT PRIMARY KEY, size INTEGER) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS units (
    name TEXT PRIMARY KEY, uuid TEXT UNIQUE, last_run INTEGER, annotations TEXT
);
CREATE TABLE IF NOT EXISTS runs (
    unit TEXT, number INTEGER, head BLOB, annotations TEXT, PRIMARY KEY (unit, number)
);
CREATE TABLE IF NOT EXISTS known_files (
    file BLOB PRIMARY KEY, state BLOB, digest BLOB
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT);
"""


class UnitRow(NamedTuple):
    name: str
    uuid: str
    annotations: dict[str, str]
    last_run: int = 0


class RunRow(NamedTuple):
    number: int
    head: Head
    annotations: dict[str, str]


def merged(present: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    """Annotations. An empty value removes its key."""
    return {key: value for key, value in {**present, **changes}.items() if value}


class Catalogue:
    """Thread-safe. It keeps the rollback journal, since WAL is unsafe on NFS home folders."""

    def __init__(self, layout: Layout, draft: str | None = None) -> None:
        """`draft` is a path for a new one, which a repair fills."""
        self._layout = layout
        self._path = draft or layout.catalogue
        self._lock = threading.RLock()
        self._connect()
        if not self._has_tables():
            with self.transaction():
                # An empty catalogue beside packs would show no runs, and let gc remove them all.
                if not (draft or self._has_tables()) and pack_names(layout.packs):
                    raise StoreError(
                        f"The store in {printable(layout.home)} has lost its catalogue.", REPAIR
                    )
                for statement in _SCHEMA.split(";"):
                    self._query(statement)

    def _connect(self) -> None:
        with self._layout.failures():
            self._db = sqlite3.connect(
                self._path,
                timeout=_WAIT_FOR_LOCK_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
            self._db.text_factory = lambda data: data.decode(errors="replace")
            self._inode = os.stat(self._path).st_ino

    def _has_tables(self) -> bool:
        return bool(self._query("SELECT 1 FROM sqlite_master WHERE name = 'settings'"))

    def refresh(self) -> None:
        """A repair puts a new file in its place."""
        with self._lock, self._layout.failures():
            if not self._db.in_transaction and os.stat(self._path).st_ino != self._inode:
                self._db.close()
                self._connect()

    def __del__(self) -> None:
        if hasattr(self, "_db"):
            self._db.close()

    def _query(self, sql: str, *values: object) -> list[Any]:
        with self._lock:
            try:
                return self._db.execute(sql, values).fetchall()
            except sqlite3.Error as error:
                raise self._layout.explain(error) from error

    @contextlib.contextmanager
    def transaction(
        self, kind: Literal["DEFERRED", "IMMEDIATE", "EXCLUSIVE"] = "IMMEDIATE"
    ) -> Iterator[None]:
        with self._lock, self._layout.failures():
            self._db.execute(f"BEGIN {kind}")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def locate(self, digest: bytes) -> Location | None:
        rows = self._query("SELECT * FROM objects WHERE digest = ?", digest)
        return Location(*rows[0]) if rows else None

    def locate_many(self, digests: Sequence[bytes]) -> dict[bytes, Location]:
        rows = self._rows_with("SELECT * FROM objects WHERE digest", digests)
        return {row[0]: Location._make(row) for row in rows}

    def _rows_with(self, select: str, keys: Sequence[bytes]) -> Iterator[Any]:
        for start in range(0, len(keys), _MOST_VALUES):
            batch = keys[start : start + _MOST_VALUES]
            yield from self._query(f"{select} IN ({','.join('?' * len(batch))})", *batch)

    def add_objects(self, locations: Iterable[Location]) -> None:
        """Where one digest was packed in two ways, the more direct kind wins."""
        self._db.executemany(
            "INSERT INTO objects VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (digest) DO UPDATE "
            "SET kind = ?2, size = ?3, pack = ?4, offset = ?5, length = ?6 WHERE ?2 < kind",
            locations,
        )

    def objects(self, kind: int | None = None) -> list[Location]:
        """In the order in which they lie on the disk."""
        sql = "SELECT * FROM objects WHERE ?1 IS NULL OR kind = ?1 ORDER BY pack, offset"
        return [Location(*row) for row in self._query(sql, kind)]

    def forget_objects(self, digests: Iterable[bytes]) -> None:
        self._db.executemany("DELETE FROM objects WHERE digest = ?", ((d,) for d in digests))

    def move_objects(self, moves: Iterable[tuple[Location, Location]]) -> None:
        sql = "UPDATE objects SET pack = ?, offset = ? WHERE digest = ? AND pack = ?"
        self._db.executemany(
            sql, ((new.pack, new.offset, old.digest, old.pack) for old, new in moves)
        )

    def packs(self) -> dict[str, int]:
        return dict(self._query("SELECT name, size FROM packs"))

    def add_packs(self, sizes: Mapping[str, int]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO packs VALUES (?, ?)", sizes.items())

    def forget_packs(self, names: Sequence[str]) -> None:
        self._query(
            "DELETE FROM objects WHERE pack IN (SELECT value FROM json_each(?))", json.dumps(names)
        )
        self._db.executemany("DELETE FROM packs WHERE name = ?", ((name,) for name in names))

    def shrink(self) -> None:
        self._query("DELETE FROM known_files WHERE digest NOT IN (SELECT digest FROM objects)")
        self._query("VACUUM")

    def is_sound(self) -> bool:
        return self._query("PRAGMA integrity_check(1)") == [("ok",)]

    def chunk_bytes(self) -> int:
        return int(self._query("SELECT total(size) FROM objects WHERE kind = ?", CHUNK)[0][0])

    def known_digests(self, files: Sequence[bytes]) -> dict[tuple[bytes, bytes], bytes]:
        """By the file and the state that it was in."""
        rows = self._rows_with("SELECT file, state, digest FROM known_files WHERE file", files)
        return {(file, state): digest for file, state, digest in rows}

    def add_known_files(self, rows: Iterable[tuple[bytes, bytes, bytes]]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO known_files VALUES (?, ?, ?)", rows)

    def units(self) -> list[UnitRow]:
        self.refresh()
        rows = self._query("SELECT name, uuid, annotations, last_run FROM units ORDER BY name")
        with self._decoding():
            return [
                UnitRow(name, uuid, json.loads(notes), last) for name, uuid, notes, last in rows
            ]

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except codec.UnknownFieldError:
            raise self._layout.newer_data() from None
        except (ValueError, TypeError, AttributeError) as error:
            raise StoreError(
                f"The catalogue in {printable(self._layout.home)} is damaged.", REPAIR
            ) from error

    def put_unit(self, unit: UnitRow) -> None:
        self._query(
            "INSERT INTO units VALUES (?1, ?2, ?4, ?3) "
            "ON CONFLICT (name) DO UPDATE SET annotations = ?3",
            unit.name,
            unit.uuid,
            json.dumps(unit.annotations),
            unit.last_run,
        )

    def runs(self, unit: str, number: int | None = None) -> list[RunRow]:
        self.refresh()
        first, last = (1, 1 << 62) if number is None else (number, number)
        rows = self._query(
            "SELECT number, head, annotations FROM runs "
            "WHERE unit = ? AND number BETWEEN ? AND ? ORDER BY number",
            unit,
            first,
            last,
        )
        with self._decoding():
            return [
                RunRow(n, codec.decode(Head, head), json.loads(notes)) for n, head, notes in rows
            ]

    def runs_backwards(self, unit: str) -> Iterator[RunRow]:
        """Each is decoded only when it is reached."""
        sql = "SELECT number, head, annotations FROM runs WHERE unit = ? ORDER BY number DESC"
        for number, head, notes in self._query(sql, unit):
            with self._decoding():
                row = RunRow(number, codec.decode(Head, head), json.loads(notes))
            yield row

    def put_run(self, unit: str, run: RunRow) -> None:
        values = run.number, self._encoded(run.head), json.dumps(run.annotations)
        self._query("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", unit, *values)

    def remove(self, unit: str, numbers: Iterable[int] | None) -> None:
        """Without numbers, the sciunit itself."""
        if numbers is None:
            self._query(
                "DELETE FROM settings WHERE value IN (SELECT name FROM units WHERE uuid = "
                "?) AND name = ?",
                unit,
                OPEN_UNIT,
            )
            self.set_setting(REMOVED + unit, "yes")
            self._query("DELETE FROM runs WHERE unit = ?", unit)
            self._query("DELETE FROM units WHERE uuid = ?", unit)
        for number in numbers or ():
            self._query("DELETE FROM runs WHERE unit = ? AND number = ?", unit, number)

    def add_run(self, unit: str, head: Head) -> int:
        with self.transaction():
            self._query("UPDATE units SET last_run = last_run + 1 WHERE uuid = ?", unit)
            if not (rows := self._query("SELECT last_run FROM units WHERE uuid = ?", unit)):
                raise StoreError(
                    "The sciunit has just been removed.", "Make it again, or open another."
                )
            number: int = rows[0][0]
            self.put_run(unit, RunRow(number, head, {}))
        return number

    def set_last_run(self, unit: str, number: int) -> None:
        self._query("UPDATE units SET last_run = ? WHERE uuid = ?", number, unit)

    def set_head(self, unit: str, number: int, head: Head) -> None:
        sql = "UPDATE runs SET head = ? WHERE unit = ? AND number = ?"
        self._query(sql, self._encoded(head), unit, number)

    def _encoded(self, head: Head) -> bytes:
        self._layout.raise_format(codec.format_of(head))
        return codec.encode(head)

    def set_run_annotations(self, unit: str, number: int, annotations: Mapping[str, str]) -> None:
        sql = "UPDATE runs SET annotations = ? WHERE unit = ? AND number = ?"
        self._query(sql, json.dumps(annotations), unit, number)

    def setting(self, name: str) -> str | None:
        rows = self._query("SELECT value FROM settings WHERE name = ?", name)
        return rows[0][0] if rows else None

    def set_setting(self, name: str, value: str) -> None:
        self._query("INSERT OR REPLACE INTO settings VALUES (?, ?)", name, value)
