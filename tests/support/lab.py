"""A folder to experiment in and a store of its own, through the API or the real command."""

import json
import os
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path

import scicase
from scicase.api.run import stored_run
from tests.support import become_ordinary, needs

SCICASE = str(Path(sys.executable).with_name("scicase"))
# Experiments use the system's Python, or where there is none, the one behind .venv.
PYTHON = "/usr/bin/python3"
SEARCH_PATH = ["/usr/bin", "/bin"]
if not os.path.exists(PYTHON):
    PYTHON = f"{sys.base_prefix}/bin/python3"
    SEARCH_PATH.append(os.path.dirname(PYTHON))
STRICT_WARNINGS = {"SCICASE_DEPRECATIONS": "error"}


class Lab:
    def __init__(self, top, ordinary=False):
        self.top = Path(top)
        self.work = self.top / "work"
        self.home = self.top / "scicase"
        path = ":".join([*needs.stub_folders, *SEARCH_PATH])
        self.env = {"PATH": path, "LANG": "C.UTF-8", "HOME": str(self.top / "user")}
        self.prefix = []
        if ordinary and os.geteuid() == 0:
            self.prefix = [sys.executable, become_ordinary.__file__]
            os.chown(top, become_ordinary.UID, become_ordinary.UID)
        self.call(["mkdir", "work", "user"], cwd=top).check_returncode()

    @cached_property
    def unit(self):
        return scicase.open(home=self.home)

    def start(self, argv, cwd=None, env=None, **options):
        return subprocess.Popen(
            [*self.prefix, *argv],
            cwd=cwd or self.work,
            env=self.env | STRICT_WARNINGS | {"SCICASE_HOME": str(self.home)} | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE}
            | options,
            start_new_session=True,
        )

    def call(self, argv, stdin=b"", **options):
        with self.start(argv, **options) as child:
            try:
                out, err = child.communicate(stdin, timeout=120)
            except subprocess.TimeoutExpired:
                os.killpg(child.pid, 9)
                raise
        status = 128 - child.returncode if child.returncode < 0 else child.returncode
        return subprocess.CompletedProcess(argv, status, out, err)

    def shell(self, script):
        done = self.call(["bash", "-ec", script])
        assert done.returncode == 0, done.stderr
        return done.stdout

    def cli(self, *words, **options):
        done = self.call([SCICASE, *words], **options)
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        return done

    def json(self, *words):
        return json.loads(self.cli(*words, "--json", cwd=self.top).stdout)

    def audit(self, script, shell="bash", **options):
        return self.unit.audit([shell, "-c", script], cwd=self.work, env=self.env, **options)

    def empty(self):
        self.call(["sh", "-c", "chmod -R u+rwX work; rm -rf work; mkdir work"], cwd=self.top)

    def names(self, files):
        """Those in the work folder, relative to it."""
        inside = f"{self.work}/"
        return sorted(f.path.removeprefix(inside) for f in files if f.path.startswith(inside))


def process(run, *start):
    """The one process whose arguments start so."""
    (found,) = [p for p in run.processes if p.argv[: len(start)] == start]
    return found


def trace_of(run):
    return stored_run(run).trace


def container_of(run):
    return stored_run(run).container


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def descendants(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return children + [below for child in children for below in descendants(child)]
