"""Seeded scripts of file operations: the record and the repeat must match what really happened."""

import os
import random

import pytest

from scicase.api.run import stored_run
from tests.support.effort import seeds, slow_after
from tests.support.lab import container_of, trace_of

FOLDERS = ["", "", "d/", "e/", "d/s/", "l/"]
SET_UP = (
    "mkdir -p d/s e; ln -s d l; for f in a b d/a d/s/b e/c; do echo was $f > $f; done;"
    "ln a e/a; ln -s ../b d/c; seq 60000 > e/b"
)
OPERATIONS = [
    "cksum {f}",
    "echo {n} > {f}",
    "/bin/echo {n} >> {f}",
    "echo {n} >> {f}",
    "tac < {f} > out{n}",
    "cp {f} {g}",
    "mv -T {f} {g}",
    "mv -T {d} {e}",
    "ln {f} {g}",
    "ln -sfT {f} {g}",
    "rm {f}",
    "rm -r {d}",
    "mkdir {d}",
    "sed -i 1s/^/{n}/ {f}",
    "truncate -s {n} {f}",
    "printf {n} 1<> {f}",
    "chmod 750 {f}",
    "touch {f}",
    "stat -c '%F %a' {f}",
    "echo {d}/*",
    "command exec 7>> {f}",
    "echo {n} >&7",
]


def script_for(seed):
    chance = random.Random(seed)
    lines = ["exec 2> /dev/null 7> /dev/null"]
    for n in range(40):
        f, g = (chance.choice(FOLDERS) + chance.choice("abc") for _ in "fg")
        d, e = (chance.choice(["d", "e", "d/s", "e/s", "l"]) for _ in "de")
        lines.append(f"{{ {chance.choice(OPERATIONS).format(f=f, g=g, d=d, e=e, n=n)}; }}; echo $?")
    return "\n".join(lines)


def files_in(folder):
    found = (os.path.join(top, name) for top, _, names in os.walk(folder) for name in names)
    return {path: read(path) for path in found if not os.path.islink(path)}


def read(path):
    with open(path, "rb") as file:
        return file.read()


@pytest.mark.parametrize("seed", slow_after(2, seeds(6)))
def test_record_and_repeat_match_reality(lab, seed):
    lab.shell(SET_UP)
    before = files_in(lab.work)
    run = lab.audit(script_for(seed), shell=["bash", "dash"][seed % 2])
    after = files_in(lab.work) | {str(p): p.read_bytes() for p in lab.top.glob("[abc]")}
    lab.empty()

    assert run.warnings == ()
    assert {f.path: run.read(f.path, before=True) for f in run.inputs}.items() <= before.items()
    outputs = {f.path: run.read(f.path) for f in run.outputs}
    assert outputs.items() <= after.items()
    # What is not an output must be an original: untouched, or unseen inside a folder that moved.
    seen = {os.fsdecode(entry.path) for entry in container_of(run).entries}
    for path in after.keys() - outputs.keys():
        unseen_link = path not in seen and os.path.basename(path) == "a"
        assert after[path] in before.values() or unseen_link, path

    for fast, backend in ((False, "namespace"), (True, "namespace"), (False, "redirect")):
        again = lab.unit.repeat(run, fast=fast, backend=backend)
        assert (again.verdict, again.differences) == ("repeatable", ())
        assert again.isomorphic is (None if fast else True), again.first_difference


@pytest.mark.parametrize("seed", range(100, 108))
def test_a_reader_never_depends_on_a_later_write(lab, seed):
    """Each `cksum` prints what it really saw, which must be the version that it depends on."""
    lab.shell(SET_UP)
    run = lab.audit(script_for(seed).replace("echo $?", "cksum a b d/a >> ../sums 7>&-"))
    trace, seen = trace_of(run), []
    for process in (p for p in trace.processes if p.argv == (b"cksum", b"a", b"b", b"d/a")):
        for version in (trace.versions[index] for index in process.reads):
            assert all(
                trace.processes[w - 1].started_ns < process.ended_ns for w in version.writers
            )
            if version.path.startswith(bytes(lab.work)):
                seen.append(stored_run(run).store.reader.read(version.digest))
    sums = {lab.call(["cksum"], stdin=data).stdout.split()[0] for data in set(seen)}
    assert sums == {line.split()[0] for line in (lab.top / "sums").read_bytes().splitlines()}
