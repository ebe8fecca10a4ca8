"""Why a command could not be started, and what to do about it."""

import codecs
import errno
import os
import re
from typing import NamedTuple

from scicase.errors import CommandError, PlatformError, ScicaseError, UsageError
from scicase.record import Launch
from scicase.text import printable
from scicase.trace.linux.executables import candidates, read_header
from scicase.trace.protocol import Failed


def check_command(launch: Launch) -> None:
    """Raise CommandError, with a remedy, unless the command can be both run and packed."""
    paths = [os.path.join(launch.cwd, path) for path in candidates(launch)]
    runnable = [path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)]
    if runnable and os.access(runnable[0], os.R_OK):
        _check_first_line(runnable[0], printable(launch.argv[0]))
        return
    program = launch.argv[0]
    name = printable(program)
    if runnable:
        raise CommandError(
            f"{name} cannot be packed: you may run it, but not read it.",
            f"Make it readable (chmod +r {printable(runnable[0])}), or ask its owner to.",
            126,
        )
    if any(map(os.path.isfile, paths)):
        remedy = f"Make it so (chmod +x {name}), or put its interpreter first, as in: sh {name}"
        raise CommandError(f"{name} is not executable.", remedy, 126)
    if b"/" in program and os.path.isdir(paths[0]):
        raise CommandError(f"{name} is a folder.", "Name a program or a script in it.", 126)
    if b"/" not in program and os.path.isfile(os.path.join(launch.cwd, program)):
        is_ready = os.access(os.path.join(launch.cwd, program), os.X_OK)
        how = f"write ./{name}" if is_ready else f"put its interpreter first, as in: sh ./{name}"
        remedy = f"To run the file of that name in this folder, {how}"
    elif b" " in program or b"=" in program:
        remedy = "Give each argument separately. For shell syntax, use: sh -c 'COMMAND'"
    else:
        remedy = "Check the spelling, install the program, or give its full path."
    raise CommandError(f"{name}: command not found.", remedy)


def _check_first_line(path: bytes, name: str) -> None:
    """Refuse a #! line that a byte-order mark or a carriage return would break."""
    with open(path, "rb") as file:
        line = file.readline(256)
    if line.startswith((codecs.BOM_UTF8 + b"#!", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise CommandError(
            f"{name} starts with a byte-order mark, so its first line names no interpreter.",
            "Save it as UTF-8 without one, or put its interpreter first.",
            126,
        )
    if re.fullmatch(rb"#! *(\S+|\S+/env +\S+)\r\n", line):
        raise CommandError(
            f"{name} has Windows line endings, so its first line names no interpreter.",
            f"Convert it with: sed -i 's/\\r$//' {name}",
        )


def explain_failure(failure: Failed, launch: Launch) -> ScicaseError:
    """Turn the tracer's report of a failed start into an error with a remedy."""
    cause = os.strerror(failure.errno)
    match failure.phase:
        case "ptrace":
            return PlatformError(
                f"This machine forbids tracing (ptrace: {cause}).", _ptrace_remedy()
            )
        case "seccomp":
            return PlatformError(
                f"This machine forbids the filter that tracing needs (seccomp: {cause}).",
                "Use a kernel built with CONFIG_SECCOMP_FILTER, and no sandbox that denies it.",
            )
        case "namespace":
            return PlatformError(
                f"This machine forbids user namespaces ({failure.detail}: {cause})"
                f"{_namespace_cause()}.",
                f"Repeat with --backend redirect, which is no sandbox. {namespace_remedy()}",
            )
        case "folder":
            return UsageError(
                f"Cannot start in {printable(launch.cwd)}: {cause}.",
                "Check that the folder, and any file given as input, exists and is yours to use.",
            )
        case "exec":
            return _exec_failure(failure.errno, launch)


def _exec_failure(code: int, launch: Launch) -> CommandError:
    name = printable(launch.argv[0])
    paths = [os.path.join(launch.cwd, path) for path in candidates(launch)]
    interpreter = next((read_header(p).interpreter for p in paths if os.path.isfile(p)), b"")
    if code == errno.ENOENT and interpreter:
        return CommandError(
            f"{name} needs {printable(interpreter)}, which is not there.",
            "Install that, or correct the script's first line.",
        )
    return CommandError(
        f"{name} cannot be run: {os.strerror(code)}.",
        "Check that it is a program for this machine, on a disk that is not mounted noexec.",
        127 if code == errno.ENOENT else 126,
    )


def _setting(path: str) -> str | None:
    try:
        with open(path) as file:
            return file.read().strip()
    except OSError:
        return None


def _ptrace_remedy() -> str:
    status = _setting("/proc/self/status")
    if status and "\nTracerPid:\t0\n" not in status:
        return "Scicase is itself being traced. Run it outside any debugger, strace or other audit."
    if _setting("/proc/sys/kernel/yama/ptrace_scope") in ("2", "3"):
        return (
            "Ask an administrator for: sysctl kernel.yama.ptrace_scope=1 (from 3, after a reboot)"
        )
    return (
        "In a container, allow it (Docker: --cap-add SYS_PTRACE). "
        "Elsewhere, ask an administrator to allow ptrace."
    )


class _Switch(NamedTuple):
    """A sysctl, with the value that forbids user namespaces and one that allows them."""

    name: str
    forbids: str
    allows: str


def _forbidding_switch() -> _Switch | None:
    for switch in (
        _Switch("user.max_user_namespaces", "0", "15000"),
        _Switch("kernel.unprivileged_userns_clone", "0", "1"),
        _Switch("kernel.apparmor_restrict_unprivileged_userns", "1", "0"),
    ):
        if _setting("/proc/sys/" + switch.name.replace(".", "/")) == switch.forbids:
            return switch
    return None


def _namespace_cause() -> str:
    switch = _forbidding_switch()
    return f", since {switch.name} is {switch.forbids}" if switch else ""


def namespace_remedy() -> str:
    """Say how to get user namespaces allowed on this machine."""
    if switch := _forbidding_switch():
        return f"For one, ask an administrator for: sysctl {switch.name}={switch.allows}"
    return (
        "For one in Docker, add --security-opt with seccomp=unconfined, apparmor=unconfined and "
        "systempaths=unconfined. Elsewhere, ask an administrator to allow user namespaces."
    )
