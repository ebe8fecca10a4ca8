import json
import os
import pty
import socket
import subprocess

import pytest

import scicase
from scicase.api.run import stored_run
from scicase.api.sciunit import stored_unit
from scicase.store.catalogue import FOREIGN
from tests.support.lab import PYTHON, SCICASE, container_of
from tests.support.restrictions import NO_NAMESPACES, forbidding

IN_REPEAT = '[ "$LATER" ]'


def later(lab, run, **options):
    return lab.unit.repeat(run, env={"LATER": "1"}, reuse=False, backend="redirect", **options)


@pytest.mark.parametrize(
    ("restriction", "cause"),
    [("namespaces", b"user.max_user_namespaces is 0"), ("mount", b"mount: Permission denied")],
)
def test_the_back_end_is_chosen_by_trying(users_lab, restriction, cause):
    lab = users_lab
    lab.shell("echo kept > in")
    lab.cli("exec", "sh", "-c", "cat in > out; cat out")
    lab.empty()
    lab.prefix += NO_NAMESPACES if restriction == "namespaces" else forbidding(lab, "mount")
    for flags in ([], ["--fast"]):
        done = lab.cli("repeat", "e1", "--check", *flags)
        assert (done.returncode, done.stdout) == (0, b"kept\n"), done.stderr
        assert b"no sandbox" in done.stderr
    assert lab.json("show", "e2")["backend"] == "redirect"
    refused = lab.cli("repeat", "e1", "--backend", "namespace")
    assert refused.returncode == 125
    assert cause in refused.stderr
    assert len(lab.json("list")) == 3
    doctor = lab.cli("doctor")
    assert doctor.returncode == 0
    assert b"the redirect back end works" in doctor.stdout
    assert cause in doctor.stdout
    assert not list(lab.work.iterdir())


@pytest.mark.slow
def test_without_seccomp_every_call_stops_and_the_record_is_the_same(lab):
    lab.shell("echo 1 > in; mkdir d; printf '#!/bin/sh\\ncat in\\n' > job; chmod +x job")
    script = f"""./job | sort > d/out; mv d e; cat /nowhere; (sleep 0.1; pwd -P) & wait
    {PYTHON} -c 'import ctypes as c, os, threading as t; print(c.CDLL(None).syscall(425, 1, 0), flush=True)
t.Thread(target=os.execv, args=["/bin/cat", ["cat", "e/out"]]).start(); t.Event().wait()'"""
    strict = forbidding(lab, "seccomp")
    audit = lab.call([*strict, SCICASE, "exec", "bash", "-c", script])
    assert audit.stdout == b"%s\n-1\n1\n" % bytes(lab.work), audit.stderr
    lab.empty()
    for prefix, backend in (([], "namespace"), (strict, "namespace"), (strict, "redirect")):
        done = lab.call([*prefix, SCICASE, "repeat", "e1", "--check", "--backend", backend])
        assert done.returncode == 0, done.stderr
        assert b"are isomorphic" in done.stderr
    reusing = lab.call([*strict, SCICASE, "repeat", "e1", "--give", "job=/bin/true"])
    assert reusing.stdout == b"%s\n-1\n" % bytes(lab.work), reusing.stderr
    checks = json.loads(lab.call([*strict, SCICASE, "doctor", "--json"]).stdout)
    assert checks[1]["ok"]
    assert "without seccomp" in checks[1]["detail"]


def test_the_recorded_user_and_host_name_come_back_without_a_namespace(lab):
    (
        lab.work / "job"
    ).write_text(f"""id -u; id -g; uname -n; touch f; chown 1234:99 f; stat -c %u:%g f
    {PYTHON} -c 'import os; os.setresuid(*os.getresuid()); print(os.fstat(os.open("f", 0)).st_uid, os.stat(".").st_gid)'""")
    inner = f"unshare --map-user=1234 --map-group=99 {SCICASE} exec sh -e job"
    lab.shell(f'unshare -Uru sh -ec "hostname elsewhere; {inner}"')
    again = lab.unit.repeat("e1", backend="redirect")
    assert (again.stdout, again.verdict) == (
        b"1234\n99\nelsewhere\n1234:99\n1234 99\n",
        "repeatable",
    )


def test_a_fifo_opened_by_its_full_path_holds_nobody_up(lab):
    run = lab.audit(
        "mkfifo f; cat $PWD/f & echo through > $PWD/f; wait; ulimit -n 3; cat /etc/passwd"
    )
    again = lab.unit.repeat(run, backend="redirect")
    assert (again.stdout, again.verdict, again.stderr) == (b"through\n", "repeatable", run.stderr)


def test_a_move_between_file_systems_is_a_copy_again(lab):
    script = "mkdir -p other/d; echo x > other/d/f; mv other/d here"
    lab.shell(
        f"mkdir other; unshare -Urm sh -ec \"mount -t tmpfs none other; {SCICASE} exec sh -c '{script}'\""
    )
    again = lab.unit.repeat("e1", backend="redirect")
    assert (again.verdict, again.isomorphic) == ("repeatable", True)


def test_this_machines_files_processes_and_services_are_left_alone(lab):
    shared = f"/dev/shm/{lab.top.name}"
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        subprocess.Popen(["sleep", "60"]) as other,
    ):
        reach = f"echo > /dev/tcp/127.0.0.1/{server.getsockname()[1]} && echo reached"
        run = lab.audit(
            f"""ln -s $PWD/made link; echo 1 > link; echo 2 > $HOME/also; echo 3 > {shared}; rm {shared}
            if {IN_REPEAT}; then echo 3 > {shared}; kill {other.pid} || echo spared; {reach}; fi"""
        )
        lab.shell("rm link made ~/also")
        again = later(lab, run)
        assert (again.stdout, other.poll()) == (b"spared\n", None)
        other.kill()
        assert later(lab, run, network=True).stdout == b"spared\nreached\n"
    assert [*lab.work.iterdir(), *(lab.top / "user").iterdir()] == []
    assert not os.path.exists(shared)
    assert not os.path.exists(f"/dev/shm/scicase-{again.uuid[-12:]}")
    assert os.listdir(lab.home / "store/scratch") == []


def test_a_placeholder_is_never_read_as_zeros(lab):
    lab.shell("echo real > data")
    run = lab.audit(f"ls; cat --help; if {IN_REPEAT}; then cat data; fi")
    with pytest.raises(scicase.IncompleteContainerError, match="e1 does not hold data"):
        later(lab, run)
    assert later(lab, run, borrow=True).stdout.endswith(b"real\n")


def test_someone_elses_sciunit_needs_trust_once_and_only_without_a_sandbox(lab):
    unit, run = lab.unit, lab.audit("echo ran")
    stored_unit(unit).annotate({FOREIGN: "yes"})
    assert unit.repeat(run).backend == "namespace"
    refused = lab.cli("repeat", "e1", "--backend", "redirect", stdin=b"y\n")
    assert (refused.returncode, refused.stdout) == (125, b"")
    assert b"--trust" in refused.stderr
    for answer, printed in ((b"n\n", b""), (b"y\n", b"ran\n")):
        ours, theirs = pty.openpty()
        os.write(ours, answer)
        argv = [SCICASE, "repeat", "e1", "--backend", "redirect"]
        assert lab.start(argv, stdin=theirs, stderr=theirs).communicate()[0] == printed
        assert b"someone else's" in os.read(ours, 9999)
        assert unit.trusted == bool(printed)
    assert unit.repeat(run, backend="redirect").verdict == "repeatable"
    assert len(unit.runs()) == 4


def test_another_architecture_is_refused_in_one_sentence(lab):
    run = lab.audit("true")
    container = container_of(run)
    foreign = container._replace(launch=container.launch._replace(machine="riscv64"))
    with stored_run(run).store.writer() as writer:
        head = stored_run(run).head._replace(container=writer.put_record(foreign).digest)
        stored_run(run).store.set_head(writer, lab.unit.uuid, 1, head)
    with pytest.raises(scicase.PlatformError) as refusal:
        lab.unit.repeat("e1")
    assert refusal.value.problem.startswith("e1 holds programs for riscv64, which this")
    assert len(lab.unit.runs()) == 1
