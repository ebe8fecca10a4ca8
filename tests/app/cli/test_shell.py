"""`exec -i`, and typing to an audit."""

import os
import select

import pytest

import scicase
from tests.support.lab import SCICASE

COMMANDS = (
    b"mkdir d; cd d\nfor n in 1 2; do\n  sort ../in > s$n\ndone\nif then\nfalse\necho $?; cat s2\n"
)


def test_piped_commands_repeat_whole_in_part_and_changed(lab):
    lab.shell("printf 'b\\na\\n' > in; echo x > other")
    done = lab.cli("exec", "-i", stdin=COMMANDS + b"tac ../other\n")
    assert (done.returncode, done.stdout) == (0, b"1\na\nb\nx\n")
    assert len(lab.json("show")["shell_commands"]) == 6
    lab.empty()
    run = lab.unit.run("e1")
    again = lab.unit.repeat(run)
    assert (again.verdict, again.isomorphic, run.warnings) == ("repeatable", True, ())
    assert lab.unit.repeat(run, only="sort").verdict == "repeatable"
    changed = lab.unit.repeat(run, give={"other": b"y\n"})
    assert (changed.stdout, sum(p.reused for p in changed.processes) > 2) == (b"1\na\nb\ny\n", True)


def typed_on_a_terminal(lab, dialogue, redirection=""):
    """Each pair is what to wait for, and the keys to press then. Returns the exit status."""
    ours, theirs = os.openpty()
    seen = b""
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    command = ["sh", "-c", f'exec "$0" exec -i {redirection}', SCICASE]
    with lab.start(["setsid", "--ctty", "--wait", *command], **streams) as child:
        for awaited, keys in dialogue:
            while awaited not in seen:
                assert select.select([ours], [], [], 60)[0], seen
                seen += os.read(ours, 4096)
            seen = seen.partition(awaited)[2]
            os.write(ours, keys)
        status = child.wait(60)
    os.close(ours)
    os.close(theirs)
    return status


@pytest.mark.parametrize("redirection", ["", ">/dev/null"])
def test_on_a_terminal_with_editing_and_ctrl_c_at_the_prompt(lab, redirection):
    lab.shell("echo found > long-name")
    dialogue = [
        (b"work$ ", b"touch dropped\x03"),
        (b"work$ ", b"touch dropped 'unfinished\r"),
        (b"\n> ", b"\x03"),
        (b"work$ ", b"cat long-name > copx\x7fy\r"),
        (b"work$ ", b"exit 3\r"),
    ]
    assert typed_on_a_terminal(lab, dialogue, redirection) == 3
    run = lab.unit.run()
    assert (run.status, run.warnings, run.read("copy")) == ("finished", (), b"found\n")
    assert run.shell_commands == ("cat long-name > copy", "exit 3")
    assert lab.unit.repeat(run).verdict == "repeatable"


def test_ctrl_c_during_a_typed_command_interrupts_it_and_marks_the_run(lab):
    waits = b"sh -c 'echo $((6 * 7)); exec sleep 600'\r"
    typed_on_a_terminal(lab, [(b"work$ ", waits), (b"42", b"\x03"), (b"work$ ", b"exit\r")])
    assert lab.unit.run().status == "interrupted"


def test_what_is_typed_to_a_program_is_recorded_and_replayed(lab):
    def answer(stream, data):
        if b"Name?" in data:
            control.send(b"Ada\nmore\n\x04")

    control = scicase.Control(on_output=answer)
    run = lab.audit(
        "read -p 'Name? ' n; echo Hi $n; cat > rest; true", terminal=True, control=control
    )
    assert (run.stdout, run.read("rest"), run.warnings) == (b"Hi Ada\n", b"more\n", ())
    assert lab.unit.repeat(run).verdict == "repeatable"
