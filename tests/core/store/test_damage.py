"""One test for each damage."""

import random
import shutil

import pytest

import scicase
from scicase.api.run import stored_run
from tests.support.effort import sample

DATA = random.Random(1).randbytes(600_000)


@pytest.fixture
def lab(lab):
    """e1 needs no data, and e2's pack is nearly all data."""
    (lab.work / "data").write_bytes(DATA)
    lab.audit("cksum < /dev/null").annotate(note="kept")
    lab.audit("cksum data")
    return lab


def pack_of_e2(lab):
    return next(pack for pack in lab.home.rglob("*.pack") if DATA[:999] in pack.read_bytes())


def flip_a_bit(pack):
    data = bytearray(pack.read_bytes())
    data[data.index(DATA[300_000:300_020])] ^= 4
    pack.write_bytes(data)


def losses(report):
    return [(loss.run, [path.rpartition("/")[2] for path in loss.paths]) for loss in report.losses]


def assert_only_e2_is_hit(lab, fault, paths):
    done = lab.cli("check")
    assert (done.returncode, fault in done.stdout, b"check --repair" in done.stdout) == (
        1,
        True,
        True,
    )
    assert losses(scicase.check(home=lab.home)) == [("e2", paths)]
    refused = lab.cli("repeat", "e2")
    assert (refused.returncode, refused.stdout, b"scicase check" in refused.stderr) == (
        125,
        b"",
        True,
    )
    repaired = scicase.check(repair=True, home=lab.home)
    assert (repaired.faults, losses(repaired)) == ((), [("e2", paths)])
    assert lab.unit.repeat("e1").verdict == "repeatable"
    with pytest.raises(scicase.StoreError, match="Nothing is freed"):
        scicase.gc(home=lab.home)


def test_a_flipped_bit(lab):
    flip_a_bit(pack_of_e2(lab))
    assert_only_e2_is_hit(lab, b"wrong bytes in 1 record", ["data"])
    lab.audit("cksum data; true")  # The same file again mends the older run.
    assert scicase.check(home=lab.home).ok
    assert lab.unit.repeat("e2").verdict == "repeatable"


def test_a_truncated_pack(lab):
    pack = pack_of_e2(lab)
    pack.write_bytes(pack.read_bytes()[:300_000])
    assert_only_e2_is_hit(lab, b"cut short", [])
    lab.unit.remove("e2")
    scicase.gc(home=lab.home)
    assert scicase.check(home=lab.home).ok


def test_a_missing_pack(lab):
    pack = pack_of_e2(lab)
    shutil.move(pack, lab.top / "backup")
    assert_only_e2_is_hit(lab, b"is missing", [])
    shutil.move(lab.top / "backup", pack)
    assert scicase.check(repair=True, home=lab.home).ok
    assert lab.unit.repeat("e2").verdict == "repeatable"


def test_a_new_run_does_not_rely_on_a_missing_pack(lab):
    pack_of_e2(lab).unlink()
    assert lab.unit.repeat(lab.audit("cksum data")).verdict == "repeatable"


@pytest.mark.parametrize("after_gc", [False, True])
@pytest.mark.parametrize(
    "harm", sample(["rm catalogue.sqlite", "seq 9999 > catalogue.sqlite"], ": > catalogue.sqlite")
)
def test_a_lost_database(lab, harm, after_gc):
    lab.unit.annotate(title="Study")
    lab.unit.attach(lab.work / "data")
    lab.unit.remove(lab.audit("true"))
    scicase.remove(scicase.create("gone", home=lab.home).name, home=lab.home)
    if after_gc:
        scicase.gc(home=lab.home)
    lab.unit.run("e2").annotate(note="later")
    before = lab.json("list"), lab.json("units"), lab.json("attach")
    lab.shell(f"cd {lab.home}/store; {harm}")
    for verb in ("list", "gc", "check"):
        done = lab.cli(verb)
        assert (done.returncode, b"check --repair" in done.stdout + done.stderr) == (1, True)
    assert lab.cli("check", "--repair").returncode == 0
    assert (lab.json("list"), lab.json("units"), lab.json("attach")) == before
    assert lab.cli("repeat", "e2", "--check").returncode == 0
    assert lab.json("show")["id"] == "e4"


def test_an_older_database_does_not_let_gc_take_newer_runs(lab):
    catalogue = lab.home / "store/catalogue.sqlite"
    older = catalogue.read_bytes()
    lab.audit("echo newer")
    catalogue.write_bytes(older)
    assert b"older copy" in lab.cli("gc").stderr
    assert b"check --repair" in lab.cli("check").stdout
    lab.cli("check", "--repair")
    assert lab.cli("cat", "e3", "/dev/stdout").stdout == b"newer\n"


def test_a_changed_row_in_the_database(lab):
    catalogue = lab.home / "store/catalogue.sqlite"
    catalogue.write_bytes(catalogue.read_bytes().replace(b"cksum data", b"cksum dada"))
    assert b"does not agree" in lab.cli("check").stdout
    assert lab.cli("check", "--repair").returncode == 0
    assert lab.json("show", "e2")["command"][-1] == "cksum data"


def test_a_damaged_trace_is_found_before_a_repeat_runs(lab):
    run = lab.audit("echo ran")
    place = stored_run(run).store.catalogue.locate(bytes.fromhex(stored_run(run).head.trace))
    (pack,) = lab.home.rglob(f"{place.pack}.pack")
    data = bytearray(pack.read_bytes())
    data[place.offset + place.length - 9] ^= 4
    pack.write_bytes(data)
    refused = lab.cli("repeat", run.id)
    assert (refused.returncode, refused.stdout, b"damaged" in refused.stderr) == (125, b"", True)
