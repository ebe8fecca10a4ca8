"""The packages of conda environments."""

import contextlib
import os
from collections.abc import Iterable

from scicase.record import Package
from scicase.software.manager import Claim, Manager, modified_ns, read


class Conda(Manager):
    name = "conda"

    def __init__(self) -> None:
        self._prefixes: dict[bytes, bytes | None] = {b"/": None}
        self._claims: dict[bytes, dict[bytes, Claim]] = {}

    def owner(self, path: bytes) -> Claim | None:
        prefix = self._prefix_of(os.path.dirname(path))
        return self._index(prefix).get(path) if prefix else None

    def installed(self, name: str, place: bytes) -> Package | None:
        return next(
            (c.package for c in self._index(place).values() if c.package.name == name), None
        )

    def files(self, package: Package) -> Iterable[bytes]:
        return [path for path, c in self._index(package.place).items() if c.package == package]

    def _prefix_of(self, folder: bytes) -> bytes | None:
        if folder not in self._prefixes:
            is_prefix = os.path.isdir(folder + b"/conda-meta")
            self._prefixes[folder] = (
                folder if is_prefix else self._prefix_of(os.path.dirname(folder))
            )
        return self._prefixes[folder]

    def _index(self, prefix: bytes) -> dict[bytes, Claim]:
        if prefix not in self._claims:
            self._claims[prefix] = {}
            with contextlib.suppress(OSError):
                for name in sorted(os.listdir(prefix + b"/conda-meta")):
                    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
                        self._load(prefix, prefix + b"/conda-meta/" + name)
        return self._claims[prefix]

    def _load(self, prefix: bytes, record: bytes) -> None:
        import json

        facts, when = json.loads(read(record)), modified_ns(record)
        package = self.package(facts["name"], facts["version"], facts.get("license") or "", prefix)
        hashes = dict.fromkeys(facts.get("files", ()))
        for file in facts.get("paths_data", {}).get("paths", ()):
            # Installing writes the prefix into some files, which then have another hash.
            as_packaged = None if file.get("prefix_placeholder") else file.get("sha256")
            hashes[file["_path"]] = file.get("sha256_in_prefix") or as_packaged
        for path, digest in hashes.items():
            claim = Claim(package, f"sha256:{digest}" if digest else "", when)
            self._claims[prefix][os.path.join(prefix, os.fsencode(path))] = claim
