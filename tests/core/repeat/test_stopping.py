"""What stops a changed run, and with which error."""

import pytest

import scicase


def test_a_given_program_that_cannot_start(lab):
    lab.shell("cp /bin/true program")
    run = lab.unit.audit(["./program"], cwd=lab.work, env=lab.env)
    with pytest.raises(scicase.CommandError, match="Exec format error"):
        lab.unit.repeat(run, give={"program": b"\x7fELF"})
    with pytest.raises(scicase.IncompleteContainerError, match="does not hold"):
        lab.unit.repeat(run, give={"program": b"#!/usr/bin/awk -f\n"})


@pytest.mark.slow
def test_this_machines_folders_do_not_stop_someone_elses_run(lab):
    lab.shell("echo true > run.sh; echo 'test -e ../later/rc; echo ran' > ../new.sh")
    run = lab.audit(". ./run.sh")
    lab.shell("mkdir ../later")
    change = ("repeat", run.id, "--give", "run.sh=../new.sh")
    assert b"does not hold" in lab.cli(*change).stderr
    assert lab.cli("export", run.id, "-o", "../a.sciunit").returncode == 0
    other = {"SCICASE_HOME": str(lab.top / "other")}
    lab.cli("open", "../a.sciunit", env=other)
    assert lab.cli(*change, env=other).stdout == b"ran\n"
