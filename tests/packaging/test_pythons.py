"""What other builds and versions of Python do differently, imitated on this one.

across_pythons.py tries the real ones.
"""

import os

import pytest

from scicase import libc


def customized(lab, code):
    """Variables with which Python runs that code as it starts."""
    (site := lab.top / "site").mkdir()
    (site / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(site)}


def test_runs_are_recorded_and_repeated_without_memfd_create(lab):
    env = customized(lab, "import os; vars(os).pop('memfd_create', None)")
    audit = lab.cli("exec", "sh", "-c", "echo hello", env=env)
    assert (audit.returncode, audit.stdout, b"Warning" in audit.stderr) == (0, b"hello\n", False)
    repeat = lab.cli("repeat", "e1", "--check", env=env)
    assert (repeat.returncode, repeat.stdout) == (0, b"hello\n")


@pytest.mark.parametrize("glibc", ["new", "old"])
def test_a_file_in_memory_is_not_inherited(glibc, monkeypatch):
    if glibc == "old":
        monkeypatch.setattr(libc, "_libc", type("Old", (), {"syscall": libc._libc.syscall}))
    with open(libc.memfd_create("notes"), "rb") as file:
        assert os.readlink(f"/proc/self/fd/{file.fileno()}").startswith("/memfd:notes")
        assert not os.get_inheritable(file.fileno())


def test_the_store_opens_where_sqlite_takes_its_options_only_by_keyword(lab):
    as_in_python_3_15 = (
        "import sqlite3\n"
        "connect = sqlite3.connect\n"
        "sqlite3.connect = lambda database, **options: connect(database, **options)\n"
    )
    done = lab.cli("create", "unit", env=customized(lab, as_in_python_3_15))
    assert done.returncode == 0, done.stderr
    assert lab.unit.name == "unit"
