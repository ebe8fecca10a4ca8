"""What cannot be captured is a warning, never silence."""

import os
import socket

import pytest

from tests.support.lab import PYTHON, SCICASE


def python(lab, code):
    return lab.unit.audit([PYTHON, "-c", code], cwd=lab.work, env=lab.env)


def test_a_server_outside_the_run(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = server.getsockname()
        run = python(lab, f"import socket; print(socket.socket().connect_ex({address}))")
        assert f"service outside it (127.0.0.1:{address[1]})" in run.warnings[0]
        cut_off = lab.unit.repeat(run)
        assert (cut_off.verdict, run.warnings[0] in cut_off.warnings[0]) == ("non-repeatable", True)
        assert lab.unit.repeat(run, network=True).verdict == "repeatable"


@pytest.mark.parametrize("abstract", [False, True])
def test_a_daemons_unix_socket(lab, abstract):
    address = "\0" * abstract + f"{lab.work}/daemon"
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(address)
        server.listen()
        run = python(lab, f"import socket as s; s.socket(s.AF_UNIX).connect({address!r})")
    assert "service outside it" in run.warnings[0]


def test_a_network_peer(lab):
    """In an empty network namespace, so that nothing is really sent."""
    code = "import socket; socket.socket().connect_ex(('192.0.2.1', 80))"
    done = lab.call(["unshare", "-Urn", SCICASE, "exec", PYTHON, "-c", code])
    assert b"used the network (192.0.2.1:80)" in done.stderr


def test_a_nested_tracer(lab):
    run = python(lab, "import ctypes; ctypes.CDLL(None).ptrace(0, 0, 0, 0)")
    assert "python3 tried to trace" in run.warnings[0]


def test_mounts_of_its_own(lab):
    run = lab.audit("unshare -Urm mount -t tmpfs none .")
    assert any("used mounts" in warning for warning in run.warnings)


def test_a_device(lab):
    """A stand-in, in a mount namespace of the test's own."""
    script = (
        "mkdir dev; mount -t tmpfs none dev; for d in null urandom; do touch dev/$d;"
        "mount --bind /dev/$d dev/$d; done; touch dev/nvidia0; mount --rbind dev /dev;"
        f"{SCICASE} exec cat /dev/nvidia0"
    )
    assert (
        b"opened a device (/dev/nvidia0)"
        in lab.call(["unshare", "-Urm", "sh", "-ec", script]).stderr
    )


def test_shared_memory_that_was_there_before(lab):
    path = f"/dev/shm/{lab.top.name}"
    lab.shell(f"echo x > {path}")
    try:
        assert path in lab.audit(f"cat {path}").warnings[0]
    finally:
        os.unlink(path)


def test_a_set_uid_program(users_lab):
    assert (
        b"su would normally run with another user's"
        in users_lab.cli("exec", "su", "--version").stderr
    )


def test_io_uring_is_refused_so_that_programs_use_plain_calls(lab):
    run = python(
        lab,
        "import ctypes as c; c.CDLL(None, use_errno=True).syscall(425, 1, 0); print(c.get_errno())",
    )
    assert run.stdout == b"38\n"
