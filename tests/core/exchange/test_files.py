import os
import shutil
from pathlib import Path

import pytest

import scicase
from tests.support.archives import Archive

GOLDEN = Path(__file__).with_name("golden") / "format-1.sciunit"


def summary(unit):
    return [
        (
            r.id,
            r.uuid,
            r.parent,
            r.kind,
            r.verdict,
            r.command,
            dict(r.annotations),
            r.notes,
            r.inputs,
            r.outputs,
        )
        for r in unit.runs()
    ]


def test_runs_history_and_notes_arrive_and_repeat(lab, make_lab):
    lab.shell("seq 90000 > in; truncate -s 50M holes; echo paper > ../paper.txt")
    first = lab.audit(
        "for i in 1 2 3; do /bin/echo $i >> log; done; sort in holes | cksum; cat; touch ../ran",
        input=b"piped",
    )
    lab.unit.repeat(first, give={"in": b"other\n"}).annotate("in", note="<b>changed</b>")
    lab.unit.annotate(title="Sorting")
    lab.unit.attach(lab.top / "paper.txt")
    lab.unit.set_always_run("sort")
    assert lab.cli("export").returncode == 0
    (lab.top / "ran").unlink()
    other = make_lab()
    assert other.cli("open", str(lab.work / "default.sciunit")).returncode == 0
    assert not (lab.top / "ran").exists()
    unit = other.unit
    assert summary(unit) == summary(lab.unit)
    assert (unit.annotations, unit.always_run, unit.trusted) == (
        {"title": "Sorting"},
        ("sort",),
        False,
    )
    assert b"".join(unit.stream_attachment("paper.txt")) == b"paper\n"
    again = unit.repeat("e1")
    assert (again.id, again.verdict, again.isomorphic, again.warnings) == (
        "e3",
        "repeatable",
        True,
        (),
    )
    assert unit.repeat("e1", only=["sort"]).verdict == "repeatable"
    assert (lab.work / "default.sciunit").stat().st_size < first.container.bytes / 10
    assert lab.cli("export").returncode == 2


def test_a_later_copy_adds_its_new_runs_and_survives_a_repair(lab, make_lab):
    theirs, file = lab.unit, lab.top / "shared.sciunit"
    for word in "abc":
        lab.audit(f"echo {word}")
    theirs.export(file, ["e1", "e3"])
    other = make_lab()
    other.audit("true")
    ours = scicase.open(file, home=other.home)
    assert (ours.name, [run.id for run in ours.runs()]) == ("default-2", ["e1", "e3"])
    assert ours.repeat("e1", trust=True).id == "e4"
    ours.run("e1").annotate(note="ours")
    scicase.open(file, home=other.home)
    assert (len(ours.runs()), ours.trusted) == (3, True)

    theirs.repeat(theirs.repeat("e2"))
    theirs.run("e1").annotate(note="theirs", tags="new")
    theirs.export(file)
    scicase.open(file, home=other.home)
    found = [(run.id, run.parent, run.stdout) for run in ours.runs()]
    assert found[1:] == [
        ("e2", None, b"b\n"),
        ("e3", None, b"c\n"),
        ("e4", "e1", b"a\n"),
        ("e5", "e2", b"b\n"),
        ("e6", "e5", b"b\n"),
    ]
    assert (ours.run("e1").annotations, ours.trusted) == ({"note": "ours", "tags": "new"}, False)

    before = summary(ours)
    (other.home / "store/catalogue.sqlite").unlink()
    assert scicase.check(repair=True, home=other.home).ok
    assert summary(scicase.open("default-2", home=other.home)) == before


def test_a_removed_sciunit_can_be_opened_again(lab):
    lab.audit("echo kept")
    lab.unit.export(file := lab.top / "backup.sciunit")
    lab.audit("echo later")
    scicase.gc()
    scicase.remove("default")
    assert scicase.open(file).repeat("e1").id == "e2"
    (lab.home / "store/catalogue.sqlite").unlink()
    assert scicase.check(repair=True).ok
    assert [run.stdout for run in scicase.open("default").runs()] == [b"kept\n"] * 2


def test_nothing_of_the_runs_that_stay_behind_goes_out(lab):
    lab.audit("/bin/echo public >> log; /bin/echo confidential >> log")
    lab.shell("echo public > log")
    lab.audit("cat log").annotate(note="this one")
    lab.unit.export(file := lab.top / "one.sciunit", ["e2"])
    assert b"confidential" not in Archive(file.read_bytes()).unpacked()
    assert scicase.open(file, home=lab.top / "other").run("e2").read("log") == b"public\n"


def test_the_golden_file_opens_as_the_golden_store_does(lab):
    shutil.copytree(Path(__file__).parents[1] / "store/golden/format-1", lab.top / "golden/store")
    stored, opened = scicase.units(home=lab.top / "golden")[0], scicase.open(GOLDEN)
    assert summary(opened) == summary(stored) != []
    for ours, theirs in zip(opened.runs(), stored.runs(), strict=True):
        assert [ours.read(f.path) for f in ours.outputs] == [
            theirs.read(f.path) for f in theirs.outputs
        ]
    stored.export(lab.top / "again.sciunit")
    assert (
        Archive((lab.top / "again.sciunit").read_bytes()).manifest[:3]
        == Archive(GOLDEN.read_bytes()).manifest[:3]
    )


def test_a_failed_or_stopped_export_leaves_the_old_file(lab):
    lab.audit("true")
    (file := lab.work / "x.sciunit").write_text("old")
    control = scicase.Control(on_progress=lambda progress: control.stop())
    with pytest.raises(scicase.StoppedError):
        lab.unit.export(file, control=control)
    with pytest.raises(scicase.UsageError, match="Cannot write"):
        lab.unit.export(lab.work / "no/x.sciunit")
    assert (os.listdir(lab.work), file.read_text()) == (["x.sciunit"], "old")
