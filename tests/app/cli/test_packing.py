import pytest


@pytest.fixture
def lab(lab):
    lab.shell(
        "seq 9000 > big.csv; echo 'sort big.csv > s; wc -l < s > n' > run.sh; mkdir docs; echo hi > docs/a"
    )
    lab.unit.audit(["sh", "run.sh"], cwd=lab.work, env=lab.env)
    return lab


def kinds(lab, run):
    files = lab.json("review", run)["files"]
    return {
        f["path"].rpartition("work/")[2]: (f["kind"], f["stored"])
        for f in files
        if f["kind"] != "software"
    }


def test_review_sorts_files_by_kind(lab):
    assert {name: kind for name, (kind, _) in kinds(lab, "e1").items()} == {
        "big.csv": "data",
        "run.sh": "code",
        "s": "intermediate",
        "n": "result",
    }
    assert b"Software, " in lab.cli("review").stdout


def test_a_dropped_file_is_asked_for_and_checked(lab):
    assert lab.cli("repack", "e1", "--drop", "*.csv").returncode == 0
    assert (kinds(lab, "e1")["big.csv"], kinds(lab, "e2")["big.csv"]) == (
        ("data", True),
        ("data", False),
    )
    lab.shell("mv big.csv copy; seq 9000 | tr 1 2 > big.csv")
    for flags, message in (
        ([], b"--supply FILE"),
        (["--supply", "big.csv"], b"bytes differ"),
        (["--borrow"], b"differs"),
    ):
        done = lab.cli("repeat", "e2", *flags)
        assert (done.returncode, message in done.stderr) == (125, True), done.stderr
    for flags in (
        ["--supply", "copy"],
        ["--give", "big.csv=copy", "--fast"],
        ["--supply", "copy", "--only", "sort"],
    ):
        assert lab.cli("repeat", "e2", "--check", *flags).returncode == 0
    assert kinds(lab, lab.json("show")["id"])["big.csv"] == ("data", False)
    assert b"its digest differs" in lab.cli("repeat", "e2", "--give", "big.csv=big.csv").stderr


def test_added_files_are_packed_but_outputs_and_changed_files_are_refused(lab):
    lab.cli("repack", "e1", "--add", ".")
    assert "docs/a" in kinds(lab, "e2")
    assert lab.names(lab.unit.run("e2").inputs) == ["big.csv", "docs/a", "run.sh"]
    assert lab.cli("repeat", "e2", "--", "-c", "sort docs/a").stdout == b"hi\n"
    assert lab.cli("repeat", "e2", "--check").returncode == 0
    lab.cli("repack", "e1", "--drop", "big.csv")
    lab.shell("echo 1 >> big.csv")
    for words, message in (
        (["--add", "n"], b"made n itself"),
        (["--add", "big.csv"], b"has changed"),
        (["--add", "no"], b"Cannot read"),
        (["--drop", "*.xls"], b"no file that matches"),
    ):
        assert message in lab.cli("repack", "e5", *words).stderr


def test_tags_notes_and_documents(lab):
    lab.cli("annotate", "e1", "--tag", "paper", "--tag", "draft,paper")
    lab.cli("annotate", "e1", "--process", "2", "--note", "slow")
    lab.cli("annotate", "e1", "--file", "big.csv", "--tag", "raw")
    shown = lab.json("show")
    assert shown["annotations"] == {"tags": "paper, draft"}
    assert [(n["process"], n["annotations"]) for n in shown["notes"]] == [
        (2, {"note": "slow"}),
        (None, {"tags": "raw"}),
    ]
    assert len(lab.json("list", "slow")) == 1
    assert lab.cli("annotate", "e1", "--file", "nothing", "a=b").returncode == 1
    lab.cli("attach", "docs/a")
    lab.empty()
    assert (lab.cli("attach", "--print", "a").stdout, lab.json("annotate")) == (b"hi\n", {})
    assert lab.json("attach", "--remove", "a") == []
