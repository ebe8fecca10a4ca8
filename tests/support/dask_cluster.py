"""A real Dask scheduler and workers on loopback, each a process of its own."""

import os
import signal
import subprocess
import sys

from tests.support.lab import wait_until


class DaskCluster:
    def __init__(self, lab, count):
        self.file = lab.top / "scheduler.json"
        self.homes = {f"w{n}": lab.top / f"w{n}" for n in range(count)}
        self._lab = lab
        self.processes = {
            "scheduler": self._start(
                "scheduler", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
            )
        }
        wait_until(self.file.exists)
        for name, home in self.homes.items():
            words = (
                "--no-nanny",
                "--nthreads=1",
                "--no-dashboard",
                "--dashboard-address=127.0.0.1:0",
                f"--name={name}",
                f"--local-directory={lab.top}/dask",
            )
            self.processes[name] = self._start(
                "worker", *words, env={"SCICASE_WORKER_HOME": str(home)}
            )
        wait_until(lambda: self.log.count("Registered to") == count)

    @property
    def log(self):
        return (self._lab.top / "dask.log").read_text()

    def _start(self, role, *words, env=None):
        argv = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host=127.0.0.1",
            f"--scheduler-file={self.file}",
            *words,
        ]
        with open(self._lab.top / "dask.log", "ab") as log:
            return self._lab.start(
                argv, self._lab.top, env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def kill(self, name):
        os.kill(self.processes[name].pid, signal.SIGKILL)

    def close(self):
        for process in self.processes.values():
            process.kill()
            process.wait()
