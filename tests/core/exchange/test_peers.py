"""What the real ReproZip and Sciunit have packed, and forgeries of it."""

import gzip
import io
import json
import os
import random
import sqlite3
import subprocess
import tarfile
import zipfile
from hashlib import blake2b

import pytest

import scicase
from scicase.api.run import stored_run
from tests.benchmarks.contenders import PEERS, offline
from tests.benchmarks.measuring import environment
from tests.support.archives import state_of
from tests.support.effort import seeds

CONFIGURATION = b"""version: "0.8"
runs:
- {argv: [/job], workingdir: /, architecture: x86_64, environ: {A: b}, exitcode: 0}
packages:
  - name: "libc6"
    version: "2"
    packfiles: false
"""


def peer(lab, script, cwd):
    env = environment(lab.top / "user") | {"PATH": f"/usr/bin:/bin:{PEERS}"}
    done = subprocess.run(
        offline(script), cwd=cwd, env=env, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stderr


def labels(nodes):
    return {label for node in nodes for label in (node.label, *labels(node.children))}


def tar_of(members, mode="w"):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as tar:
        for name, content in members:
            info = tarfile.TarInfo(name)
            if isinstance(content, bytes):
                info.size, info.mode = len(content), 0o6755
            else:
                info.type, info.linkname = content
            tar.addfile(info, io.BytesIO(content) if info.isreg() else None)
    return buffer.getvalue()


def first_version(*members):
    start = [("METADATA/version", b"REPROZIP VERSION 1\n"), ("METADATA/config.yml", CONFIGURATION)]
    return tar_of([*start, ("DATA/job", b"#!/bin/sh\n"), *members], "w:gz")


def opened(lab, data):
    (file := lab.top / "packed.rpz").write_bytes(data)
    return scicase.open(file)


@pytest.mark.needs("peers")
def test_a_real_bundle_opens_draws_and_repeats(lab):
    lab.shell(
        "seq 3 > 'in put'; printf '#!/bin/sh\\nsort -r -o middle in*\\ncp middle out; cat out; echo $1\\n' > run.sh; chmod +x run.sh"
    )
    peer(
        lab,
        "reprozip trace -d ../trace ./run.sh 'a b'; reprozip pack -d ../trace ../study.rpz",
        lab.work,
    )
    lab.empty()
    done = lab.cli("open", "../study.rpz")
    assert b"Warning: ReproZip recorded neither" in done.stderr
    run = lab.unit.run("e1")
    assert (lab.unit.name, run.kind, run.command, lab.names(run.inputs)) == (
        "study",
        "imported",
        ("./run.sh", "a b"),
        ["in put", "run.sh"],
    )
    assert {"sort", "cp", "in put", "middle", "out"} <= labels(run.graph("full").nodes)
    assert run.graph().export("svg").startswith(b"<?xml")
    with pytest.raises(scicase.IncompleteContainerError, match="did not keep"):
        run.read("out")
    first = lab.unit.repeat(run)
    assert (first.stdout, first.verdict, first.exit_code) == (b"3\n2\n1\na b\n", None, 0)
    assert lab.unit.repeat(first).verdict == "repeatable"
    assert lab.unit.repeat(run, give={"in put": b"7\n"}).stdout == b"7\na b\n"
    assert b"New: no run" in lab.cli("open", "../study.rpz").stderr
    lab.unit.export(lab.top / "on.sciunit")
    assert len(scicase.open(lab.top / "on.sciunit", home=lab.top / "other").runs()) == 4

    with (
        tarfile.open(lab.top / "study.rpz") as tar,
        zipfile.ZipFile(lab.top / "zipped.rpz", "w") as zipped,
    ):
        for member in tar:
            data, is_trace = tar.extractfile(member).read(), member.name.endswith("sqlite3")
            zipped.writestr(
                member.name + ".gz" * is_trace, gzip.compress(data) if is_trace else data
            )
    assert (
        scicase.open(lab.top / "zipped.rpz", home=lab.top / "third").run().processes
        == run.processes
    )


@pytest.mark.needs("peers")
def test_a_real_zip_of_sciunits_opens_and_repeats(lab):
    lab.shell("echo one > in")
    # Sciunit ignores /tmp. From the same mount it would link to the system's files, and so touch them.
    moved = f"mount --bind {lab.top} /mnt; cd /mnt/work; export HOME=/mnt/user"
    steps = "sciunit create study; sciunit exec cat in; sciunit exec echo two; sciunit copy -n"
    peer(lab, f"unshare -m sh -ec '{moved}; {steps}'", lab.work)
    unit = scicase.open(lab.top / "user/sciunit/study.zip")
    found = [(run.id, run.command, run.cwd) for run in unit.runs()]
    assert found == [("e1", ("cat", "in"), "/mnt/work"), ("e2", ("echo", "two"), "/mnt/work")]
    assert unit.run("e1").graph().nodes
    assert unit.repeat("e1").stdout == b"one\n"


def sciunit_zip(log):
    notes = {
        "cde.log": b"cd 'cde-root/w'\n",
        "provenance.cde-root.1.log": log,
        "cde-root/w/in put": b"1\n",
        "cde-root/w/job": b"",
        "cde-root/bin/tac": b"",
    }
    tar = tar_of((f"cde-package/{name}", data) for name, data in notes.items())
    key = blake2b(tar, digest_size=20).digest()
    tables = {
        "sciunit.db": (
            "revs(id, data)",
            (1, json.dumps({"cmd": ["./job"], "started": "2020-01-01T00:00:00Z"})),
        ),
        "vvpkg.db": ("cblocks(id, offset, size)", (key, 0, len(tar))),
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as zipped:
        for name, (table, row) in tables.items():
            database = sqlite3.connect(":memory:")
            database.execute(f"CREATE TABLE {table}")
            database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
            database.commit()
            zipped.writestr(f"p/{name}", database.serialize())
        zipped.writestr("p/e1.json", json.dumps([key.hex()]))
        zipped.writestr("p/vvpkg.bin", tar)
    return buffer.getvalue()


LOG = b"""# @agent: me
100 9 EXECVE 10 /w/job /w ["./job"]
100 10 SPAWN 11
101 10 EXECVE 11 /bin/tac /w ["tac", "in put"]
101 11 READ /w/in put
102 11 WRITE /w/out
102 11 EXIT
"""


def test_sciunits_provenance_log_gives_the_graph(lab):
    job, tac = opened(lab, sciunit_zip(LOG)).run().processes
    assert (job.argv, tac.argv, tac.parent) == (("./job",), ("tac", "in put"), job.id)
    assert [file.path for file in (*tac.read, *tac.wrote)] == ["/bin/tac", "/w/in put", "/w/out"]


def test_a_write_through_a_link_stays_inside_and_rights_are_dropped(lab):
    run = opened(
        lab,
        first_version(
            ("DATA/link", (tarfile.SYMTYPE, str(lab.work))), ("DATA/link/file", b"inside")
        ),
    ).run()
    assert (run.read(lab.work / "file"), os.listdir(lab.work)) == (b"inside", [])
    assert {entry.mode for entry in stored_run(run).container.entries if entry.is_file} == {
        0o100755
    }
    assert any("leaves out the files of libc6" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    ("member", "words"),
    [
        (("DATA/../../out", b"x"), "could lead out"),
        (("DATA/twin", (tarfile.LNKTYPE, "/etc/passwd")), "outside it"),
        (("DATA/job/below", b"x"), "below the file"),
        (
            ("METADATA/config.yml", b"runs: !!python/object/apply:os.system [true]"),
            "cannot be read",
        ),
    ],
)
def test_a_forged_bundle_is_refused(lab, member, words):
    with pytest.raises(scicase.UsageError, match=words):
        opened(lab, first_version(member))


def test_a_member_past_the_limit_is_refused_unread(lab):
    huge = tarfile.TarInfo("DATA/huge")
    huge.size = 2 * 10**12
    with pytest.raises(scicase.UsageError, match="the limit is"):
        opened(lab, huge.tobuf(tarfile.GNU_FORMAT))


@pytest.mark.parametrize("seed", seeds(2))
def test_any_damage_is_refused_or_harmless(lab, seed):
    chance = random.Random(seed)
    whole = [gzip.decompress(first_version()), sciunit_zip(LOG)][seed % 2]
    filled = [at for at, byte in enumerate(whole) if byte]
    lab.unit.runs()
    for _ in range(100):
        data, before = bytearray(whole), state_of(lab.home)
        data[chance.choice(filled)] = chance.randrange(256)
        try:
            assert (
                opened(lab, data[: chance.choice(filled)] if chance.random() < 0.2 else data)
                .run()
                .graph()
                .nodes
            )
        except scicase.UsageError:
            assert state_of(lab.home) == before
