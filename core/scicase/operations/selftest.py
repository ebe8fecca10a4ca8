"""Finds out what works on this machine by trying it."""

import os
import shutil
import tempfile
from dataclasses import dataclass

from scicase.arguments import Home
from scicase.errors import ScicaseError, StoreError
from scicase.operations.audit import audit_command
from scicase.operations.repeat import repeat
from scicase.operations.sciunits import create_unit
from scicase.recording.failures import namespace_remedy
from scicase.recording.options import AuditOptions
from scicase.repeat.backends import BACKENDS
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Request
from scicase.store.scratch import scratch_folder
from scicase.store.store import Store
from scicase.store.stored_run import StoredRun
from scicase.text import printable, size
from scicase.trace.linux.seccomp import is_available


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    ok: bool
    detail: str
    remedy: str | None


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
        unit = create_unit(Store(folder), "trial")
        run = audit_command(unit, ["/bin/sh", "-c", "echo tried"], AuditOptions(cwd="/", env={}))
    except ScicaseError as error:
        untried = ScicaseError("Not tried, since it needs an audit.", "Mend the audit first.")
        return [_failed("audit", error), _failed("repeat", untried)]
    how = (
        "ptrace and seccomp work"
        if is_available(system.machine)
        else "without seccomp it is slower, but ptrace works"
    )
    audit = _passed("audit", f"{how} on Linux {system.release}, {system.machine}")
    namespace, redirect = (_try_repeat(run, backend) for backend in BACKENDS)
    if namespace is None:
        also = f"redirect fails: {redirect.problem}" if redirect else "redirect works too"
        return [audit, _passed("repeat", f"the namespace back end works, and is used; {also}")]
    if redirect:
        problem = f"Neither back end works. {namespace.problem} With redirect: {redirect.problem}"
        return [audit, _failed("repeat", ScicaseError(problem, redirect.remedy))]
    detail = f"the redirect back end works, and is used. {namespace.problem}"
    return [
        audit,
        Check(
            name="repeat", ok=True, detail=detail, remedy=f"It is no sandbox. {namespace_remedy()}"
        ),
    ]


def _try_repeat(run: StoredRun, backend: str) -> ScicaseError | None:
    try:
        verdict = repeat(run, Request(RepeatOptions(backend=backend))).head.verdict
    except ScicaseError as error:
        return error
    if verdict != "repeatable":
        return ScicaseError(f"A trial run came out {verdict}.", "Please report this.")
    return None


def _passed(name: str, detail: str) -> Check:
    return Check(name=name, ok=True, detail=detail, remedy=None)


def _failed(name: str, error: ScicaseError) -> Check:
    return Check(name=name, ok=False, detail=error.problem, remedy=error.remedy)
