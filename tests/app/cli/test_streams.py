import contextlib
import os
import termios

import pytest

from tests.support.lab import SCICASE


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("{} cat < f", b"1\n2\n3\n"),
        ("(read skipped; {} cat) < f", b"2\n3\n"),
        ("{} sh -c 'cat <&5' 5< f", b"1\n2\n3\n"),
        ("{} paste <(seq 2) <(seq 3 4)", b"1\t3\n2\t4\n"),
        ("seq 300000 | {} wc -l", b"300000\n"),
        ("yes | {} head -1", b"y\n"),
        ("(rm f; {} cat) < f", b"1\n2\n3\n"),
        ("{} sh -c 'cat 2>/dev/null || echo closed' <&-", b"closed\n"),
        ("{} sh -c 'echo x >&3; echo done' 3> log", b"done\n"),
    ],
)
def test_input_is_passed_on_and_repeated(lab, line, expected):
    assert lab.shell("seq 3 > f; " + line.format(f"{SCICASE} exec")) == expected
    lab.empty()
    again = lab.cli("repeat", "e1", stdin=b"not this")
    assert (again.stdout, b"is repeatable" in again.stderr) == (expected, True)
    assert b"graphs are isomorphic" in again.stderr


def test_input_that_the_experiment_does_not_read_is_left_for_others(lab):
    assert lab.shell(f"seq 3 | {{ {SCICASE} exec sh -c 'read x'; cat; }}") == b"2\n3\n"


def test_a_reader_that_goes_away_stops_the_writer(lab):
    assert lab.shell(f'{SCICASE} exec yes | head -1; echo "${{PIPESTATUS[0]}}"') == b"y\n141\n"


def test_a_leaked_descriptor_is_no_part_of_the_run(lab):
    lab.shell(f"{SCICASE} exec sh -c 'ls /proc/self/fd' 77> editor.log")
    shown = lab.json("show")
    assert (shown["outputs"], shown["warnings"]) == ([], [])
    assert b"77" in lab.cli("cat", "e1", "/dev/stdout").stdout


def on_terminal(lab, words, wait_for=b"", keys=b""):
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (30, 111))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    child = lab.start(["setsid", "--ctty", "--wait", SCICASE, *words], **streams)
    os.close(theirs)
    screen = b""
    with contextlib.suppress(OSError):
        while data := os.read(ours, 4096):
            screen += data
            if keys and wait_for in screen:
                keys = keys[os.write(ours, keys) :]
    os.close(ours)
    return child.wait(), screen


def test_a_terminal_stays_a_terminal_also_in_the_repeat(lab):
    script = "[ -t 0 ] && [ -t 1 ] && [ -t 2 ] && stty size <&1"
    status, screen = on_terminal(lab, ["exec", "sh", "-c", script])
    assert (status, screen.startswith(b"30 111\r\n"), b"Warning" in screen) == (0, True, False)
    again = lab.cli("repeat", "e1", "--check")
    assert (again.returncode, again.stdout) == (0, b"30 111\n")


def test_typed_input_works_and_is_warned_of(lab):
    _, screen = on_terminal(
        lab, ["exec", "sh", "-c", 'printf "name? "; read n; echo "hi $n"'], b"?", b"Ada\n"
    )
    assert b"hi Ada" in screen
    assert b"read from the keyboard" in screen
    assert b"non-repeatable" in lab.cli("repeat", "e1").stderr


def test_the_ctrl_c_key(lab):
    """In short sleeps: a signal that comes while the shell forks waits for the child to end."""
    status, screen = on_terminal(
        lab, ["exec", "sh", "-c", "echo ready; while :; do sleep 0.1; done"], b"ready", b"\x03"
    )
    assert (status, b"e1 was interrupted" in screen) == (130, True)


def test_waiting_for_stragglers_shows_on_a_terminal(lab):
    _, screen = on_terminal(lab, ["exec", "sh", "-c", "sleep 600 &"], b"left running", b"\x03")
    assert b"e1 was interrupted" in screen
