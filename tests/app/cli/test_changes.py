"""Modified repeats from the command line, as an ordinary user."""

import pytest

from tests.support.lab import PYTHON, SCICASE

SCRIPT = 'cat "${1:-data/2017.csv}" > result; tac notes > reversed; test -e extra && cat extra; echo $MOOD'


@pytest.fixture
def lab(users_lab):
    users_lab.shell("mkdir data; echo old > data/2017.csv; echo new > data/2018.csv; seq 2 > notes")
    users_lab.call(["tee", "run.sh"], stdin=SCRIPT.encode())
    users_lab.cli("exec", "sh", "run.sh")
    return users_lab


def result(lab):
    return lab.cli("cat", lab.json("show")["id"], "result").stdout


def test_give_env_and_the_record_of_the_change(lab):
    done = lab.cli("repeat", "e1", "--give", "data/2017.csv=data/2018.csv")
    assert (done.returncode, result(lab), b"Reused 1 step: tac notes" in done.stderr) == (
        0,
        b"new\n",
        True,
    )
    assert (
        lab.cli("repeat", "e2", "--env", "MOOD=a=b", "--give", "extra=notes").stdout
        == b"1\n2\na=b\n"
    )
    shown = lab.json("show", "e3")
    assert (shown["parent"], shown["kind"], shown["change"]["env"]) == (
        "e2",
        "modified",
        {"MOOD": "a=b"},
    )
    assert lab.cli("repeat", "e3", "--unset", "MOOD", "--give", "extra=").stdout == b"\n"


def test_given_brings_files_in(lab):
    assert lab.cli("given", "data/*8.csv", "repeat", "e1", "run.sh", "%").returncode == 0
    assert (result(lab), lab.json("show")["command"]) == (
        b"new\n",
        ["sh", "run.sh", "data/2018.csv"],
    )
    assert b"No file matches" in lab.cli("given", "*.xls", "repeat", "e1", "%").stderr


def test_a_whole_folder_and_a_pipe_can_be_given(lab):
    lab.shell("mkdir other; echo other > other/2017.csv")
    lab.cli("repeat", "e1", "--give", "data=other")
    assert result(lab) == b"other\n"
    lab.shell(f"{SCICASE} repeat e1 --give data/2017.csv=<(echo piped)")
    assert result(lab) == b"piped\n"


@pytest.mark.parametrize("made", ["before the audit", "after it"])
def test_a_lacking_file_is_named_and_can_be_borrowed(lab, made):
    name = "data/2018.csv" if made == "before the audit" else "data/2019.csv"
    lab.shell(f"echo new > {name}")
    done = lab.cli("repeat", "e1", "--", "run.sh", name)
    assert (done.returncode, name.encode() in done.stderr, b"--borrow" in done.stderr) == (
        125,
        True,
        True,
    )
    assert (lab.json("show")["status"], lab.json("show")["verdict"]) == ("interrupted", None)
    assert lab.cli("repeat", "e1", "--borrow", "--", "run.sh", name).returncode == 0
    lab.empty()
    assert (result(lab), lab.cli("repeat", "e3", "--check").returncode) == (b"new\n", 0)


def test_a_file_that_is_gone_from_this_machine_is_still_known_to_be_lacking(lab):
    lab.empty()
    for flags in ([], ["--borrow"]):
        done = lab.cli("repeat", "e1", *flags, "--", "run.sh", "data/2018.csv")
        assert (done.returncode, b"--give data/2018.csv=FILE" in done.stderr) == (125, True)


def test_borrowing_takes_programs_and_listings_but_not_the_audits_outputs(lab):
    script = (
        f"test -e result || echo fresh; ls data; {PYTHON} -c 'import json; print(json.dumps(1))'"
    )
    done = lab.cli("repeat", "e1", "--borrow", "--", "-c", script)
    assert done.stdout == b"fresh\n2017.csv\n2018.csv\n1\n", done.stderr


def test_a_placeholder_is_never_read_as_zeros(lab):
    lab.cli("exec", "sh", "-c", "ls data > /dev/null; cat $0", "data/2017.csv")
    words = ["--", "-c", "cat $0", "data/2018.csv"]
    done = lab.cli("repeat", "e2", *words)
    assert (done.returncode, done.stdout, b"did not read it" in done.stderr) == (125, b"", True)
    assert lab.cli("repeat", "e2", "--borrow", *words).stdout == b"new\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--give", "data/2071.csv=notes"], "Did you mean data/2017.csv"),
        (["--give", "reversed=notes"], "makes reversed itself"),
        (["--give", "notes=nowhere"], "Cannot read nowhere"),
        (["--give", "notes"], "PATH=FILE"),
        (["--give", "notes=data"], "is a file"),
        (["--give", "/proc/x=notes"], "no container holds"),
        (["--env", "MOOD"], "NAME=VALUE"),
        (["--only", "tak"], "nearest names are tac"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(lab, words, message):
    done = lab.cli("repeat", "e1", *words)
    assert (done.returncode, message in done.stderr.decode()) == (125, True), done.stderr
    assert len(lab.json("list")) == 1


def test_checkout_edit_commit(lab):
    assert lab.cli("checkout", "e1", "../edit").returncode == 0
    assert lab.shell("cd ../edit; find * -type f | sort") == b"data/2017.csv\nnotes\nrun.sh\n"
    assert b"Nothing in" in lab.cli("commit", "../edit").stderr
    assert b"not empty" in lab.cli("checkout", "e1", "../edit").stderr
    assert b"no checkout" in lab.cli("commit", ".").stderr
    lab.shell("echo edited > ../edit/data/2017.csv; echo more > ../edit/extra")
    assert lab.cli("commit", "../edit").stdout == b"more\n\n"
    assert result(lab) == b"edited\n"


def test_dry_run_extract_and_marks(lab):
    lab.cli("always-run", "e1", "tac")
    plan = lab.json("repeat", "e1", "--dry-run", "--give", f"extra={lab.work}/notes")
    assert [p["expected"] for p in plan["processes"]] == ["runs", "reused", "runs"]
    assert (lab.json("always-run"), lab.json("always-run", "tac", "--off")) == (["tac"], [])
    assert b"1 step will run" in lab.cli("repeat", "e1", "--only", "tac", "--dry-run").stdout
    assert lab.json("extract", "e1", "--only", "notes")["kind"] == "partial"
    assert lab.cli("repeat", "e2", "--check").returncode == 0


def test_piped_input_is_never_silently_cut_short(lab):
    lab.shell(
        f"echo 1 > n; seq 100000 > all; cat all | {SCICASE} exec sh -c 'head -n $(cat n) | wc -l'; echo 2 > few; echo 50000 > many"
    )
    assert lab.cli("repeat", "e2", "--give", "n=few").stdout == b"2\n"
    done = lab.cli("repeat", "e2", "--give", "n=many")
    assert (done.returncode, b"--give /dev/stdin=FILE" in done.stderr) == (125, True)
    assert (
        lab.cli("repeat", "e2", "--give", "n=many", "--give", "/dev/stdin=all").stdout == b"50000\n"
    )


def test_a_file_that_the_audit_overwrote_is_neither_borrowed_nor_given_in_vain(lab):
    lab.cli("exec", "sh", "run.sh")
    assert lab.cli("repeat", "e2", "--borrow", "--", "-c", "cat result").returncode == 125
    assert b"makes result itself" in lab.cli("repeat", "e2", "--give", "result=notes").stderr
