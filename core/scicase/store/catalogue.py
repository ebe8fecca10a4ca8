"""SQLite: the index of packed objects, the sciunits and their runs, and the files seen before."""

import contextlib
import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from scicase.record import Head
from scicase.store import codec
from scicase.store.layout import Layout
from scicase.store.packs import CHUNK, Location

_WAIT_FOR_LOCK_SECONDS = 120
_SCHEMA = """
CREATE TABLE IF NOT EXISTS objects (
    digest BLOB PRIMARY KEY, kind INTEGER, size INTEGER, pack TEXT, offset INTEGER, length INTEGER
) WITHOUT ROWID;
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


class RunRow(NamedTuple):
    number: int
    head: Head
    annotations: dict[str, str]


class Catalogue:
    """Thread-safe. It keeps the rollback journal, since WAL is unsafe on NFS home folders."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._lock = threading.RLock()
        with layout.failures():
            self._db = sqlite3.connect(
                layout.catalogue,
                _WAIT_FOR_LOCK_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        if not self._query("SELECT 1 FROM sqlite_master WHERE name = 'settings'"):
            with self.transaction():
                for statement in _SCHEMA.split(";"):
                    self._query(statement)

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
    def transaction(self) -> Iterator[None]:
        with self._lock, self._layout.failures():
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def locate(self, digest: bytes) -> Location | None:
        rows = self._query("SELECT * FROM objects WHERE digest = ?", digest)
        return Location(*rows[0]) if rows else None

    def add_objects(self, locations: Iterable[Location]) -> None:
        """Where one digest was packed in two ways, the more direct kind wins."""
        self._db.executemany(
            "INSERT INTO objects VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (digest) DO UPDATE "
            "SET kind = ?2, size = ?3, pack = ?4, offset = ?5, length = ?6 WHERE ?2 < kind",
            locations,
        )

    def chunk_bytes(self) -> int:
        return int(self._query("SELECT total(size) FROM objects WHERE kind = ?", CHUNK)[0][0])

    def known_digest(self, file: bytes, state: bytes) -> bytes | None:
        rows = self._query(
            "SELECT digest FROM known_files WHERE file = ? AND state = ?", file, state
        )
        return rows[0][0] if rows else None

    def add_known_files(self, rows: Iterable[tuple[bytes, bytes, bytes]]) -> None:
        self._db.executemany("INSERT OR REPLACE INTO known_files VALUES (?, ?, ?)", rows)

    def units(self) -> list[UnitRow]:
        rows = self._query("SELECT name, uuid, annotations FROM units ORDER BY name")
        return [UnitRow(name, uuid, json.loads(notes)) for name, uuid, notes in rows]

    def put_unit(self, unit: UnitRow) -> None:
        self._query(
            "INSERT INTO units VALUES (?1, ?2, 0, ?3) "
            "ON CONFLICT (name) DO UPDATE SET annotations = ?3",
            unit.name,
            unit.uuid,
            json.dumps(unit.annotations),
        )

    def runs(self, unit: str, number: int | None = None) -> list[RunRow]:
        first, last = (1, 1 << 62) if number is None else (number, number)
        rows = self._query(
            "SELECT number, head, annotations FROM runs "
            "WHERE unit = ? AND number BETWEEN ? AND ? ORDER BY number",
            unit,
            first,
            last,
        )
        return [RunRow(n, codec.decode(Head, head), json.loads(notes)) for n, head, notes in rows]

    def add_run(self, unit: str, head: Head) -> int:
        with self.transaction():
            self._query("UPDATE units SET last_run = last_run + 1 WHERE uuid = ?", unit)
            number: int = self._query("SELECT last_run FROM units WHERE uuid = ?", unit)[0][0]
            self._query("INSERT INTO runs VALUES (?, ?, ?, '{}')", unit, number, codec.encode(head))
        return number

    def set_head(self, unit: str, number: int, head: Head) -> None:
        sql = "UPDATE runs SET head = ? WHERE unit = ? AND number = ?"
        self._query(sql, codec.encode(head), unit, number)

    def set_run_annotations(self, unit: str, number: int, annotations: Mapping[str, str]) -> None:
        sql = "UPDATE runs SET annotations = ? WHERE unit = ? AND number = ?"
        self._query(sql, json.dumps(annotations), unit, number)

    def setting(self, name: str) -> str | None:
        rows = self._query("SELECT value FROM settings WHERE name = ?", name)
        return rows[0][0] if rows else None

    def set_setting(self, name: str, value: str) -> None:
        self._query("INSERT OR REPLACE INTO settings VALUES (?, ?)", name, value)
