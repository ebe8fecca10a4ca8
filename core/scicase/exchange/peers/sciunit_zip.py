"""The zip that Sciunit's `copy -n` makes."""

import json
import os
import re
import shlex
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from datetime import datetime
from hashlib import blake2b
from typing import IO, Any

from scicase.control import Meter
from scicase.exchange.importer.validate import validated_manifest
from scicase.exchange.limits import (
    LARGEST_RECORD,
    MOST_RUNS,
    MalformedError,
    check_amount,
    check_record_size,
    require,
)
from scicase.exchange.manifest import Manifest, SharedRun
from scicase.exchange.peers.coarse_run import CoarseRun, database, launch_of
from scicase.exchange.peers.tar_tree import TarTree, tar_members
from scicase.record import Head
from scicase.store.writer import Writer

_ROOT = "cde-package/cde-root"
_NOTES = re.compile(r"cde-package/(cde\.log|cde\.uname|cde\.full-environment|provenance)[^/]*")
_NOT_RECORDED = (
    "Sciunit recorded neither the exit status, which is shown as 0, nor the outputs or what was "
    "printed or piped in, so the first repeat has nothing to be compared with.",
    "Sciunit recorded no pipes and no user, leaves out /tmp and some other files, and may have "
    "packed a file as the run left it. If a repeat lacks one, try --borrow. It is recorded "
    "in full.",
)


def project_in(zipped: zipfile.ZipFile) -> str | None:
    return next((os.path.dirname(n) for n in zipped.namelist() if n.endswith("/sciunit.db")), None)


def read_project(
    zipped: zipfile.ZipFile, folder: str, writer: Writer, room: str, meter: Meter
) -> Manifest:
    check_amount(sum(member.file_size for member in zipped.infolist()))

    def part(name: str) -> IO[bytes]:
        require(f"{folder}/{name}" in zipped.namelist(), f"it lacks {name}")
        if name != "vvpkg.bin":
            check_record_size(zipped.getinfo(f"{folder}/{name}").file_size)
        return zipped.open(f"{folder}/{name}")

    start = part("sciunit.db").read(16)
    require(start.startswith(b"SQLite"), "it is of an early Sciunit, which did not use SQLite yet")
    with database(part("sciunit.db"), room, ["revs"]) as found:
        revisions = found.execute("SELECT id, data FROM revs ORDER BY id").fetchmany(MOST_RUNS + 1)
    with database(part("vvpkg.db"), room, ["cblocks"]) as found:
        blocks = {
            key: place for key, *place in found.execute("SELECT id, offset, size FROM cblocks")
        }
    require(revisions, "it has no execution")
    identity, runs = uuid.uuid5(uuid.NAMESPACE_URL, f"sciunit:{folder!a}:{revisions[0]}"), []
    with tempfile.TemporaryFile(dir=room) as pool:
        shutil.copyfileobj(part("vvpkg.bin"), pool)
        pool.flush()
        for number, data in revisions:
            try:
                described, wanted = (
                    json.loads(data),
                    [*map(bytes.fromhex, json.load(part(f"e{number:d}.json")))],
                )
                started = datetime.fromisoformat(described["started"]).timestamp()
                check_amount(sum(blocks[key][1] for key in wanted))
                head = Head(
                    str(uuid.uuid5(identity, f"{number} {data}")),
                    "imported",
                    None,
                    (),
                    b"",
                    started,
                    exit_code=0,
                    warnings=_NOT_RECORDED,
                )
                with tempfile.TemporaryFile(dir=room) as tar:
                    tar.writelines(_joined(pool, blocks, wanted))
                    tar.seek(0)
                    runs.append(_run(number, described["cmd"], head, tar, writer, meter))
            except (KeyError, TypeError, IndexError, RecursionError):
                raise MalformedError("one of its executions is damaged") from None
    return validated_manifest(Manifest(os.path.basename(folder), str(identity), (), tuple(runs)))


def _joined(pool: IO[bytes], blocks: Mapping[bytes, Any], wanted: list[bytes]) -> Iterator[bytes]:
    for key in wanted:
        offset, size = blocks[key]
        check_record_size(size)
        block = os.pread(pool.fileno(), size, offset)
        require(
            len(key) == 20 and blake2b(block, digest_size=20).digest() == key,
            "some of its bytes do not match their digest",
        )
        yield block


def _run(
    number: int, command: list[str], head: Head, tar: IO[bytes], writer: Writer, meter: Meter
) -> SharedRun:
    tree, notes = TarTree(_ROOT, writer, meter), dict[str, bytes]()
    for info, source in tar_members(tar):
        if not tree.add(info, source) and source and (note := _NOTES.fullmatch(info.name)):
            notes[note[1]] = notes.get(note[1], b"") + source.read(LARGEST_RECORD)
    script = os.fsdecode(notes["cde.log"]).splitlines()
    cwd = next((shlex.split(line)[1] for line in script if line.startswith("cd ")), "cde-root")
    for path in [p for p in tree.entries if p.endswith(b".cde") and tree.entries[p].is_file]:
        del tree.entries[path]  # Its own wrappers.
    if not command:
        warning = (
            "It was an interactive session, whose commands Sciunit did not keep. Give one after --."
        )
        head = head._replace(warnings=(*head.warnings, warning))
    argv = [*map(os.fsencode, command or ["/bin/sh"])]
    environment = [v for v in notes.get("cde.full-environment", b"").split(b"\0") if b"=" in v]
    machine = re.findall(r"'([^']*)'", os.fsdecode(notes.get("cde.uname", b"'x86_64'")))[-1]
    folder = os.path.join(b"/", os.fsencode(cwd.partition("cde-root")[2] or "/"))
    run = CoarseRun(tree, launch_of(argv, folder, environment, machine))
    if not _replay(notes.get("provenance", b""), environment, run):
        head = head._replace(
            warnings=(
                *head.warnings,
                "Its provenance log is empty, so the graph has only the command.",
            )
        )
    return run.finish(number, head, writer)


def _replay(log: bytes, environment: list[bytes], run: CoarseRun) -> bool:
    """Paths and arguments are not quoted there, so a space in a program's path misleads."""
    events = re.findall(rb"^(\d{1,10}) (\d+) (READ-WRITE|READ|WRITE|SPAWN|EXECVE) (.*)$", log, re.M)
    for seconds, pid, event, rest in events:
        time_ns = int(seconds) * 10**9
        if event == b"SPAWN":
            if not run.knows(pid):
                run.spawn(pid, None, time_ns)
            run.spawn(rest.strip(), pid, time_ns)
        elif event == b"EXECVE":
            child, program, cwd, words = [*rest.split(b" ", 3), b"", b"", b""][:4]
            quoted = (
                re.findall(rb'"((?:[^"\\]|\\.)*)"', words)
                if words.startswith(b"[")
                else words.split()
            )
            if not run.knows(child):
                run.spawn(child, pid, time_ns)
            run.execute(
                child, os.path.join(cwd, program), quoted or [program], environment, cwd, time_ns
            )
        else:
            for access in event.split(b"-"):
                run.touch(pid, rest, time_ns, writes=access == b"WRITE")
    return bool(events)
