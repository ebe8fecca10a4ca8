"""`exec -i`, and typing to an audit."""

import os
import select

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


def test_on_a_terminal_with_editing_and_ctrl_c_at_the_prompt(lab):
    lab.shell("echo found > long-name")
    ours, theirs = os.openpty()
    seen = b""

    def type_at_prompt(number, keys):
        nonlocal seen
        while seen.count(b"work$ ") < number:
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 4096)
        os.write(ours, keys)

    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    with lab.start(["setsid", "--ctty", "--wait", SCICASE, "exec", "-i"], **streams) as child:
        type_at_prompt(1, b"\x03")
        type_at_prompt(1, b"cat long-name > copx\x7fy\r")
        type_at_prompt(2, b"exit 3\r")
        assert child.wait(60) == 3
    os.close(ours)
    os.close(theirs)
    run = lab.unit.run()
    assert (run.status, run.warnings, run.read("copy")) == ("finished", (), b"found\n")
    assert lab.unit.repeat(run).verdict == "repeatable"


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
