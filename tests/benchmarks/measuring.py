"""Sets workloads up, and measures a command with all that it starts."""

import contextlib
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.lab import descendants

WORKLOADS = ("inspections", "watershed", "notebook", "build", "forks")
TOP = Path(__file__).resolve().parents[2] / ".bench"  # Sciunit ignores files under /tmp.


def prepared(workload, scale=1):
    work = TOP / (workload if scale == 1 else f"{workload}-{scale}")
    if not work.exists():
        draft = TOP / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        shutil.copytree(Path(__file__).with_name("workloads") / workload, draft)
        measure(["./prepare.sh"], draft, environment(draft) | {"SCALE": str(scale)})
        draft.rename(work)
    return work


def environment(home):
    quiet = {"REPROZIP_USAGE_STATS": "off", "REPROZIP_PARAMETERS": "off"}
    return {"PATH": "/usr/bin:/bin:/usr/sbin", "LANG": "C.UTF-8", "HOME": str(home), **quiet}


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def measure(argv, cwd, env, watch_memory=True):
    """Watching takes processor time, so a run that is timed closely goes without it."""
    with tempfile.TemporaryFile() as errors:
        start, peak = time.perf_counter(), 0
        child = subprocess.Popen(
            argv,
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        while watch_memory and child.poll() is None:
            with contextlib.suppress(OSError):
                peak = max(peak, sum(map(_resident, [child.pid, *descendants(child.pid)])))
            time.sleep(0.02)
        if child.wait():
            errors.seek(0)
            raise subprocess.CalledProcessError(child.returncode, argv, stderr=errors.read())
        return Cost(time.perf_counter() - start, peak)


def _resident(pid):
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096
    except OSError:
        return 0
