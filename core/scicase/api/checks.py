"""Finds out what works on this machine by trying it."""

import os
import shutil
import tempfile

from scicase.api.home import Home, create
from scicase.api.views import Check
from scicase.errors import ScicaseError, StoreError
from scicase.store.scratch import scratch_folder
from scicase.store.store import Store
from scicase.wording import printable, size


def doctor(*, home: Home = None) -> list[Check]:
    """Try the store, an audit and a repeat. The trial leaves nothing in the store."""
    try:
        store = Store(home)
        if os.statvfs(store.layout.root).f_flag & os.ST_NOEXEC:
            raise StoreError(
                f"{printable(store.layout.home)} is on a disk where programs may not run (noexec).",
                "Repeats run there, so set SCICASE_HOME to a folder on another disk.",
            )
        with scratch_folder(store.layout, f"doctor-{os.urandom(8).hex()}") as folder:
            free = size(shutil.disk_usage(folder).free)
            return [
                _passed("store", f"{printable(store.layout.home)}, {free} free"),
                *_try_out(folder),
            ]
    except ScicaseError as error:
        with tempfile.TemporaryDirectory() as folder:
            return [_failed("store", error), *_try_out(folder)]


def _try_out(folder: str) -> list[Check]:
    system = os.uname()
    try:
        unit = create("trial", home=folder)
        run = unit.audit(["/bin/sh", "-c", "echo tried"], cwd="/", env={})
    except ScicaseError as error:
        untried = ScicaseError("Not tried, since it needs an audit.", "Mend the audit first.")
        return [_failed("audit", error), _failed("repeat", untried)]
    audit = _passed("audit", f"ptrace and seccomp work on Linux {system.release}, {system.machine}")
    try:
        verdict = unit.repeat(run).verdict
        if verdict != "repeatable":
            raise ScicaseError(f"A trial run came out {verdict}.", "Please report this.")
    except ScicaseError as error:
        return [audit, _failed("repeat", error)]
    return [audit, _passed("repeat", "user namespaces work")]


def _passed(name: str, detail: str) -> Check:
    return Check(name=name, ok=True, detail=detail, remedy=None)


def _failed(name: str, error: ScicaseError) -> Check:
    return Check(name=name, ok=False, detail=error.problem, remedy=error.remedy)
