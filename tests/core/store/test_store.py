import contextlib
import os
import random
import sqlite3

import pytest
from blake3 import blake3

import scicase
from scicase.record import Entry
from scicase.store import codec
from scicase.store.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "home")


def put(store, path, prefixes=()):
    with store.writer() as writer, open(path, "rb") as file:
        blobs = writer.put_file(file.fileno(), prefixes)
        writer.commit({}, lambda: None)
    return blobs


def write(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return tmp_path / "file"


@pytest.mark.parametrize("size", [0, 1, 16384, 16385, 262145, 9_000_000])
def test_bytes_come_back_under_their_blake3_name(store, tmp_path, size):
    data = random.Random(size).randbytes(size)
    (blob,) = put(store, write(tmp_path, data))
    assert (blob.digest, blob.size) == (blake3(data).hexdigest(), size)
    assert store.reader.read(blob.digest) == data


def test_a_byte_inserted_at_the_front_adds_about_one_chunk(store, tmp_path):
    data = random.Random(1).randbytes(12_000_000)
    put(store, write(tmp_path, data))
    before = store.bytes_on_disk()
    put(store, write(tmp_path, b"!" + data))
    assert store.bytes_on_disk() - before < 400_000


def test_prefixes_are_readable_and_can_later_be_stored_whole(store, tmp_path):
    data = random.Random(2).randbytes(700_000)
    lengths = [0, 5, 5, 300_000, 700_000]
    blobs = put(store, write(tmp_path, data), lengths)
    put(store, write(tmp_path, data[:300_000]), [5])
    assert [store.reader.read(b.digest) for b in blobs] == [*(data[:n] for n in lengths), data]


def test_holes_take_no_room_and_come_back_as_holes(store, tmp_path):
    with open(tmp_path / "sparse", "wb") as file:
        file.seek(50_000_000)
        file.write(b"middle")
        file.truncate(100_000_000)
    (blob,) = put(store, tmp_path / "sparse")
    with open(tmp_path / "back", "wb") as file:
        store.reader.write_into(file.fileno(), blob.digest, sparse=True)
    assert blake3((tmp_path / "back").read_bytes()).hexdigest() == blob.digest
    assert (tmp_path / "back").stat().st_blocks * 512 + store.catalogue.chunk_bytes() < 1_000_000


def test_a_flipped_bit_is_refused(store, tmp_path):
    (blob,) = put(store, write(tmp_path, random.Random(3).randbytes(5000)))
    (pack,) = (tmp_path / "home").rglob("*.pack")
    data = bytearray(pack.read_bytes())
    data[2000] ^= 1
    pack.write_bytes(data)
    with pytest.raises(scicase.StoreError, match="damaged"):
        store.reader.read(blob.digest)


def test_what_is_not_committed_leaves_nothing(store):
    with store.writer() as writer:
        writer.put_bytes(b"never committed")
    assert os.listdir(store.layout.packs) == []


def test_the_store_is_private_and_safe_on_nfs(store):
    assert os.stat(store.layout.root).st_mode & 0o777 == 0o700
    database = sqlite3.connect(store.layout.catalogue)
    assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)
    database.close()


def test_records_keep_bytes_that_are_not_utf8():
    entry = Entry(
        b"/\xff\xc3\xa9\xed\xb2\x80\n", 0o100644, 1, 2, 3, xattrs=((b"user.a", b"\0\xfe"),)
    )
    assert codec.decode(Entry, codec.encode(entry)) == entry


def test_a_bulk_stores_each_object_once_and_also_when_its_block_fails(store):
    old, new = (random.Random(seed).randbytes(3_000_000) for seed in (4, 5))
    with store.writer() as writer:
        writer.put_bytes(old)
        writer.commit({}, lambda: None)
    before = store.bytes_on_disk()
    with store.writer() as writer:
        with contextlib.suppress(KeyError), writer.in_bulk():
            blobs = [writer.put_bytes(data)[-1] for data in (old, new, new, b"last")]
            raise KeyError
        writer.commit({}, lambda: None)
    assert [store.reader.read(blob.digest) for blob in blobs] == [old, new, new, b"last"]
    assert store.bytes_on_disk() - before < 3_100_000


def test_a_recalled_file_outlasts_a_gc_and_one_that_was_collected_is_not_stored(store, tmp_path):
    kept, collected = (1, 1, 4, 0, 1), (1, 2, 4, 0, 1)
    with store.writer() as writer:
        for state, data in ((kept, b"kept"), (collected, b"gone")):
            writer.remember(state, writer.put_bytes(data)[-1], read_at_ns=10**18)
        writer.commit(None, lambda: None)
    with store.writer() as writer:
        found = writer.recall([kept, (1, 1, 4, 0, 2)])
        scicase.gc(home=tmp_path / "home")
        assert [(state, blob.stored) for state, blob in found.items()] == [(kept, True)]
        assert writer.reader().read(found[kept].digest) == b"kept"
        assert not any(blob.stored for blob in writer.recall([collected]).values())


def test_a_writers_reader_sees_what_is_put_after_it_was_made(lab):
    lab.audit("true")
    with Store(lab.home).writer() as writer:
        reader = writer.reader()
        (blob,) = writer.put_bytes(b"still in the buffer")
        assert reader.read(blob.digest) == b"still in the buffer"
