"""What passes through an inherited descriptor is recorded, or else said in every report."""

import os
import socket

import pytest

from tests.support.lab import PYTHON, SCICASE

slow = pytest.mark.slow


def audit_with(lab, descriptor, script):
    """Audit a script that finds the descriptor as number 40, which nothing announces."""
    (lab.work / "run.sh").write_text(script)
    command = f"exec 40<&{descriptor} {descriptor}<&-; {SCICASE} exec bash run.sh"
    return lab.call(["bash", "-c", command], pass_fds=[descriptor])


@pytest.mark.parametrize("backend", ["namespace", "redirect"])
@slow
def test_an_outer_pipe_is_a_result(users_lab, backend):
    lab = users_lab
    lab.shell(f"{SCICASE} exec dd if=/dev/urandom count=1 of=>(cat > out); wait $!")
    assert lab.cli("cat", "e1", "/dev/fd/63").stdout == (lab.work / "out").read_bytes() != b""
    again = lab.cli("repeat", "e1", "--check", "--backend", backend)
    assert again.returncode
    assert b"/dev/fd/63" in again.stderr


@slow
def test_an_outer_pipe_in_fast_changed_and_partial_repeats(lab):
    lab.shell(f"""echo 1 > a; echo 2 > b
        {SCICASE} exec sh -c 'sort a >&3; tac a; :' 3> >(cat > out)""")
    assert lab.cli("repeat", "e1", "--check", "--fast").returncode == 0
    lab.cli("repeat", "e1", "--give", "a=b", "--out", "o")
    assert (lab.work / "o/_elsewhere/dev/fd/3").read_text() == "2\n"
    part = lab.cli("repeat", "e1", "--only", "sort", "--check")
    assert part.returncode == 0
    assert b"/dev/fd/3" in part.stderr


@slow
def test_a_copy_of_standard_output_is_standard_output(lab):
    assert lab.shell(f"{SCICASE} exec sh -c 'echo a; echo b >&3; echo c' 3>&1") == b"a\nb\nc\n"
    again = lab.cli("repeat", "e1", "--check")
    assert (again.returncode, again.stdout) == (0, b"a\nb\nc\n")


@slow
def test_an_unannounced_pipe_that_is_read_is_replayed(lab):
    theirs, ours = os.pipe()
    os.write(ours, b"rank 0\n")
    audit_with(lab, theirs, "head -n1 <&40")
    os.close(ours)
    os.close(theirs)
    assert lab.cli("repeat", "e1", "--check").stdout == b"rank 0\n"


@pytest.mark.parametrize(
    ("script", "warns"),
    [
        (":", False),
        ("read -r x <&40", True),
        pytest.param(
            f"{PYTHON} -c 'import socket as s; s.socket(fileno=40).send(b\"x\")'", True, marks=slow
        ),
    ],
)
def test_a_socket_warns_only_if_it_is_used(lab, script, warns):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.send(b"rank 0\n")
        assert (b"descriptor 40" in audit_with(lab, theirs.fileno(), script).stderr) == warns


@slow
def test_the_audits_warnings_reach_repeats_of_repeats(lab):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        audit_with(lab, theirs.fileno(), "echo $RANDOM >&40")
    for parent in ("e1", "e2"):
        again = lab.cli("repeat", parent, "--check")
        assert again.returncode == 0
        assert again.stderr.count(b"descriptor 40") == 1
