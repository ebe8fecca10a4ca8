import pytest

import scicase
from scicase.history.argument_change import carry_over
from scicase.history.patching import ConflictError, patched
from tests.support.studies import NAMES, OTHER_NAMES, audit_study, write_study


@pytest.mark.parametrize("names", [NAMES, OTHER_NAMES], ids=["same names", "all renamed"])
def test_a_change_is_made_on_another_study_as_one_would_by_hand(lab, names):
    unit, first, sites = lab.unit, audit_study(lab), "x\n7\n8\n9\n"
    script = first.read("heat.sh").replace(b"top=9", b"top=3")
    gifts = {"weather.csv": b"u\n-1\n-2\n", "heat.sh": script}
    changed = unit.repeat(first, give=gifts, args=["run.sh", "5"], env={"NOTE": "x"})
    other = audit_study(lab, lab.top / "other", names, sites=sites, weather="t\n0\n")

    shown = unit.analogy(first, changed, other, dry_run=True)
    assert (len(shown.mapped), shown.unmapped, shown.run, len(unit.runs())) == (4, (), None, 3)
    made = unit.analogy(first, changed, other).run

    write_study(lab.top / "plain", names, sites, "u\n-1\n-2\n")
    lab.shell(f"cd ../plain; sed -i s/top=9/top=3/ {names['heat']}; sh {names['run']} 5")
    assert made.read(names["result"]) == (lab.top / "plain" / names["result"]).read_bytes()
    assert (made.parent, made.change.env) == (other.id, {"NOTE": "x"})


def test_what_has_no_counterpart_is_said_and_the_rest_runs(lab):
    first = audit_study(lab)
    lab.unit.repeat(first, give={"weather.csv": b"t\n1\n", "sites.csv": b"y\n5\n"})
    lab.audit("sh heat.sh; true")
    assert (
        b"Not mapped: e3 has nothing that matches weather.csv"
        in lab.cli("analogy", "e1", "e2", "e3", "--dry-run").stdout
    )
    done = lab.cli("analogy", "e1", "e2", "e3")
    assert (done.returncode, b"Warning: Not carried over from e2" in done.stderr) == (0, True)
    assert lab.unit.run("e4").read("map.txt") == b"y\n5\n"
    with pytest.raises(scicase.UsageError, match="Nothing of the change"):
        lab.unit.analogy("e1", "e2", lab.audit("echo"))


def test_twins_are_not_guessed_between(lab):
    lab.shell("echo 1 > a.csv; echo 2 > b.csv; echo 3 > c.csv")
    first = lab.audit("cat a.csv > out")
    changed, other = (
        lab.unit.repeat(first, give={"a.csv": b"9\n"}),
        lab.audit("cat b.csv c.csv > out"),
    )
    assert lab.unit.analogy(first, changed, other, dry_run=True).mapped == ()


def test_chosen_steps_are_chosen_again(lab):
    part = lab.unit.repeat(audit_study(lab), only=["join.sh"])
    made = lab.unit.analogy("e1", part, audit_study(lab, lab.top / "other", OTHER_NAMES)).run
    assert (made.kind, made.command[1], made.verdict) == ("partial", "combine.sh", "repeatable")


@pytest.mark.parametrize(
    ("old", "new", "onto", "wanted"),
    [
        ("a=1\nb=2\n", "a=1\nb=3\n", "# Mine\r\nb=2\r\na=5", "# Mine\r\nb=3\r\na=5"),
        ("a = 1\nb = 2\n", "a = 1\nb = 3\n", "a = 1\nb = 0.5\n", "a = 1\nb = 3\n"),
        ("fit(d, k=3)\n", "fit(d, k=4)\n", "x\nfit(obs, k=3)\n", "x\nfit(obs, k=4)\n"),
        ("a\nb\n", "a\nnew\nb\n", "z\na\nb\n", "z\na\nnew\nb\n"),
        ("a\nb\nc\n", "a\nc\n", "z\na\nb\nc\n", "z\na\nc\n"),
        ("alpha = 1\n", "alpha = 2\n", "beta = 1\n", None),
        ("x\nf(1)\ny\n", "x\nf(2)\ny\n", "x\nprint('other')\ny\n", None),
    ],
)
def test_an_edit_is_carried_over_or_refused(old, new, onto, wanted):
    texts = [text.encode() for text in (old, new, onto)]
    if wanted is None:
        with pytest.raises(ConflictError):
            patched(*texts, bytes)
    else:
        assert patched(*texts, bytes) == wanted.encode()


@pytest.mark.parametrize(
    ("old", "new", "onto", "wanted"),
    [
        ("p --a 1", "p --a 2", "q --b 1 --a 5", "q --b 1 --a 2"),
        ("p --a=1 x", "p x", "q --a=3 y", "q y"),
        ("sh a.sh 1 2", "sh a.sh 1 -3", "./b 7 8", "./b 7 -3"),
        ("make", "make N=2", "make all", "make all N=2"),
        ("p --a 1", "p --a 2", "q --b 1", None),
        ("p 1", "other 1", "q 1", None),
    ],
)
def test_options_go_by_name_and_other_arguments_by_place(old, new, onto, wanted):
    argv, unmapped = carry_over(*(tuple(line.encode().split()) for line in (old, new, onto)), bytes)
    assert (b" ".join(argv).decode(), bool(unmapped)) == (wanted or onto, wanted is None)
