"""Takes a .sciunit file apart and puts it together by docs/sharing.md alone, so tests can forge one."""

import json
import struct
import zlib

import zstandard
from blake3 import blake3

FIRST_LINE = b"scicase sciunit 1\n"
CHUNK, RECIPE, SLICE = 1, 2, 3
HEAD_FIELDS = {"container": 16, "trace": 17, "results": 18, "comparison": 19, "modification": 20}


class Archive:
    def __init__(self, data):
        assert data.startswith(FIRST_LINE)
        assert blake3(data[:-32]).digest() == data[-32:]
        _, small, total = struct.unpack_from("<3Q", data, len(FIRST_LINE))
        at = len(FIRST_LINE) + 24
        self.manifest = json.loads(zstandard.decompress(data[at : at + small]))
        self.objects, at = {}, at + small
        assert at + total == len(data) - 32
        while at < len(data) - 32:
            kind, coding, digest, _, stored = struct.unpack_from("<BB32sII", data, at)
            payload = data[at + 42 : at + 42 + stored]
            self.objects[digest] = kind, zstandard.decompress(payload) if coding else payload
            at += 46 + stored

    def blob(self, digest):
        kind, payload = self.objects[digest]
        if kind == CHUNK:
            return payload
        parts = struct.iter_unpack("<32sQ", payload)
        return b"".join(
            self.blob(part)[:size] if any(part) else bytes(size) for part, size in parts
        )

    def add(self, data):
        chunks = [data[at : at + 200_000] for at in range(0, len(data), 200_000)]
        recipe = b"".join(struct.pack("<32sQ", blake3(c).digest(), len(c)) for c in chunks)
        self.objects[blake3(data).digest()] = RECIPE, recipe
        self.objects.update((blake3(chunk).digest(), (CHUNK, chunk)) for chunk in chunks)
        return blake3(data).hexdigest()

    def head(self, place=0):
        return self.manifest[3][place][1]

    def record(self, name, place=0):
        return json.loads(self.blob(bytes.fromhex(self.head(place)[HEAD_FIELDS[name]])))

    def replace(self, name, value, place=0):
        self.head(place)[HEAD_FIELDS[name]] = self.add(json.dumps(value).encode())

    def unpacked(self):
        return b"\0".join([json.dumps(self.manifest).encode(), *map(self.blob, self.objects)])

    def packed(self):
        records = b""
        for digest, (kind, payload) in self.objects.items():
            body = struct.pack("<BB32sII", kind, 0, digest, len(payload), len(payload)) + payload
            records += body + struct.pack("<I", zlib.crc32(body))
        manifest = json.dumps(self.manifest).encode()
        small = zstandard.compress(manifest)
        data = (
            FIRST_LINE
            + struct.pack("<3Q", len(manifest), len(small), len(records))
            + small
            + records
        )
        return data + blake3(data).digest()


def state_of(home):
    """All that the store holds, but for its locks."""
    store = home / "store"
    return {
        path: path.read_bytes()
        for path in [*store.glob("packs/*"), *store.glob("writers/*"), store / "catalogue.sqlite"]
    }
