"""Each format is pinned: the files in golden/ are never made anew."""

import hashlib
import json
import os
import platform
import shutil
import struct
import zlib
from pathlib import Path

import pytest
import zstandard
from blake3 import blake3

import scicase
from scicase.store import layout, migrations
from scicase.store.chunking import cut_bytes, cut_file
from tests.support.lab import trace_of
from tests.support.make_golden_store import TABLE

GOLDEN = Path(__file__).with_name("golden")
SPARSE = bytes(1 << 20) + b"after the hole"


@pytest.fixture
def golden(lab):
    shutil.copytree(GOLDEN / "format-1", lab.home / "store")
    return lab


def test_chunks_are_cut_where_they_always_were(tmp_path):
    data = hashlib.shake_256(b"scicase").digest(5_000_000)
    wanted = [int(word) for word in (GOLDEN / "chunk-lengths.txt").read_text().split()]
    (tmp_path / "file").write_bytes(data)
    with open(tmp_path / "file", "rb") as file:
        assert [len(p) for p in cut_file(file.fileno(), os.fstat(file.fileno()))] == wanted
    assert [len(piece) for piece in cut_bytes(data)] == wanted


@pytest.mark.parametrize("rebuilt", [False, True])
def test_the_golden_store_opens_whole(golden, rebuilt):
    if rebuilt:
        (golden.home / "store/catalogue.sqlite").unlink()
    assert scicase.check(repair=rebuilt, home=golden.home).ok
    scicase.gc(home=golden.home)
    (unit,) = scicase.units(home=golden.home)
    first, changed = unit.runs()
    assert (unit.name, unit.annotations) == ("study", {"title": "A study"})
    assert b"".join(unit.stream_attachment("paper.txt")) == b"A paper.\n"
    assert (first.id, first.command, first.stdout) == ("e1", ("./program",), b"done\n")
    assert (first.annotations, len(first.processes)) == ({"note": "naïve"}, 2)
    assert (first.read("table"), first.read("sparse")) == (TABLE, SPARSE)
    assert first.read("log", version=1) == TABLE[:100]
    assert (changed.id, changed.parent, changed.verdict) == ("e3", "e1", "unknown")
    assert changed.change.given == ("/tmp/study/table",)
    assert changed.notes[0].annotations == {"note": "reversed"}
    assert "program" in first.graph().export("dot").decode()
    if platform.machine() == "x86_64":
        again = unit.repeat(first)
        assert (again.id, again.verdict, again.isomorphic) == ("e5", "repeatable", True)


@pytest.mark.parametrize("way", ["store", "rebuilt", "file"])
def test_format_2_opens_whole(lab, way):
    if way == "file":
        unit = scicase.open(GOLDEN.parents[1] / "exchange/golden/format-2.sciunit", home=lab.home)
    else:
        shutil.copytree(GOLDEN / "format-2", lab.home / "store")
        if way == "rebuilt":
            (lab.home / "store/catalogue.sqlite").unlink()
        assert scicase.check(repair=way == "rebuilt", home=lab.home).ok
        (unit,) = scicase.units(home=lab.home)
    assert (lab.home / "store/format").read_text() == "scicase store 2\n"
    first, _, checker = unit.runs()
    assert first.read("table") == checker.read("table") == TABLE
    assert [file.path for file in checker.contents if file.packed_for == "dvc"] == [
        "/tmp/study/table"
    ]
    (tie,) = trace_of(checker).processes[0].ties
    assert (tie.kind, tie.name) == ("lock", b"/tmp/study/.dvc/config")
    if platform.machine() == "x86_64":
        assert unit.repeat(checker).verdict == "repeatable"


class OtherReader:
    """Written from docs/store.md alone."""

    def __init__(self, store):
        self.records, facts = {}, []
        for pack in (store / "packs").iterdir():
            data, at = pack.read_bytes(), 8
            assert data[:8] == b"SCIPACK1"
            while at < len(data):
                kind, coding, digest, _, length = struct.unpack_from("<BB32sII", data, at)
                end = at + 42 + length
                assert struct.unpack_from("<I", data, end) == (zlib.crc32(data[at:end]),)
                payload = (zstandard.decompress if coding else bytes)(data[at + 42 : end])
                self.records[digest] = min((kind, payload), self.records.get(digest, (9,)))
                facts += [json.loads(payload)] if kind == 4 else []
                at = end + 4
        self.facts = sorted(facts, key=lambda fact: fact["time"])

    def blob(self, digest):
        kind, data = self.records[digest]
        if kind > 1:
            parts = struct.iter_unpack("<32sQ", data)
            data = b"".join(self.blob(part)[:n] if any(part) else bytes(n) for part, n in parts)
        assert blake3(data).digest() == digest
        return data

    def files(self, head):
        _, entries, *_ = json.loads(self.blob(bytes.fromhex(head[16])))
        return {entry[0]: self.blob(bytes.fromhex(entry[12])) for entry in entries if entry[13]}


def test_another_reader_gets_at_the_golden_store():
    reader = OtherReader(GOLDEN / "format-1")
    assert {kind for kind, _ in reader.records.values()} == {1, 2, 3, 4}
    kinds = {"unit", "start", "run", "annotations", "removal", "snapshot"}
    assert {fact["fact"] for fact in reader.facts} == kinds
    assert all(reader.blob(digest) for digest, (kind, _) in reader.records.items() if kind < 4)
    ((name, _, _, last_run, ((number, head, _),)),) = reader.facts[0]["units"]
    assert (name, last_run, number) == ("study", 2, 1)
    files = reader.files(head)
    assert (files["/tmp/study/table"], files["/tmp/study/sparse"]) == (TABLE, SPARSE)


def test_another_reader_gets_at_what_is_written_today(lab):
    (lab.work / "table").write_bytes(TABLE)
    lab.audit("cksum table").annotate(note="kept")
    reader = OtherReader(lab.home / "store")
    unit, _, run, note = reader.facts
    assert (unit["name"], run["run"], note["changes"]) == ("default", 1, {"note": "kept"})
    assert reader.files(run["head"])[str(lab.work / "table")] == TABLE


def test_a_newer_format_is_refused_by_name(golden):
    (golden.home / "store/format").write_text("scicase store 7\n")
    with pytest.raises(scicase.StoreError, match=r"format 7.*\nUpgrade"):
        scicase.open(home=golden.home)


def test_migrations_run_in_order_and_go_on_after_a_failure(golden, monkeypatch):
    done = []

    def fail_once(root):
        done.append(2)
        if done.count(2) == 1:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(layout, "FORMAT", 3)
    monkeypatch.setattr(layout, "STARTING_FORMAT", 3)
    monkeypatch.setattr(migrations, "STEPS", {1: lambda root: done.append(1), 2: fail_once})
    with pytest.raises(scicase.StoreError, match="No space"):
        scicase.open(home=golden.home)
    assert len(scicase.open(home=golden.home).runs()) == 2
    assert (done, (golden.home / "store/format").read_text()) == ([1, 2, 2], "scicase store 3\n")


def test_a_store_from_a_backup_is_made_private_again(golden):
    (golden.home / "store").chmod(0o755)
    scicase.open(home=golden.home)
    assert (golden.home / "store").stat().st_mode & 0o777 == 0o700
