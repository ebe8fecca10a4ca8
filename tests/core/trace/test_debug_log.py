"""SCICASE_DEBUG tells each file's story, and changes nothing else."""

import re
import sys

import pytest

from scicase.store.store import Store
from tests.support.lab import SCICASE, container_of
from tests.support.restrictions import forbidding

ON = {"SCICASE_DEBUG": "1"}
PREFIX = "scicase-debug: "
BACKENDS = ["namespace", "redirect"]
SCRIPT = "test -f notes; test -f absent; cat link > copy; mv copy moved; cat /proc/version > /dev/null; echo out; echo err >&2"


def story(lab, log, word):
    """What `grep WORD` gives, without the prefix, the pids and the work folder."""
    lines = [line for line in log.decode().splitlines() if line.startswith(PREFIX) and word in line]
    text = "\n".join(line.removeprefix(PREFIX) for line in lines)
    return re.sub(r"\[\d+\]", "", text).replace(f"{lab.work}/", "")


def in_order(text, *patterns):
    return re.search("(?s:.*)".join(patterns), text)


@pytest.fixture
def inputs(lab):
    lab.shell("echo 1 > data.csv; echo 2 > notes; ln -s data.csv link")


def check_calls_and_decisions(lab, log):
    assert in_order(
        story(lab, log, ""),
        r'p1 sh: \w*stat\w*\("notes"\)',
        "p1 sh: looked at notes, which needs only a placeholder",
        "p1 sh: missed absent",
        r'openat\("copy", O_WRONLY\|O_CREAT\|O_TRUNC\)',
        "p2 cat: now runs /usr/bin/cat",
        r'p2 cat: openat\("link", O_RDONLY\)',
        "p2 cat: resolved to data.csv by way of link",
        r"version (\d+) is data.csv: 2 bytes, from before the run",
        r"p2 cat: read data.csv, version \1\n",
        "p2 cat: exited with status 0",
        "p3 sh: forked from p1",
        r'p3 mv: rename\w*\("copy", "moved"[^\n]*\) = 0',
        "p3 renamed copy to moved",
        "not stored: /proc/version is under /proc",
        "left moved: a file of 2 bytes",
    ), story(lab, log, str(lab.work))
    assert "is copy: 2 bytes, written by p2" in story(lab, log, "copy")


@pytest.mark.parametrize("seccomp", [True, False])
def test_audits_and_repeats_log_each_call_and_decision(lab, inputs, seccomp):
    lab.prefix += [] if seccomp else forbidding(lab, "seccomp")
    log = lab.cli("exec", "sh", "-c", SCRIPT, env=ON).stderr
    check_calls_and_decisions(lab, log)
    assert (b"no seccomp: every call stops" not in log) == seccomp
    assert in_order(
        story(lab, log, "data.csv"),
        "found data.csv",
        "archiver: stored data.csv",
        "container: data.csv is held with its bytes",
    )
    assert "container: notes is a placeholder" in story(lab, log, "notes")
    for backend in BACKENDS:
        done = lab.cli("repeat", "e1", "--check", "--backend", backend, env=ON)
        assert done.returncode == 0
        assert f"repeat on the {backend} back end" in story(lab, done.stderr, "back end")
        check_calls_and_decisions(lab, done.stderr)


def test_the_log_changes_nothing_that_is_recorded(lab, inputs):
    for env in ({}, ON):
        assert lab.cli("exec", "sh", "-c", f"{SCRIPT}; rm moved; env", env=env).returncode == 0
    quiet, logged = lab.unit.run("e1"), lab.unit.run("e2")
    assert (logged.stdout, logged.stderr) == (quiet.stdout, b"err\n")
    assert container_of(logged).launch == container_of(quiet).launch
    held = [{(e.path, e.digest) for e in container_of(run).entries} for run in (quiet, logged)]
    assert held[0] == held[1]
    assert b"are isomorphic" in lab.cli("repeat", "e1", "--check", env=ON).stderr
    assert (lab.unit.run("e3").verdict, lab.unit.run("e3").stderr) == ("repeatable", b"err\n")


@pytest.mark.parametrize("value", ["", "0"])
def test_zero_or_nothing_is_off_and_loads_no_logging(lab, value):
    code = "import scicase, sys; scicase.open().audit(['true']); print({'logging', 'scicase.trace.event_log'} & {*sys.modules})"
    done = lab.call([sys.executable, "-c", code], env={"SCICASE_DEBUG": value})
    assert (done.stdout, done.stderr) == (b"set()\n", b"")


def test_a_path_is_appended_to_also_by_the_library(lab, inputs, monkeypatch, capfd):
    log = lab.top / "debug.log"
    log.write_text("earlier\n")
    monkeypatch.setenv("SCICASE_DEBUG", str(log))
    lab.unit.repeat(lab.audit("cat data.csv"))
    assert log.read_text().startswith(f"earlier\n{PREFIX}audit, in {lab.work}\n")
    assert story(lab, log.read_bytes(), "data.csv").count("cat: read data.csv") == 2
    assert PREFIX not in capfd.readouterr().err


def test_a_path_that_cannot_be_written_is_named_once_and_the_run_goes_on(lab, inputs):
    done = lab.cli("exec", "cat", "data.csv", env={"SCICASE_DEBUG": f"{lab.top}/no/log"})
    assert (done.returncode, done.stdout, done.stderr.count(b"cannot write to")) == (0, b"1\n", 1)
    assert "cat: read data.csv" in story(lab, done.stderr, "data.csv")


def test_without_standard_error_the_log_goes_nowhere(lab, inputs):
    done = lab.call(["sh", "-c", f"{SCICASE} exec cat data.csv 2>&-"], env=ON)
    assert PREFIX.encode() not in done.stdout
    assert lab.unit.repeat("e1").stdout == b"1\n"


def test_names_are_printable_and_no_value_or_argument_is_logged(lab):
    (lab.work / "job").write_bytes(b"test -f 'a\n\x1b[2J\xff'; /bin/true \"$TOKEN\"")
    log = lab.cli("exec", "sh", "job", env=ON | {"TOKEN": "hunter2"}).stderr
    assert r"missed a\n\x1b[2J\xff" in story(lab, log, "missed")
    again = lab.cli("repeat", "e1", "--env", "TOKEN=swordfish", env=ON).stderr
    assert "differs from the nearest recorded step in: $TOKEN" in story(lab, again, "cache:")
    assert not re.search("hunter2|swordfish|\x1b", story(lab, log + again, ""))


def test_it_says_why_a_file_was_not_stored(users_lab):
    lab = users_lab
    lab.shell("echo 1 > big; echo 2 > locked; chmod 0 locked; mkdir shut; chmod 0 shut")
    lab.cli("exec", "true")
    script = f"cat big locked shut/file {Store(lab.home).layout.root}/nothing 2> /dev/null"
    log = lab.cli("exec", "--exclude", "big", "sh", "-c", script, env=ON).stderr
    assert in_order(story(lab, log, "big"), "only hashed: big is excluded", r"warning \(excluded\)")
    assert in_order(story(lab, log, "locked"), r"warning \(unreadable\)", "locked is unreadable")
    assert "cannot examine shut/file: Permission denied" in story(lab, log, "shut")
    assert "nothing is in Scicase's store" in story(lab, log, "nothing")


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_says_what_a_repeat_lacked_borrowed_or_was_refused(lab, inputs, backend):
    lab.audit("test -f notes; echo 3 > result")

    def repeat(script, *flags):
        words = "repeat", "e1", "--backend", backend, *flags, "--", "-c", script
        return story(lab, lab.cli(*words, env=ON).stderr, "")

    assert "the container lacks notes" in repeat("read x < notes")
    assert in_order(repeat("read x < data.csv"), "data.csv was there in the audit", "lacks data")
    assert "borrowed the bytes of notes" in repeat("read x < notes", "--borrow")
    assert "did not borrow the name result" in repeat("test -f result", "--borrow")


def test_it_says_why_each_step_was_reused_or_ran(lab, inputs):
    lab.audit("cat data.csv > a; sort notes > b; date > c; echo | wc > d; :")
    log = lab.cli("repeat", "e1", "--give", "data.csv=notes", env=ON).stderr
    assert in_order(
        story(lab, log, ""),
        "cat: a cached step does not fit: data.csv is different",
        "sort: is reused",
        "the recorded /usr/bin/date goes by the clock",
        "/usr/bin/wc has a descriptor whose bytes are not recorded",
    )
