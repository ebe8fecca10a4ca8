"""Starts Scicase on another machine, through the system's ssh."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import IO

from scicase.control import Supervisor
from scicase.errors import ServiceError, StoppedError, UsageError
from scicase.exchange.limits import MalformedError
from scicase.remote.link import Link, link_to_server
from scicase.text import printable

_HOST = re.compile(r"(ssh://)?([\w.][\w.@\\+-]*@)?[\w\[][\w.:%\[\]-]*", re.A)
_NOT_FOUND = 127


@contextlib.contextmanager
def connected(host: str, supervisor: Supervisor) -> Iterator[Link]:
    if not _HOST.fullmatch(host):
        raise UsageError(
            f"'{printable(host[:100])}' names no machine.",
            "Write USER@HOST, or a name from ~/.ssh/config.",
        )
    # Ctrl-C is passed on as a message, so that the interrupted run still comes back.
    ssh = f'trap "" INT; exec {os.environ.get("SCICASE_SSH") or "ssh"} "$@"'
    argv = [
        "/bin/sh",
        "-c",
        ssh,
        "ssh",
        "-T",
        "-o",
        "ServerAliveInterval=30",
        "--",
        _as_uri(host),
        _command(),
    ]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
        ) as child,
    ):
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            with supervisor.delivering(lambda number, insist: child.terminate()):
                link = link_to_server(child.stdout, child.stdin)
            yield link
        except EOFError:
            if supervisor.control.stop_requested:
                raise StoppedError from None
            raise _broken(host, child.wait(), errors) from None
        except MalformedError as error:
            raise ServiceError(
                f"{host} cannot be relied on: {error}.",
                "Install the same Scicase on both machines.",
            ) from None
        finally:
            with contextlib.suppress(OSError):
                child.stdin.close()
            child.stdout.close()
            try:
                child.wait(30)
            except subprocess.TimeoutExpired:
                child.kill()


def _as_uri(host: str) -> str:
    return f"ssh://{host}" if re.fullmatch(r"[^:]+:\d+", host) else host


def _command() -> str:
    """A shell that ssh starts has a short PATH. On a cluster, this very installation is there
    too."""
    if given := os.environ.get("SCICASE_REMOTE_COMMAND"):
        return f"{given} serve"
    script = 'PATH="$PATH:$HOME/.local/bin:$0" exec scicase serve'
    return shlex.join(["sh", "-c", script, os.path.dirname(sys.executable)])


def _broken(host: str, status: int, errors: IO[bytes]) -> ServiceError:
    errors.seek(0)
    said = (
        printable(b" ".join(errors.read().strip().splitlines()[-2:])[-400:])
        or "no reason was given"
    )
    if status == _NOT_FOUND:
        remedy = (
            "Install ssh here and Scicase there. If it is not on the PATH there, name it in "
            "SCICASE_REMOTE_COMMAND."
        )
    else:
        remedy = (
            f"Check that `ssh {host} scicase doctor` works. What has been sent need not travel "
            "again."
        )
    return ServiceError(f"The connection to {host} ended: {said}", remedy)
