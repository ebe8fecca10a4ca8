"""Projects that reach their data by links: checkouts, given files and saved outputs."""

import os

import pytest

import scicase

TWINS = {
    "symbolic": "mkdir o; echo 0 > o/key; ln -s o/key a; ln -s o/key b",
    "hard": "echo 0 > a; ln a b",
    "outside": "echo 0 > ../key; ln -s $PWD/../key a; ln -s ../key b",
}


def leads_out(folder):
    links = (path for path in folder.rglob("*") if path.is_symlink())
    return [link for link in links if not link.resolve().is_relative_to(folder)]


def test_a_checkout_has_linked_data_as_real_files(lab):
    lab.shell(
        "mkdir ../archive own; echo 1 > ../archive/a; echo 2 > ../archive/b; echo 3 > own/c;"
        "ln -s $PWD/../archive data; ln -s ../archive/b next; ln -s next chain; ln -s .. up;"
        "ln -s $PWD/own/c back; ln -s $PWD/../nothing dangling; ln -s /bin/cat cat"
    )
    run, edit = (
        lab.audit("./cat data/a chain back up/work/own/c; ! test -e dangling"),
        lab.top / "e",
    )
    lab.unit.checkout(run, edit)
    assert not leads_out(edit)
    with pytest.raises(scicase.UsageError, match="Nothing in"):
        lab.unit.commit(edit)
    for name in ("data/a", "chain", "back"):
        (edit / name).write_text(f"{name}\n")
    assert lab.unit.commit(edit).stdout == b"data/a\nchain\nback\nback\n"
    assert lab.shell("cat data/a chain back") == b"1\n2\n3\n"


@pytest.mark.slow
def test_a_checkout_with_the_runs_own_links_still_commits(lab):
    lab.shell("mkdir ../archive; echo 1 > ../archive/a; ln -s ../archive data; echo 2 > b")
    lab.unit.checkout(lab.audit("cat data/a b"), lab.top / "e")
    lab.shell("cd ../e; rm -r data; ln -s ../archive data; echo 3 > b")
    assert lab.unit.commit(lab.top / "e").stdout == b"1\n3\n"


def test_a_given_link_changes_alone(lab):
    lab.shell(TWINS["symbolic"])
    run = lab.audit("cat a; cat b; true")
    assert lab.unit.repeat(run, give={"a": b"1\n"}).stdout == b"1\n0\n"
    assert lab.unit.repeat(run, give={"o/key": b"1\n"}).stdout == b"1\n1\n"


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*TWINS, "folders"])
def test_twins_stay_apart_in_every_kind_of_change(lab, kind):
    lab.shell(TWINS.get(kind, "mkdir o; echo 0 > o/x; ln -s o a; ln -s $PWD/o b"))
    a, b = ("a/x", "b/x") if kind == "folders" else "ab"
    run = lab.audit(f"cat {a}; cat {b}; true")
    given = lab.unit.repeat(run, give={a: b"1\n"}, backend="redirect")
    assert given.stdout == b"1\n0\n"
    removed = lab.unit.repeat(run, give={a: None})
    assert removed.stdout == b"0\n"
    assert lab.unit.repeat(run, only=[a], give={a: b"2\n"}).stdout == b"2\n"
    lab.unit.checkout(run, lab.top / "e")
    (lab.top / "e" / b).write_text("3\n")
    assert lab.unit.commit(lab.top / "e").stdout == b"0\n3\n"
    other = lab.audit(f"cat {a}; cat {b}; echo end")
    for changed, printed in ((given, b"1\n0\nend\n"), (removed, b"0\nend\n")):
        assert lab.cli("analogy", run.id, changed.id, other.id).stdout == printed


@pytest.mark.slow
def test_links_in_a_composed_run(lab):
    lab.shell(TWINS["outside"])
    first, second = lab.audit("cat a b > both"), lab.audit("cat both")
    assert lab.cli("compose", f"one={first.id}", f"two={second.id}").returncode == 0
    assert lab.unit.repeat("e3", give={"one/b": b"1\n"}).stdout == b"0\n1\n"
    lab.unit.checkout("e3", lab.top / "e")
    assert not leads_out(lab.top / "e")
    (lab.top / "e/one/a").write_text("2\n")
    assert lab.unit.commit(lab.top / "e").stdout == b"2\n0\n"


def test_a_shared_folder_that_the_run_writes_in_is_not_parted(lab):
    lab.shell("mkdir o; echo 0 > o/x; ln -s o a; ln -s o b")
    with pytest.raises(scicase.UsageError, match="a cannot be changed alone"):
        lab.unit.repeat(lab.audit("cp a/x a/y; cat b/y"), give={"a/x": b"1\n"})


def test_saved_links_lead_to_no_original(lab):
    lab.shell("echo 1 > ../raw")
    run = lab.audit("ln -s ../raw in; cat in > made; ln -s $PWD/made last; ln -s $HOME home")
    run.save_outputs(lab.top / "saved")
    assert not leads_out(lab.top / "saved")
    assert (lab.top / "saved/in").read_text() == "1\n"
    assert os.readlink(lab.top / "saved/last") == "made"
