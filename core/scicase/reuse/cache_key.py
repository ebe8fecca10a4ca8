"""When two execs are the same step, leaving the files aside."""

import os
import re
from collections.abc import Hashable, Iterable

from scicase.record import EMPTY, HIGHEST_REDIRECTION, Descriptor, Exec, Launch

_PLAIN_DEVICES = (b"/dev/null", b"/dev/zero", b"/dev/urandom", b"/dev/random")
_JOB_SERVER = re.compile(rb"(?<=--jobserver-auth=fifo:)\S+")  # make 4.4 puts its pid in there.


def step_key(start: Exec, environment: Iterable[bytes], launch: Launch) -> Hashable | None:
    """None if a descriptor carries bytes that are not recorded, as a pipe does."""
    descriptors = [_descriptor(d, launch) for d in start.descriptors if not _is_leaked(d, launch)]
    if None in descriptors:
        return None
    variables = frozenset(
        _JOB_SERVER.sub(b"", v) if v.startswith(b"MAKEFLAGS=") else v for v in environment if v
    )
    command = start.program, start.called_as, start.argv, start.cwd, variables
    return (
        command,
        tuple(descriptors),
        start.settings,
        launch.limits,
        launch.uid,
        launch.gid,
        launch.hostname,
    )


def _outer(descriptor: Descriptor, launch: Launch) -> Descriptor | None:
    return next((d for d in launch.descriptors if d.number == descriptor.inherited_from), None)


def _is_leaked(descriptor: Descriptor, launch: Launch) -> bool:
    """By an editor or a terminal into the audit. A repeat has /dev/null there."""
    outer = _outer(descriptor, launch)
    return descriptor.number > HIGHEST_REDIRECTION and (
        descriptor.path == b"/dev/null" or (outer is not None and outer.kind == "other")
    )


def _descriptor(descriptor: Descriptor, launch: Launch) -> Hashable | None:
    number, kind, flags, path, offset, *_ = descriptor
    access = flags & os.O_ACCMODE
    if outer := _outer(descriptor, launch):
        is_plain = (
            outer.number in (1, 2)
            or outer.digest == EMPTY
            or (outer.kind, outer.digest) == ("terminal", None)
        )
        return (number, kind, outer.number) if is_plain else None
    if number == 0 and (path == b"/dev/null" or (kind == "pipe" and descriptor.end == 0)):
        return number, "empty"
    if kind == "device":
        return (number, path, access) if path in _PLAIN_DEVICES else None
    if descriptor.writes_file:
        is_at_end = flags & os.O_APPEND or offset == descriptor.size
        only_adds = is_at_end and (access == os.O_WRONLY or not descriptor.size)
        return (number, path, access, descriptor.size == 0) if only_adds else None
    return (number, path, access, offset) if kind == "file" else None
