"""A run's container as an image: one tar in both the OCI layout and Docker's own."""

import gzip
import hashlib
import json
import os
import re
import stat
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import IO, Any

from scicase.control import Meter
from scicase.errors import IncompleteContainerError, UsageError
from scicase.exchange.bundle import Bundle
from scicase.filestate import KERNEL_FOLDERS
from scicase.modify.supply import wanted_files
from scicase.provenance.lookup import find_file
from scicase.record import EMPTY, Entry, Launch, Recorded
from scicase.store.reader import Reader
from scicase.text import printable, short_path, some

_MEDIA = "application/vnd.oci.image."
_ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}
_INPUT = b"/.scicase-input"
_SHELLS = b"/bin/sh", b"/usr/bin/dash", b"/usr/bin/bash", b"/bin/bash"
_BLOCK = 1 << 20
_LARGEST_PLACEHOLDER = 64 << 20
# Python looks at the size and time of a source that it does not read, so those must be right.
_FILLING = b"Scicase did not pack this file: the experiment never read it.\n" * (_BLOCK // 60)


class Image:
    """It refuses a run that no image can hold, and has `warnings` on what this one leaves out."""

    def __init__(self, bundle: Bundle) -> None:
        (self._run,) = bundle.manifest.runs
        self._reader = bundle.writer.reader()
        self._notes = dict(bundle.manifest.notes)
        self._name = name = f"e{self._run.number}"
        stem = re.sub(r"[^a-z0-9]+", "-", bundle.manifest.name.lower()).strip("-")
        self.tag = f"{stem or 'sciunit'}:{name}"
        container, trace, results = bundle.parts(self._run)[:3]
        if not (container and trace and results and self._run.head.packed):
            raise IncompleteContainerError(
                f"{name} holds no files.", "Choose a run that was packed."
            )
        launch = self._launch = container.launch
        if lacking := wanted_files(Recorded(container, trace, results, 0)):
            problem = (
                f"{name} holds only the digest of {self._some(e.path for e in lacking)}, which an "
                "image needs."
            )
            raise IncompleteContainerError(problem, "Export a run that holds all of its files.")
        if unfit := [
            e.path for e in container.entries if os.path.basename(e.path).startswith(b".wh.")
        ]:
            problem = (
                f"An image cannot hold {self._some(unfit)}: there, such a name means a deletion."
            )
            raise UsageError(problem, "Export it as a .sciunit file.")
        if container.stages:
            problem = f"{name} is composed of stages, each with its own root, and an image has one."
            raise UsageError(
                problem, "Export it as a .sciunit file, or each stage's run as an image."
            )
        if launch.starts:
            problem = f"{name} is made of single steps, which only Scicase can start."
            raise UsageError(
                problem, f"Export the whole run, e{self._run.head.parent}, or a .sciunit file."
            )
        large = [
            e.path for e in container.entries if e.is_placeholder and e.size > _LARGEST_PLACEHOLDER
        ]
        gone = {*large, *container.withheld_files}
        self._entries = [e for e in container.entries if e.path not in gone and e.path != b"/"]
        self._entries += [Entry(path, stat.S_IFDIR | 0o755, 0, 0, 0) for path in KERNEL_FOLDERS]
        self.warnings = [
            f"The image leaves out {self._some(large)}, which {name} never read."
        ] * bool(large)
        self._command = self._with_input(launch)

    def _some(self, paths: Iterable[bytes]) -> str:
        return some([short_path(path, self._launch.cwd) for path in paths])

    def _with_input(self, launch: Launch) -> list[bytes]:
        inputs = {
            d.number: d
            for d in launch.descriptors
            if d.kind == "file" or d.digest not in (None, EMPTY)
        }
        given = inputs.pop(0, None)
        if inputs:
            self.warnings.append(
                f"The image does not feed descriptor {min(inputs)}, as {self._name} was."
            )
        if given is None:
            return list(launch.argv)
        if given.digest:
            size = self._reader.size_of(bytes.fromhex(given.digest))
            self._entries.append(
                Entry(_INPUT, stat.S_IFREG | 0o644, size, 0, 0, digest=given.digest, stored=True)
            )
        source = _INPUT if given.digest else given.path
        for shell in _SHELLS:
            if (found := find_file(shell, self._entries)[1]) and found.stored:
                return [shell, b"-c", b'exec "$@" < "$0"', source, *launch.argv]
        self.warnings.append(
            f"The image has no shell to give the run its input. Pipe its {printable(source)} in."
        )
        return list(launch.argv)

    def blocks(self, room: str, meter: Meter) -> Iterator[bytes]:
        meter.start("writing", sum(entry.size for entry in self._entries))
        with tempfile.TemporaryFile(dir=room) as file:
            plain = hashlib.sha256()
            with gzip.GzipFile("", "wb", 3, file, mtime=0) as layer:
                for block in _tar(self._members(meter)):
                    plain.update(block)
                    layer.write(block)
            size = file.tell()
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            file.seek(0)
            described = {
                "mediaType": f"{_MEDIA}layer.v1.tar+gzip",
                "digest": f"sha256:{digest}",
                "size": size,
            }
            small = (
                (_plain_member(name, len(data)), [data])
                for name, data in self._documents(described, plain.hexdigest())
            )
            yield from _tar([*small, (_plain_member(_blob(described), size), _read(file))])

    def _members(self, meter: Meter) -> Iterator[tuple[tarfile.TarInfo, Iterable[bytes]]]:
        first_names: dict[int, str] = {}
        for entry in self._entries:
            info = tarfile.TarInfo(os.fsdecode(entry.path[1:]))
            info.mode = stat.S_IMODE(entry.mode) & ~(stat.S_ISUID | stat.S_ISGID)
            info.uid, info.gid = self._launch.uid, self._launch.gid
            info.pax_headers = {"mtime": "{}.{:09}".format(*divmod(max(entry.mtime_ns, 0), 10**9))}
            if entry.is_file and first_names.setdefault(entry.inode, info.name) == info.name:
                info.size = entry.size
                yield info, _contents(entry, self._reader, meter)
                continue
            if entry.is_file:
                info.type, info.linkname = tarfile.LNKTYPE, first_names[entry.inode]
            elif entry.target:
                info.type, info.linkname = tarfile.SYMTYPE, os.fsdecode(entry.target)
            elif entry.is_folder or stat.S_ISFIFO(entry.mode):
                info.type = tarfile.DIRTYPE if entry.is_folder else tarfile.FIFOTYPE
            else:
                continue
            yield info, ()

    def _documents(self, layer: dict[str, Any], diff_id: str) -> Iterator[tuple[str, bytes]]:
        launch, labels = (
            self._launch,
            {
                "title": "title",
                "description": "description",
                "authors": "authors",
                "licenses": "licence",
            },
        )
        config = _json(
            {
                "created": datetime.fromtimestamp(int(self._run.head.started), UTC).isoformat(),
                "architecture": _ARCHITECTURES.get(launch.machine, launch.machine),
                "os": "linux",
                "rootfs": {"type": "layers", "diff_ids": [f"sha256:{diff_id}"]},
                "config": {
                    "User": f"{launch.uid}:{launch.gid}",
                    "Env": [*map(os.fsdecode, launch.environment)],
                    "Cmd": [*map(os.fsdecode, self._command)],
                    "WorkingDir": os.fsdecode(launch.cwd),
                    "Labels": {
                        f"org.opencontainers.image.{k}": self._notes[n]
                        for k, n in labels.items()
                        if n in self._notes
                    },
                },
            }
        )
        of_config = _described("config", config)
        manifest = _json(
            {
                "schemaVersion": 2,
                "mediaType": f"{_MEDIA}manifest.v1+json",
                "config": of_config,
                "layers": [layer],
            }
        )
        names = {
            "io.containerd.image.name": f"docker.io/library/{self.tag}",
            "org.opencontainers.image.ref.name": self._name,
        }
        of_manifest = _described("manifest", manifest) | {"annotations": names}
        yield "oci-layout", _json({"imageLayoutVersion": "1.0.0"})
        yield "index.json", _json({"schemaVersion": 2, "manifests": [of_manifest]})
        yield (
            "manifest.json",
            _json([{"Config": _blob(of_config), "RepoTags": [self.tag], "Layers": [_blob(layer)]}]),
        )
        yield _blob(of_config), config
        yield _blob(of_manifest), manifest


def _contents(entry: Entry, reader: Reader, meter: Meter) -> Iterator[bytes]:
    filling = (_FILLING[: min(_BLOCK, entry.size - at)] for at in range(0, entry.size, _BLOCK))
    for block in reader.stream(entry.digest) if entry.stored and entry.digest else filling:
        meter.add(len(block))
        yield block


def _tar(members: Iterable[tuple[tarfile.TarInfo, Iterable[bytes]]]) -> Iterator[bytes]:
    for info, blocks in members:
        yield info.tobuf(tarfile.PAX_FORMAT)
        yield from blocks
        yield bytes(-info.size % tarfile.BLOCKSIZE)
    yield bytes(2 * tarfile.BLOCKSIZE)


def _plain_member(name: str, size: int) -> tarfile.TarInfo:
    info = tarfile.TarInfo(name)
    info.size = size
    return info


def _read(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_BLOCK), b"")


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _described(kind: str, data: bytes) -> dict[str, Any]:
    return {
        "mediaType": f"{_MEDIA}{kind}.v1+json",
        "digest": f"sha256:{hashlib.sha256(data).hexdigest()}",
        "size": len(data),
    }


def _blob(described: dict[str, Any]) -> str:
    return "blobs/" + str(described["digest"]).replace(":", "/")
