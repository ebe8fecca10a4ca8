"""Sets up .venv and the system packages that the Makefile's targets need.

Usage: python3 packaging/set_up.py run|test|bench|portability. It needs only the standard library,
and says what it installs. Its syntax is old enough for any Python 3 to reach the version check.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"

QT = "libgl1 libegl1 libxkbcommon0 libfontconfig1 libglib2.0-0 libdbus-1-3 fonts-dejavu-core"
X11 = (
    "libxcb-cursor0 libxcb-icccm4 libxcb-util1 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)
WAYLAND = "libwayland-client0 libwayland-cursor0 libwayland-egl1"
TESTS = (
    "python3 python3-venv gcc libc6-dev make git default-jdk-headless r-base-core "
    "xvfb xdotool openbox desktop-file-utils shared-mime-info appstream "
    "openssh-client openssh-server umoci runc skopeo libsqlite3-dev python3-dev cmake "
    "texlive-latex-base poppler-utils rpm postgresql chromium chromium-driver"
)
WORKLOADS = (
    "gcc libc6-dev libsqlite3-dev python3-dev make cmake r-base-core r-recommended gfortran tcsh "
    "python3-pandas python3-scipy python3-matplotlib"
)
# The last Sciunit that runs on Debian 12's glibc. It needs pkg_resources.
PEERS = ["reprozip", "reprounzip", "sciunit2==0.4.post115.dev43584757", "setuptools<80"]
VALIDATORS = ["roc-validator==0.13.0", "rocrate==0.15.0"]  # The second has the 1.1 context.
SUMATRA = ["sumatra[remote,git]==0.8.1"]


def say(message: str) -> None:
    print(f"set-up: {message}", file=sys.stderr, flush=True)


def wanted_packages(purpose: str) -> list[str]:
    """Without a display there is no window, so a server needs nothing and nobody needs root."""
    groups = []
    if purpose == "test":
        groups = [QT, X11, TESTS, "gcc-multilib" if platform.machine() == "x86_64" else ""]
    elif purpose == "bench":
        groups = [WORKLOADS]
    elif purpose == "portability":
        groups = [WORKLOADS, "debootstrap debian-archive-keyring"]
    elif os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        groups = [QT, X11, WAYLAND if os.environ.get("WAYLAND_DISPLAY") else ""]
    if not (VENV / "bin/pip").exists() and importlib.util.find_spec("ensurepip") is None:
        groups.append(f"python3.{sys.version_info.minor}-venv")
    return " ".join(groups).split()


def installed_packages() -> set[str]:
    """With the names that they provide: libglib2.0-0 is now libglib2.0-0t64, for example."""
    layout = "${db:Status-Status} ${Package},${Provides}\n"
    listing = subprocess.check_output(["dpkg-query", "-W", "-f", layout], text=True)
    rows = (line.partition(" ") for line in listing.splitlines())
    names = (name for status, _, row in rows if status == "installed" for name in row.split(","))
    return {name.split()[0] for name in names if name.strip()}


def install_packages(wanted: list[str]) -> None:
    if not shutil.which("dpkg-query"):
        if wanted:
            say(
                "This is not Debian or Ubuntu. If something is missing, install the equivalents of:"
            )
            say(" ".join(wanted))
        return
    missing = sorted(set(wanted) - installed_packages())
    if not missing:
        return
    say("installing system packages: " + " ".join(missing))
    by_hand = "apt-get update && apt-get install " + " ".join(missing)
    if os.geteuid() != 0 and not shutil.which("sudo"):
        sys.exit(f"set-up: that needs root, and there is no sudo. As root, run:\n  {by_hand}")
    apt = ["sudo"] * (os.geteuid() != 0) + [
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-qq",
    ]
    subprocess.call([*apt, "update"])  # One broken source need not keep us from the others.
    install = [*apt, "install", "-y", "--no-install-recommends", *missing]
    if subprocess.call(install, stdout=subprocess.DEVNULL):
        sys.exit(f"set-up: the packages could not be installed. As root, run:\n  {by_hand}")


def install_project(purpose: str) -> None:
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamps = [VENV / f"set-up-{name}" for name in {"run", purpose}]
    python = VENV / "bin/python"
    if python.exists() and all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    if not (python.exists() and (VENV / "bin/pip").exists()):
        say("making .venv")
        subprocess.check_call([sys.executable, "-m", "venv", "--clear", str(VENV)])
    say("installing Scicase and the Python packages in pyproject.toml into .venv")
    target = f"{ROOT}[cluster,hub,dev]" if purpose == "test" else str(ROOT)
    pip = [str(python), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "install", "--editable", target]):
        sys.exit("set-up: pip failed; see above. Check the network, then try again.")
    for stamp in stamps:
        stamp.write_text(state)


def install_apart(name: str, packages: list[str], program: str) -> None:
    """Each in an environment of its own, since their needs clash with ours."""
    folder = VENV / name
    if not (folder / "bin" / program).exists():
        say(f"installing {' '.join(packages)} into .venv/{name}")
        subprocess.check_call([sys.executable, "-m", "venv", "--clear", str(folder)])
        if subprocess.call([folder / "bin/pip", "--quiet", "install", *packages]):
            say("that failed, so what needs them is skipped")


def main() -> None:
    if sys.argv[1:] not in (["run"], ["test"], ["bench"], ["portability"]):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(
            f"set-up: Scicase needs Python 3.11 or later, not {platform.python_version()}.\n"
            "Install a newer one and name it, as in: make run PYTHON=python3.11"
        )
    install_packages(wanted_packages(sys.argv[1]))
    install_project(sys.argv[1])
    if sys.argv[1] in ("test", "bench"):
        install_apart("peers", PEERS, "sciunit")
    if sys.argv[1] == "test":
        install_apart("validators", VALIDATORS, "rocrate-validator")
        install_apart("sumatra", SUMATRA, "smt")
    # pip compiles what it copies, but an editable install copies nothing.
    subprocess.check_call([VENV / "bin/python", "-m", "compileall", "-q", "core", "app"], cwd=ROOT)


if __name__ == "__main__":
    main()
