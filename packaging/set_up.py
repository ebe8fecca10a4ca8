"""Sets up .venv and the system packages that the Makefile's targets need.

Usage: python3 packaging/set_up.py run|lint|test|test-all|pythons|bench|portability

It needs only the standard library, and says what it installs. Its syntax is old enough for any
Python 3 to reach the version check.
"""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"

QT = "libgl1 libegl1 libxkbcommon0 libfontconfig1 libglib2.0-0 libdbus-1-3 fonts-dejavu-core"
X11 = (
    "libxcb-cursor0 libxcb-icccm4 libxcb-util1 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)
WAYLAND = "libwayland-client0 libwayland-cursor0 libwayland-egl1"
COMPILER = "gcc libc6-dev"
X_SERVER = "xvfb xdotool openbox"
# With X_SERVER and SERVERS, these are the tools of tests/support/needs.py.
TOOLS = (
    "python3 python3-venv git default-jdk-headless r-base-core desktop-file-utils "
    "shared-mime-info appstream openssh-client umoci runc skopeo texlive-latex-base "
    "poppler-utils rpm chromium chromium-driver tzdata"
)
TO_BUILD_PEERS = "make cmake libsqlite3-dev python3-dev"
SERVERS = ["openssh-server", "postgresql"]
WORKLOADS = (
    "gcc libc6-dev libsqlite3-dev python3-dev make cmake r-base-core r-recommended gfortran tcsh "
    "python3-pandas python3-scipy python3-matplotlib"
)
# The last Sciunit that runs on Debian 12's glibc. It needs pkg_resources.
PEERS = ["reprozip", "reprounzip", "sciunit2==0.4.post115.dev43584757", "setuptools<80"]
VALIDATORS = ["roc-validator==0.13.0", "rocrate==0.15.0"]  # The second has the 1.1 context.
SUMATRA = ["sumatra[remote,git]==0.8.1"]

PACKAGES = {
    "lint": [],
    "test": [QT, COMPILER],
    "test-all": [QT, COMPILER, X11, X_SERVER, TOOLS, TO_BUILD_PEERS],
    "pythons": [QT, X11, X_SERVER, "r-base-core"],
    "bench": [WORKLOADS],
    "portability": [QT, WORKLOADS, "debootstrap debian-archive-keyring"],
}


def say(message: str) -> None:
    print(f"set-up: {message}", file=sys.stderr, flush=True)


def wanted_packages(purpose: str) -> list[str]:
    if purpose == "run":
        # Without a display there is no window, so a server needs nothing and nobody needs root.
        groups = []
        if os.environ.get("WAYLAND_DISPLAY"):
            groups = [QT, X11, WAYLAND]
        elif os.environ.get("DISPLAY"):
            groups = [QT, X11]
    else:
        groups = list(PACKAGES[purpose])
    if purpose == "test-all" and platform.machine() == "x86_64":
        groups.append("gcc-multilib")
    if not (VENV / "bin/pip").exists() and importlib.util.find_spec("ensurepip") is None:
        venv_package = f"python3.{sys.version_info.minor}-venv"
        if purpose == "lint":
            sys.exit(f"set-up: this Python cannot make a .venv. Install {venv_package} first.")
        groups.append(venv_package)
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
    installed = installed_packages()
    missing = sorted(set(wanted) - installed)
    if not missing:
        return
    if "chromium" in missing and "dbus-session-bus" not in installed:
        # Chromium needs some session bus. apt's own choice would start the system's bus too.
        missing.append("dbus-x11")
    say("installing system packages: " + " ".join(missing))
    by_hand = "apt-get update && apt-get install " + " ".join(missing)
    if os.geteuid() != 0 and not shutil.which("sudo"):
        sys.exit(f"set-up: that needs root, and there is no sudo. As root, run:\n  {by_hand}")
    update_package_lists()
    if apt_as_root("install", "-y", "--no-install-recommends", *missing):
        sys.exit(f"set-up: the packages could not be installed. As root, run:\n  {by_hand}")


def apt_as_root(*words: str) -> int:
    command = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", *words]
    if os.geteuid() != 0:
        command.insert(0, "sudo")
    return subprocess.call(command, stdout=subprocess.DEVNULL)


@functools.lru_cache(maxsize=1)
def update_package_lists() -> None:
    """A failure is let pass, since one broken source need not keep us from the others."""
    if os.geteuid() == 0 or shutil.which("sudo"):
        apt_as_root("update")


def dependencies(package: str) -> list[str]:
    """Of several that would each do, the first."""
    facts = subprocess.run(
        ["apt-cache", "show", "--no-all-versions", package], capture_output=True, text=True
    )
    for line in facts.stdout.splitlines():
        if line.startswith("Depends:"):
            return [choice.split()[0] for choice in line.partition(":")[2].split(",")]
    return []


def unpack_server(package: str) -> None:
    """Into .venv/servers. Installing it would start and enable its service, and unpacking runs
    none of its scripts. So there is nothing to switch off, and nothing to undo if we are killed."""
    folder = VENV / "servers"
    stamp = folder / f"unpacked-{package}"
    if stamp.exists():
        return
    update_package_lists()
    if package == "postgresql":  # It holds nothing, and depends on the current version.
        package = next((d for d in dependencies(package) if d.startswith("postgresql-")), package)
    # The libpam-* packages are not libraries but configure logins, which the tests do without.
    libraries = [d for d in dependencies(package) if re.match("lib(?!pam-)", d)]
    install_packages(libraries)
    say(f"unpacking {package} into .venv/servers")
    with tempfile.TemporaryDirectory() as downloads:
        done = subprocess.run(
            ["apt-get", "-qq", "download", package], cwd=downloads, capture_output=True, text=True
        )
        if done.returncode:
            do_without(package, done.stderr)
            return
        (archive,) = Path(downloads).glob("*.deb")
        subprocess.check_call(["dpkg-deb", "--extract", archive, folder])
    stamp.touch()


def provide_servers() -> None:
    if not shutil.which("dpkg-query"):
        say("The tests start their own sshd and PostgreSQL, if they find the programs.")
        return
    for package in sorted(set(SERVERS) - installed_packages()):
        unpack_server(package)


def do_without(name: str, details: str = "") -> None:
    problem = f"{details}set-up: {name} could not be installed"
    if os.environ.get("SCICASE_TEST_STRICT"):
        sys.exit(f"{problem}.")
    print(f"{problem}, so what needs it is skipped.", file=sys.stderr)


def install_project(purpose: str) -> None:
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    is_for_development = purpose not in ("run", "bench")
    stamps = [VENV / "set-up-run"]
    if is_for_development:
        stamps.append(VENV / "set-up-test")
    python = VENV / "bin/python"
    if python.exists() and all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    if not (python.exists() and (VENV / "bin/pip").exists()):
        say("making .venv")
        subprocess.check_call([sys.executable, "-m", "venv", "--clear", str(VENV)])
    say("installing Scicase and the Python packages in pyproject.toml into .venv")
    target = f"{ROOT}[cluster,hub,dev]" if is_for_development else str(ROOT)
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
            do_without(f".venv/{name}")


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1] not in ("run", *PACKAGES):
        sys.exit(__doc__)
    purpose = sys.argv[1]
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(
            f"set-up: Scicase needs Python 3.11 or later, not {platform.python_version()}.\n"
            "Install a newer one and name it, as in: make run PYTHON=python3.11"
        )
    if purpose == "pythons" and not shutil.which("micromamba"):
        sys.exit(
            "set-up: the Pythons to try come from conda-forge, and micromamba is not on PATH.\n"
            "Install micromamba, then try again."
        )
    install_packages(wanted_packages(purpose))
    install_project(purpose)
    if purpose in ("test-all", "bench"):
        install_apart("peers", PEERS, "sciunit")
    if purpose == "test-all":
        provide_servers()
        install_apart("validators", VALIDATORS, "rocrate-validator")
        install_apart("sumatra", SUMATRA, "smt")
        install_apart("dvc", ["dvc>=3.50,<4"], "dvc")
    # pip compiles what it copies, but an editable install copies nothing.
    subprocess.check_call([VENV / "bin/python", "-m", "compileall", "-q", "core", "app"], cwd=ROOT)


if __name__ == "__main__":
    main()
