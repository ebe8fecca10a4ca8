import os
import shutil
import tempfile

import pytest

import scicase
from tests.support.lab import SCICASE

IN_REPEAT = "[ $PPID = 1 ]"  # There, the parent is the namespace's init.


def test_a_repeat_sees_nothing_of_the_host(lab):
    lab.shell("echo private > unseen")
    probe = "ls /dev; cut -d: -f1 /proc/net/dev | tail -n +3; cat unseen; ls /proc/1/root/"
    run = lab.audit(
        f"ls -d /; cut --help; tail --help; cat --help; if {IN_REPEAT}; then echo ==; {probe}; fi"
    )
    again = lab.unit.repeat(run)
    assert set(again.stdout.partition(b"==\n")[2].decode().split()) == {
        *("fd", "full", "null", "ptmx", "pts", "random", "shm", "stderr", "stdin", "stdout"),
        *("tty", "urandom", "zero", "lo"),
    }
    assert "looked for unseen" in again.warnings[0]
    assert os.listdir(lab.home / "store/scratch") == []


def test_the_recorded_user_and_host_name_come_back(lab):
    inner = f"unshare --map-user=1234 --map-group=99 {SCICASE} exec sh -c 'id -u; id -g; uname -n'"
    lab.shell(f'unshare -Uru sh -ec "hostname elsewhere; {inner}"')
    again = lab.unit.repeat("e1")
    assert (again.stdout, again.verdict) == (b"1234\n99\nelsewhere\n", "repeatable")


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("use", ["cat data", "cat < data", "echo >> data", "cp data copy"])
def test_a_placeholder_is_never_read_as_zeros(lab, fast, use):
    lab.shell("echo real > data")
    run = lab.audit(f"ls; cat --help; cp --help; if {IN_REPEAT}; then {use}; fi")
    with pytest.raises(
        scicase.IncompleteContainerError, match=r"e1 does not hold data.*\n.*--borrow"
    ):
        lab.unit.repeat(run, fast=fast)
    stopped = lab.unit.run("e2")
    assert (stopped.status, stopped.verdict) == ("interrupted", None)
    assert fast or b"\0" not in stopped.stdout


def test_a_folder_that_was_never_listed_is_not_passed_off_as_empty(lab):
    lab.shell("mkdir d; touch d/f")
    run = lab.audit(f"ls; if {IN_REPEAT}; then ls d; fi")
    with pytest.raises(scicase.IncompleteContainerError, match="what is in d"):
        lab.unit.repeat(run)


def test_listings_keep_their_order_on_another_file_system(lab):
    lab.shell("mkdir d; for i in $(seq 2500); do : > d/a-name-long-enough-to-need-batches-$i; done")
    home = tempfile.mkdtemp(dir="/dev/shm")
    try:
        if os.statvfs(home).f_flag & os.ST_NOEXEC:
            pytest.skip("programs may not run from /dev/shm")
        unit = scicase.open(home=home)
        script = "ls -U d; mkdir new; for i in $(seq 9); do : > new/$i; done; find new; rm -r d"
        run = unit.audit(["bash", "-c", script], cwd=lab.work, env=lab.env)
        assert unit.repeat(run).stdout == run.stdout
    finally:
        shutil.rmtree(home)


def test_a_move_between_file_systems_is_a_copy_again(lab):
    script = "mkdir -p other/d; echo x > other/d/f; mv other/d here"
    lab.shell(
        f"mkdir other; unshare -Urm sh -ec \"mount -t tmpfs none other; {SCICASE} exec sh -c '{script}'\""
    )
    again = lab.unit.repeat("e1")
    assert (again.verdict, again.isomorphic) == ("repeatable", True)


def test_a_repeat_can_be_repeated_and_adds_little(lab):
    first = lab.unit.repeat(lab.audit("seq 200000 > out; cat", input=b"given"), fast=True)
    before = scicase.disk_usage(home=lab.home)
    second = lab.unit.repeat(first)
    assert (second.parent, second.verdict, second.stdout) == ("e2", "repeatable", b"given")
    assert scicase.disk_usage(home=lab.home).stored - before.stored < 50_000


def test_outputs_are_saved_as_they_lay(lab):
    script = "mkdir -p out/deep; echo a > out/deep/f; chmod +x out/deep/f; ln -s deep out/l; echo b > ../user/g"
    lab.unit.repeat(lab.audit(script), out=lab.top / "saved")
    saved = lab.top / "saved"
    assert (saved / "out/l/f").read_text() == "a\n"
    assert os.access(saved / "out/deep/f", os.X_OK)
    assert (saved / f"_elsewhere{lab.top}/user/g").read_text() == "b\n"


def test_saving_never_writes_through_a_link(lab):
    run = lab.audit("mkdir out; echo x > out/f")
    lab.shell("mkdir saved elsewhere; ln -s ../elsewhere saved/out")
    with pytest.raises(scicase.UsageError, match="Cannot write"):
        run.save_outputs(lab.work / "saved")
    assert os.listdir(lab.work / "elsewhere") == []
