"""A file is refused with the store left as it was, or opens to runs that nothing stumbles over."""

import contextlib
import os
import random
import struct
from pathlib import Path

import pytest
from blake3 import blake3

import scicase
from scicase.api.run import stored_run
from scicase.formats import FORMAT
from tests.support.archives import CHUNK, FIRST_LINE, RECIPE, SLICE, Archive, state_of
from tests.support.effort import seeds

GOLDEN = (Path(__file__).with_name("golden") / "format-1.sciunit").read_bytes()
SEEDS = seeds(2)
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    7,
    2**40,
    2**70,
    1.5,
    "",
    "/",
    "..",
    "/a/../..",
    "\0",
    "\x1b[2J",
    "\ud800",
    "0" * 64,
    [],
    [[]],
    {},
]


def refusal(lab, data):
    lab.unit.runs()
    before = state_of(lab.home)
    (file := lab.top / "x.sciunit").write_bytes(data)
    try:
        scicase.open(file)
    except scicase.UsageError as error:
        assert state_of(lab.home) == before
        assert str(error).replace("\n", "").isprintable()  # noqa: PT017
        return error.problem
    return None


def with_entries(name, *paths_and_modes):
    archive = Archive(GOLDEN)
    record = archive.record(name)
    entries = record[name == "container"]
    entries += [
        [path, mode, 0, 0, 0, "/etc" * (mode >> 12 == 10), 900] for path, mode in paths_and_modes
    ]
    entries.sort(key=lambda entry: os.fsencode(entry[0]))
    archive.replace(name, record)
    return archive


@pytest.mark.parametrize(
    ("name", "entries", "words"),
    [
        ("container", [("/../out", 0o100644)], "could lead out"),
        ("container", [("out", 0o100644)], "could lead out"),
        ("container", [("/link", 0o120777), ("/link/passwd", 0o100644)], "behind a link"),
        ("container", [("/twice", 0o120777), ("/twice", 0o40755)], "contradicts"),
        ("container", [("/dev", 0o120777)], "contradicts"),
        ("results", [("/work/../../out", 0o100644)], "could lead out"),
    ],
)
def test_no_path_leads_out(lab, name, entries, words):
    assert words in refusal(lab, with_entries(name, *entries).packed())


def test_set_uid_bits_and_control_codes_are_defused(lab):
    archive = with_entries("container", ("/rights\x1b[2J", 0o106755))
    archive.manifest[0], archive.head()[11] = "../\x1b]0;name\x07", ["\x1b[2Jwarning"]
    archive.head()[3] = ["\x1b[2J"]
    archive.manifest[2].append(["\x1b[2J", "\x1b[2J"])
    archive.manifest[3][0][2].append(["note", "\x1b[2J"])
    (lab.work / "x").write_bytes(archive.packed())
    for words in ("open x", "units", "list", "show e1 --all", "annotate", "review e1 --all"):
        done = lab.cli(*words.split())
        assert done.returncode == 0, done.stderr
        assert b"\x1b" not in done.stdout + done.stderr
    assert {
        e.mode for e in stored_run(lab.unit.run("e1")).container.entries if b"rights" in e.path
    } == {0o100755}


@pytest.mark.parametrize("kind", [CHUNK, RECIPE, SLICE])
def test_bytes_cannot_pose_as_others(lab, kind):
    archive, victim = Archive(GOLDEN), blake3(b"a file that the user audits later").digest()
    forged = struct.pack("<32sQ", bytes.fromhex(archive.add(b"forged bytes")), 12)
    archive.objects[victim] = kind, forged
    assert "do not match their digest" in refusal(lab, archive.packed())


def test_a_file_cannot_name_what_only_the_store_has(lab):
    mine = lab.audit("echo private > mine").outputs[0]
    archive = Archive(GOLDEN)
    archive.manifest[2].append([f"attached={b'x'.hex()}", f"{mine.digest} {mine.size}"])
    assert "lacks a file" in refusal(lab, archive.packed())


def test_what_is_past_the_limits_is_refused_before_it_is_unpacked(lab):
    archive = Archive(GOLDEN)
    archive.objects[bytes(range(32))] = RECIPE, struct.pack("<32sQ", bytes(32), 2 * 10**12)
    assert "the limit is 1.0 TB" in refusal(lab, archive.packed())
    archive = Archive(GOLDEN)
    archive.head()[13] = 10**7 + 1
    assert "the limit is 10,000,000" in refusal(lab, archive.packed())
    assert "larger than" in refusal(lab, FIRST_LINE + struct.pack("<3Q", 2**50, 1, 1))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "it is empty"),
        (b"<!DOCTYPE html><p>Sign in", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"a,b\n1,2\n", "no .sciunit file"),
        (GOLDEN.replace(b" 1\n", b" %d\n" % (FORMAT + 1), 1), f"has format {FORMAT + 1}"),
        (GOLDEN.replace(b"\n", b"\r\n"), "damaged"),
        (GOLDEN + b"\n", "follows its end"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named(lab, data, words):
    assert words in refusal(lab, data)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_cut_or_flipped_bit_is_refused(lab, seed):
    chance = random.Random(seed)
    for _ in range(25):
        at = chance.randrange(chance.choice([60, 2000, len(GOLDEN)]))
        assert refusal(lab, GOLDEN[:at])
        assert refusal(
            lab, GOLDEN[:at] + bytes([GOLDEN[at] ^ 1 << chance.randrange(8)]) + GOLDEN[at + 1 :]
        )


def mutate(chance, value):
    holder = value
    while (
        isinstance(inner := holder[place := chance.randrange(len(holder))], list)
        and inner
        and chance.random() < 0.9
    ):
        holder = inner
    alike = [odd for odd in ODD_VALUES if type(odd) is type(inner)]
    holder[place] = chance.choice(alike if alike and chance.random() < 0.8 else ODD_VALUES)
    return value


@pytest.mark.parametrize("seed", SEEDS)
def test_any_forged_record_is_refused_or_harmless(lab, seed):
    chance = random.Random(seed)
    for _ in range(60):
        archive, name = (
            Archive(GOLDEN),
            chance.choice(["manifest", "container", "trace", "trace", "results"]),
        )
        if name == "manifest":
            mutate(chance, archive.manifest)
        else:
            archive.replace(name, mutate(chance, archive.record(name)))
        if refusal(lab, archive.packed()):
            continue
        (unit,) = [unit for unit in scicase.units() if unit.uuid != lab.unit.uuid]
        for run in unit.runs():
            with contextlib.suppress(scicase.ScicaseError):
                assert None not in (
                    run.inputs,
                    run.outputs,
                    run.processes,
                    run.contents,
                    run.stdout,
                )
                assert run.graph().export("json")
        with contextlib.suppress(scicase.ScicaseError):
            unit.export(lab.top / "again.sciunit")
        scicase.remove(unit.name)
    assert scicase.check().ok
