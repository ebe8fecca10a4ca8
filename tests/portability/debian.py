"""A minimal Debian 13 with Scicase and nothing of the workloads' software. Making it needs root."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.benchmarks.measuring import TOP

CHECKOUT = TOP.parent
UID = 4321
_PYTHON = "3.13"
# A chrooted process cannot make a user namespace, so the root is really changed.
_ENTER = f"""mount --make-rprivate /; mount --bind "$0" "$0"; cd "$0"
for folder in proc sys dev; do mount --rbind /$folder $folder; done
pivot_root . .; umount -l .; cd /home/guest; hostname elsewhere
exec setpriv --reuid {UID} --regid {UID} --clear-groups env -i HOME=/home/guest PATH=/usr/bin "$@"
"""


class Debian:
    def __init__(self):
        self.root = TOP / "debian-13"
        if not self.root.exists():
            draft = TOP / "debian-draft"
            shutil.rmtree(draft, ignore_errors=True)
            packages = "--variant=minbase", "--include=python3"
            subprocess.run(["unshare", "-m", "debootstrap", *packages, "trixie", draft], check=True)
            draft.rename(self.root)
        self.home = self.root / "home/guest"
        self._install()

    def _install(self):
        """Without Qt, which the command line must not need."""
        needs = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
        target = self.root / f"usr/local/lib/python{_PYTHON}/dist-packages"
        shutil.rmtree(target, ignore_errors=True)
        pip = [sys.executable, "-m", "pip", "-q", "install", "--no-compile", "--target", target]
        pip += ["--python-version", _PYTHON, "--only-binary=:all:"]
        subprocess.run([*pip, *(n for n in needs if not n.startswith("PySide"))], check=True)
        with tempfile.TemporaryDirectory() as folder:
            build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
            subprocess.run(build, cwd=CHECKOUT, check=True)
            subprocess.run([*pip, "--no-deps", *Path(folder).glob("*.whl")], check=True)
        subprocess.run(
            ["chroot", self.root, "python3", "-m", "compileall", "-q", "/usr/local/lib"], check=True
        )

    def new_home(self, **sources):
        shutil.rmtree(self.home, ignore_errors=True)
        self.home.mkdir()
        for name, source in sources.items():
            subprocess.run(["cp", "-a", source, self.home / name], check=True)
        subprocess.run(["chown", "-R", f"{UID}:{UID}", self.home], check=True)

    def call(self, *argv):
        """As an ordinary user, in their home folder."""
        command = ["unshare", "-mu", "sh", "-ec", _ENTER, self.root, *argv]
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)

    def scicase(self, *words):
        return self.call(
            "env", "SCICASE_HOME=/home/guest/store", "python3", "-m", "scicase_app", *words
        )
