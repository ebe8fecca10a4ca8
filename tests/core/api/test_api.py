import signal
import sys
import threading

import pytest

import scicase
from tests.support.lab import is_running, wait_until


def test_the_library_reads_as_promised_and_prints_nothing(lab, capfd, monkeypatch):
    monkeypatch.chdir(lab.work)
    unit = scicase.create("study")
    run = unit.audit(["sh", "-c", "echo said; echo warned >&2; echo 42 > answer"])
    again = unit.repeat(run)
    assert (again.id, again.parent, again.kind, again.verdict) == (
        "e2",
        "e1",
        "exact",
        "repeatable",
    )
    assert (again.read("answer"), again.stdout, again.stderr) == (b"42\n", b"said\n", b"warned\n")
    assert scicase.open("study").run().uuid == again.uuid != run.uuid
    assert capfd.readouterr() == ("", "")


def test_every_public_name_loads_and_none_brings_qt(lab):
    code = "import sys; from scicase import *; " + (
        "from scicase_app.cli.verbs import verbs; verbs.get_command(None, ''); print(*sys.modules)"
    )
    loaded = lab.call([sys.executable, "-c", code]).stdout.split()
    assert b"scicase.operations.selftest" in loaded
    assert not {b"PySide6", b"ptrace"} & set(loaded)


def test_notes_and_search(lab):
    first, _ = lab.audit("echo one"), lab.audit("echo two; exit 1")
    first.annotate(note="Figure 3", tag="x")
    first.annotate(tag="")
    lab.unit.annotate(title="Study")
    assert (lab.unit.run("e1").annotations, lab.unit.annotations) == (
        {"note": "Figure 3"},
        {"title": "Study"},
    )
    found = {query: [r.id for r in lab.unit.runs(query)] for query in ("figure", "echo TWO", "%")}
    assert found == {"figure": ["e1"], "echo TWO": ["e2"], "%": []}


@pytest.mark.parametrize("name", ["", " a", "a/b", "a\nb", "x" * 101, "\udcff"])
def test_bad_names_are_refused(lab, name):
    with pytest.raises(scicase.UsageError, match="cannot name"):
        scicase.create(name)


@pytest.mark.parametrize("command", ["ls -l", [], [""], ["echo", "a\0b"]])
def test_bad_commands_are_refused(lab, command):
    with pytest.raises(scicase.UsageError):
        lab.unit.audit(command)
    assert lab.unit.runs() == []


def test_a_run_of_another_sciunit_is_refused(lab):
    run = lab.audit("true")
    other = scicase.create("other")
    other.audit(["true"])
    with pytest.raises(scicase.UsageError, match="not a run of"):
        other.repeat(run)


def test_stop_ends_even_a_deaf_experiment_and_it_is_recorded(lab):
    printed, phases = [], set()
    control = scicase.Control(
        on_output=lambda _, data: printed.append(data), on_progress=lambda p: phases.add(p.phase)
    )
    script = "trap '' INT TERM; echo so-far > f; setsid sleep 600 & echo $!; wait"
    thread = threading.Thread(target=lab.audit, args=[script], kwargs={"control": control})
    unit = lab.unit
    thread.start()
    wait_until(lambda: printed)
    assert unit.run().status == "running"
    control.stop()
    thread.join()
    run = unit.run()
    assert (run.status, run.read("f"), "running" in phases) == ("interrupted", b"so-far\n", True)
    assert not is_running(int(printed[0]))


def test_ctrl_c_in_a_script_is_raised_once_the_run_is_stored(lab):
    code = "import scicase; scicase.open().audit(['sh', '-c', 'echo > ready; while :; do sleep 0.1; done'])"
    with lab.start([sys.executable, "-c", code]) as script:
        wait_until((lab.work / "ready").exists)
        script.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in script.communicate()[1]
    assert (lab.unit.run().status, lab.names(lab.unit.run().outputs)) == ("interrupted", ["ready"])


def test_each_public_name_is_our_class_or_function_of_that_name():
    found = {name: getattr(scicase, name) for name in scicase.__all__}
    assert [name for name, value in found.items() if not callable(value)] == []
    assert {value.__module__.partition(".")[0] for value in found.values()} == {"scicase"}
