"""The version tree, and search."""

import pytest

import scicase
from tests.support.studies import OTHER_NAMES, audit_study


def test_a_new_audit_follows_the_last_and_says_what_changed(lab, monkeypatch):
    first = audit_study(lab)
    lab.unit.repeat(first, fast=True)
    lab.env |= {"SHLVL": "7"}
    same = audit_study(lab)
    lab.env |= {"SEED": "1"}
    monkeypatch.setenv("SCICASE_AUTHOR", "Field station")
    changed, elsewhere = audit_study(lab, weather="t\n1\n"), audit_study(lab, lab.top / "other")
    assert (same.parent, same.kind, same.verdict, same.summary) == (
        "e1",
        "audit",
        None,
        "same code and inputs",
    )
    assert (changed.parent, changed.summary) == ("e3", "changed weather.csv, other $SEED")
    assert (elsewhere.parent, changed.author) == (None, "Field station")
    assert [run.id for run in lab.unit.runs("user:station")] == ["e4", "e5"]

    lab.unit.remove(first, same)
    scicase.gc()
    lab.unit.export(lab.top / "one.sciunit", [changed])
    theirs = scicase.open(lab.top / "one.sciunit", home=lab.top / "theirs")
    assert (theirs.run().author, theirs.repeat("e4").verdict) == ("Field station", "repeatable")


def test_what_is_dull_folds_and_what_is_marked_does_not(lab):
    unit, run = lab.unit, lab.audit("echo $X")
    for _ in range(2):
        unit.repeat("e1", fast=True)
    for value in "abcd":
        run = unit.repeat(run, env={"X": value})
    lab.audit("echo $X")

    def rows(*query, **options):
        return [([r.id for r in e.runs], e.depth, e.change) for e in unit.log(*query, **options)]

    assert rows()[1:] == [
        (["e2", "e3"], 1, "2 exact repeats"),
        (["e4", "e5", "e6"], 1, "3 runs: X=a; X=b; X=c"),
        (["e7"], 2, "X=d"),
        (["e8"], 0, "audited again: same code and inputs"),
    ]
    lines = lab.cli("log").stdout.decode().splitlines()
    assert [line.split(" e")[0] for line in lines] == ["●", "├─⋮", "├─⋮", "│ └─●", "●"]
    assert len(rows(fold=False)) == len(lab.json("log", "--all")) == 8
    unit.run("e5").annotate(tags="figure 3, best")
    assert [ids for ids, _, _ in rows()[2:6]] == [["e4"], ["e5"], ["e6"], ["e7"]]
    assert [ids for ids, _, _ in rows("tag:best")] == [["e1"], ["e4"], ["e5"]]
    assert unit.run("Figure 3").id == lab.json("list", "tag:figure 3")[0]["id"] == "e5"
    unit.run("e6").annotate(tags="best")
    with pytest.raises(scicase.UsageError, match="e5 and e6 have the tag"):
        unit.run("best")


def test_search_by_words_and_by_example(lab):
    unit, first = lab.unit, audit_study(lab)
    unit.repeat(first, give={"weather.csv": b"t\n1\n"})
    unit.repeat(first, fast=True)
    audit_study(lab, lab.top / "other", OTHER_NAMES)
    lab.audit("sh join.sh 1; sh heat.sh")  # The same steps, but nothing flows between them.
    for query, numbers in {
        "file:weather": "1235",
        "file:grid.* program:head": "4",
        "program:density.sh": "4",
        "program:PASTE verdict:unknown": "2",
        "verdict:none after:yesterday before:2999": "145",
        "after:2999-01-01": "",
        'tag:x "no:such" it\'s': "",
    }.items():
        assert "".join(run.id[1] for run in unit.runs(query)) == numbers, query
    for query in ("after:01/02/2026", "verdict:good", "tag: x"):
        with pytest.raises(scicase.UsageError):
            unit.runs(query)

    found = unit.runs_like(first, ["heat.sh", "join.sh"])
    assert [match.run.id for match in found] == ["e1", "e2"]
    assert [found[1].run.processes[n - 1].argv[1] for n in found[1].processes] == [
        "heat.sh",
        "join.sh",
    ]
    assert [row["id"] for row in lab.json("list", "--like=e1", "--step=heat.sh")] == [
        "e1",
        "e2",
        "e5",
    ]
