"""A client from outside the run is a warning, and one inside it is none."""

import subprocess

import pytest

from tests.support.lab import PYTHON, SCICASE, wait_until

PROGRAM = """
import os, socket, sys
role, kind, receive = sys.argv[1:]
family = socket.AF_INET if kind in ("tcp", "udp") else socket.AF_UNIX
is_stream = kind in ("tcp", "unix", "abstract")
own = socket.socket(family, socket.SOCK_STREAM if is_stream else socket.SOCK_DGRAM)
if role == "client":
    address = eval(open("address").read())
    if is_stream or receive == "connected":
        own.connect(address)
        own.send(b"x")
    elif receive == "recvmsg":
        own.sendmsg([b"x"], [], 0, address)
    else:
        own.sendto(b"x", address)
    sys.exit()
if family == socket.AF_INET:
    own.bind(("127.0.0.1", 0))
else:
    own.bind("\\0" + os.getcwd() if kind == "abstract" else "socket")
if is_stream:
    own.listen()
with open("draft", "w") as draft:
    draft.write(repr(own.getsockname()))
os.rename("draft", "address")
if is_stream:
    own.accept()[0].recv(9)
else:
    getattr(own, receive.replace("connected", "recv"))(9)
"""
OTHERS = ["unix -", "abstract -", "udp recvfrom", "udp recvmsg", "udp connected", "unixgram recv"]
WAYS = ["tcp -", "udp recv", *(pytest.param(way, marks=pytest.mark.slow) for way in OTHERS)]


@pytest.mark.parametrize("way", WAYS)
def test_a_client_from_outside(lab, way):
    (lab.work / "peer.py").write_text(PROGRAM)
    peer = [PYTHON, "-S", "peer.py"]
    with lab.start([SCICASE, "exec", *peer, "server", *way.split()]) as audit:
        wait_until((lab.work / "address").exists)
        subprocess.run([*peer, "client", *way.split()], cwd=lab.work, check=True)
        assert b"outside the run connected to it" in audit.communicate(timeout=60)[1]


@pytest.mark.parametrize("way", WAYS)
def test_a_client_inside(lab, way):
    (lab.work / "peer.py").write_text(PROGRAM)
    peer = f"{PYTHON} -S peer.py"
    wait = "until [ -e address ]; do sleep .05; done"
    run = lab.audit(f"{peer} server {way} & {wait}; {peer} client {way}; wait")
    assert (run.exit_code, run.warnings) == (0, ())


@pytest.mark.slow
def test_a_reply_to_a_datagram_stays_inside(lab):
    code = """
from socket import *
server, client = socket(AF_INET, SOCK_DGRAM), socket(AF_INET, SOCK_DGRAM)
server.bind(("127.0.0.1", 0))
client.sendto(b"x", server.getsockname())
server.sendto(*server.recvfrom(9))
print(client.recv(9))"""
    run = lab.unit.audit([PYTHON, "-c", code], cwd=lab.work, env=lab.env)
    assert (run.warnings, lab.unit.repeat(run, backend="redirect").stdout) == ((), b"b'x'\n")
