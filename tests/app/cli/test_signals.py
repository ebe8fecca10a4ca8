import os
import signal
import time

import pytest

from tests.support.lab import SCICASE, descendants, is_running, wait_until

WITH_STRAGGLERS = (
    "setsid sleep 600 & sleep 600 & trap 'echo caught; exit 7' INT TERM; echo ready; wait"
)


def started(lab, *words):
    child = lab.start([SCICASE, *words])
    assert child.stdout.readline() == b"ready\n"
    return child, descendants(child.pid)


@pytest.mark.parametrize("send", [os.killpg, os.kill])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_experiment_once_and_leaves_no_process(lab, send, number):
    child, family = started(lab, "exec", "bash", "-c", WITH_STRAGGLERS)
    send(child.pid, number)
    out, err = child.communicate()
    assert (child.returncode, out, b"Traceback" in err) == (7, b"caught\n", False)
    assert not any(map(is_running, family))
    assert lab.json("show")["status"] == "interrupted"


@pytest.mark.parametrize("flags", [[], ["--fast"]])
def test_ctrl_c_ends_a_repeat_without_a_verdict(lab, flags):
    lab.cli("exec", "bash", "-c", f"setsid sleep 0; [ $PPID = 1 ] || exit; {WITH_STRAGGLERS}")
    child, family = started(lab, "repeat", "e1", *flags)
    os.killpg(child.pid, signal.SIGINT)
    assert child.communicate()[0] == b"caught\n"
    assert not any(map(is_running, family))
    shown = lab.json("show")
    assert (shown["status"], shown["verdict"]) == ("interrupted", None)


def test_a_second_ctrl_c_ends_an_experiment_that_goes_on(lab):
    child, _ = started(
        lab, "exec", "bash", "-c", "trap 'echo no' INT; echo ready; while :; do sleep 0.1; done"
    )
    child.send_signal(signal.SIGINT)
    assert child.stdout.readline() == b"no\n"
    child.send_signal(signal.SIGINT)
    child.communicate()
    assert child.returncode == 128 + signal.SIGKILL


def test_when_scicase_is_killed_the_experiment_ends_and_the_run_says_so(lab):
    child, family = started(lab, "exec", "bash", "-c", WITH_STRAGGLERS)
    child.kill()
    child.communicate()
    wait_until(lambda: not any(map(is_running, family)))
    assert lab.json("show")["status"] == "interrupted"
    assert b"cut short" in lab.cli("repeat", "e1").stderr
    lab.cli("exec", "true")
    assert os.listdir(lab.home / "store/scratch") == []


def test_ignored_signals_umask_and_limits_are_passed_on_and_repeated(lab):
    probe = "umask; ulimit -s; grep SigIgn /proc/self/status"
    state = "trap '' HUP INT; umask 027; ulimit -S -s 4096;"
    plain = lab.shell(f"{state} sh -c '{probe}'")
    assert lab.shell(f"{state} {SCICASE} exec sh -c '{probe}'") == plain
    assert lab.cli("repeat", "e1").stdout == plain


def test_a_run_that_dies_of_ctrl_c_before_it_is_passed_on_counts_as_interrupted(lab):
    with lab.start([SCICASE, "exec", "sh", "-c", "echo $$; read never"]) as child:
        shell = int(child.stdout.readline())
        child.send_signal(signal.SIGSTOP)
        os.killpg(child.pid, signal.SIGINT)
        wait_until(lambda: not is_running(shell))
        time.sleep(0.3)  # For the tracer to report the end.
        child.send_signal(signal.SIGCONT)
        assert child.wait() == 130
    assert lab.unit.run().status == "interrupted"
