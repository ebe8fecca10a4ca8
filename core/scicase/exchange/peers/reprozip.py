"""ReproZip's .rpz, in both of its versions."""

import contextlib
import gzip
import os
import re
import sqlite3
import tarfile
import time
import uuid
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import yaml

from scicase.control import Meter
from scicase.exchange.importer.validate import validated_manifest
from scicase.exchange.limits import MOST_RUNS, MalformedError, check_amount, require
from scicase.exchange.manifest import Manifest, SharedRun
from scicase.exchange.peers.coarse_run import CoarseRun, database, launch_of
from scicase.exchange.peers.tar_tree import Member, TarTree, tar_members
from scicase.record import Head
from scicase.store.codec import as_bytes
from scicase.store.writer import Writer
from scicase.text import printable, some

VERSION = "METADATA/version"

_TABLES = "processes", "opened_files", "executed_files"
_LONGEST_CONFIGURATION = 256 << 20
_READ, _WRITE, _KILLED = 0x01, 0x02, 0x100
_NOT_RECORDED = (
    "ReproZip recorded neither the outputs nor what was printed or piped in, so the first repeat "
    "has nothing to be compared with.",
    "ReproZip recorded no pipes or deletions, and a folder may list fewer names than it did. In "
    "the graph, what was redirected to a file counts as the shell's. A repeat is recorded in full.",
)


def members_of_zip(zipped: zipfile.ZipFile) -> Iterator[Member]:
    check_amount(sum(member.file_size for member in zipped.infolist()))
    for member in zipped.infolist():
        with zipped.open(member) as source:
            yield tarfile.TarInfo(member.filename), source


def read_bundle(
    members: Iterator[Member], name: str, writer: Writer, room: str, meter: Meter
) -> Manifest:
    tree, texts, trace, made = TarTree("DATA", writer, meter), {}, None, time.time()
    with contextlib.ExitStack() as stack:
        for info, source in members:
            part = os.path.normpath(info.name)
            if source and part in (VERSION, "METADATA/config.yml"):
                texts[part], made = source.read(_LONGEST_CONFIGURATION), info.mtime or made
            elif source and part.removesuffix(".gz") == "METADATA/trace.sqlite3":
                plain: Any = gzip.GzipFile(fileobj=source) if part.endswith(".gz") else source
                trace = stack.enter_context(database(plain, room, _TABLES))
            elif source and part == "DATA.tar.gz":
                _add_all(source, tree)
            else:
                tree.add(info, source)
        require(len(texts) == 2, "it is no .sciunit file, and no whole bundle of ReproZip's")
        require(
            re.fullmatch(rb"REPROZIP VERSION [12]\s*", texts[VERSION]),
            "it is of a ReproZip that Scicase does not know",
        )
        text = texts["METADATA/config.yml"].decode("utf-8", "replace")
        identity = uuid.uuid5(uuid.NAMESPACE_URL, f"reprozip:{made}:{text}")
        configured = _configured_runs(text)
        warnings = (*_NOT_RECORDED, *_left_out(text, len(configured)))
        runs = []
        for number, described in enumerate(configured):
            head = Head(
                str(uuid.uuid5(identity, str(number))),
                "imported",
                None,
                (),
                b"",
                made,
                warnings=warnings,
            )
            runs.append(_run(number, described, head, tree, trace, writer))
    return validated_manifest(Manifest(name.removesuffix(".rpz"), str(identity), (), tuple(runs)))


def _add_all(source: IO[bytes], tree: TarTree) -> None:
    for info, data in tar_members(source):
        tree.add(info, data)


def _configured_runs(text: str) -> list[Any]:
    # The lists of files are long, and tell no more than the tar. BaseLoader makes only strings.
    runs = re.search(r"^runs:.*?(?=^[a-z_]+:|\Z)", text, re.M | re.S)
    try:
        found = yaml.load(runs[0], yaml.BaseLoader)["runs"] if runs else None
    except (yaml.YAMLError, RecursionError, TypeError, KeyError):
        raise MalformedError("its configuration cannot be read") from None
    if not isinstance(found, list) or not 0 < len(found) <= MOST_RUNS:
        raise MalformedError("its configuration has no run")
    return found


def _left_out(text: str, runs: int) -> Iterator[str]:
    packages = re.findall(
        r'name: "?([^"\n]+)"?\n(?: +(?:version|size):.*\n)* +packfiles: false', text
    )
    if packages:
        yield (
            f"The bundle leaves out the files of {some([*map(printable, packages)])}. Repeat with "
            "--borrow."
        )
    if runs > 1:
        yield (
            "Each of the bundle's runs starts from its files alone. If one needs another's "
            "outputs, add them with --give."
        )


def _run(
    number: int,
    described: Any,
    head: Head,
    tree: TarTree,
    trace: sqlite3.Connection | None,
    writer: Writer,
) -> SharedRun:
    try:
        environment = [
            as_bytes(name) + b"=" + as_bytes(value)
            for name, value in (described.get("environ") or {}).items()
        ]
        argv, cwd = [*map(as_bytes, described["argv"])], as_bytes(described["workingdir"])
        launch = launch_of(argv, cwd, environment, as_bytes(described["architecture"]).decode())
        launch = launch._replace(
            uid=int(described.get("uid", launch.uid)),
            gid=int(described.get("gid", launch.gid)),
            hostname=as_bytes(described.get("hostname", "localhost")),
        )
        code = (
            128 + int(described["signal"])
            if "signal" in described
            else int(described.get("exitcode", 0))
        )
        require(argv and cwd.startswith(b"/"), "its configuration cannot be read")
    except (KeyError, TypeError, AttributeError, ValueError):
        raise MalformedError("its configuration cannot be read") from None
    run = CoarseRun(tree, launch)
    try:
        if trace:
            _replay(trace, number, run)
    except (TypeError, AttributeError):
        raise MalformedError("its trace cannot be read") from None
    return run.finish(number + 1, head._replace(exit_code=code), writer)


def _replay(trace: sqlite3.Connection, number: int, run: CoarseRun) -> None:
    """Columns are taken by name, since ReproZip's versions differ in them."""
    events: list[tuple[int, str, dict[str, Any]]] = []
    for table in _TABLES:
        cursor = trace.execute(f"SELECT * FROM {table}")
        names = [column[0] for column in cursor.description]
        rows = (dict(zip(names, values, strict=True)) for values in cursor)
        events += (
            (int(row.get("timestamp", 0)), table, row)
            for row in rows
            if row.get("run_id", 0) == number
        )
    for time_ns, table, row in sorted(events, key=lambda event: event[0]):
        get = row.get
        if table == "processes" and get("is_thread"):
            run.add_thread(get("id"), get("parent"))
        elif table == "processes":
            code = get("exitcode") or 0
            run.spawn(
                get("id"),
                get("parent"),
                time_ns,
                128 + (code & 0x7F) if code & _KILLED else code & 0xFF,
            )
        elif table == "executed_files":
            argv, environment = (get(name, b"").split(b"\0")[:-1] for name in ("argv", "envp"))
            run.execute(
                get("process"), get("name", b""), argv, environment, get("workingdir", b""), time_ns
            )
        elif not get("is_directory"):
            for bit in (_READ, _WRITE):
                if get("mode", 0) & bit:
                    run.touch(get("process"), get("name", b""), time_ns, writes=bit == _WRITE)
