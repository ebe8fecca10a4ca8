import shlex
import sys

import pytest

from tests.support.desktop import display
from tests.support.lab import SCICASE, wait_until


@pytest.mark.needs("desktop-files", "x11")
def test_the_desktop_files_are_valid_work_and_can_be_removed(lab):
    share = lab.top / "user/.local/share"
    assert lab.cli("install-desktop").returncode == 0
    (entry,) = share.glob("applications/*.desktop")
    assert lab.shell(f"desktop-file-validate {entry}") == b""
    report = lab.call(["appstreamcli", "validate", "--no-net", *share.glob("metainfo/*")]).stdout
    assert b"E: " not in report.replace(b"E: org.scicase.Scicase:~: url-homepage-missing", b"")
    assert "application/x-sciunit:*.sciunit" in (share / "mime/globs").read_text()

    command = next(line for line in entry.read_text().splitlines() if line.startswith("Exec="))
    with display("1280x720") as env, lab.start(shlex.split(command[5:])[:-1], env=env) as child:
        search = ["xdotool", "search", "--onlyvisible", "--name", "default"]
        wait_until(lambda: child.poll() is not None or lab.call(search, env=env).stdout)
        child.terminate()
        assert child.wait() == 0, child.stderr.read()
    lab.cli("install-desktop", "--remove")
    assert not list(share.glob("**/org.scicase.*"))


@pytest.mark.needs("x11")
def test_make_run_opens_the_example(lab):
    with display("1280x720") as env, lab.start([SCICASE, "example", "--window"], env=env) as child:
        search = ["xdotool", "search", "--onlyvisible", "--name", "predator-prey"]
        wait_until(lambda: child.poll() is not None or lab.call(search, env=env).stdout)
        child.terminate()
        assert child.wait() == 0, child.stderr.read()


@pytest.mark.needs("x11")
def test_a_missing_library_or_display_is_explained_and_is_no_abort(lab):
    done = lab.cli("gui", env={"DISPLAY": str(lab.top / "no-display:0")})
    assert (done.returncode, b"cannot open the display" in done.stderr) == (1, True)
    # An empty file in front of the real one fails to load, as a missing one does.
    for library, package in (
        ("libxcb-cursor.so.0", b"libxcb-cursor0"),
        ("libEGL.so.1", b"libegl1"),
    ):
        (lab.work / library).touch()
        with display("640x480") as env:
            done = lab.call(
                [sys.executable, "-m", "scicase_app"], env=env | {"LD_LIBRARY_PATH": str(lab.work)}
            )
        assert (done.returncode, b"apt-get install" in done.stderr, package in done.stderr) == (
            1,
            True,
            True,
        )
