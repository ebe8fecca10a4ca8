"""The cache key of a step: all that must be equal for two execs to match, apart from files."""

import os
import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from scicase.record import EMPTY, HIGHEST_REDIRECTION, Descriptor, Exec, Launch, Settings

_PLAIN_DEVICES = (b"/dev/null", b"/dev/zero", b"/dev/urandom", b"/dev/random")
_JOB_SERVER = re.compile(rb"(?<=--jobserver-auth=fifo:)\S+")  # make 4.4 puts its pid in there.


class StepKey(NamedTuple):
    """What a program starts with. The files that it goes on to use are checked separately."""

    program: bytes
    called_as: bytes
    arguments: tuple[bytes, ...]
    folder: bytes
    variables: frozenset[bytes]
    descriptors: tuple[Hashable, ...]
    settings: Settings
    limits: tuple[tuple[int, int], ...]
    user: tuple[int, int]
    hostname: bytes


def step_key(start: Exec, environment: Iterable[bytes], launch: Launch) -> StepKey | None:
    """Return an exec's key, or None if a descriptor carries unrecorded bytes, as a pipe does."""
    descriptors = [_descriptor(d, launch) for d in start.descriptors if not _is_leaked(d, launch)]
    if None in descriptors:
        return None
    variables = frozenset(
        _JOB_SERVER.sub(b"", v) if v.startswith(b"MAKEFLAGS=") else v for v in environment if v
    )
    return StepKey(
        program=start.program,
        called_as=start.called_as,
        arguments=start.argv,
        folder=start.cwd,
        variables=variables,
        descriptors=tuple(descriptors),
        settings=start.settings,
        limits=launch.limits,
        user=(launch.uid, launch.gid),
        hostname=launch.hostname,
    )


def differences(key: StepKey, other: StepKey) -> list[str]:
    """Name the parts in which two keys differ. Variables are named, but their values are not."""
    parts = [
        name
        for name, ours, theirs in zip(StepKey._fields, key, other, strict=True)
        if ours != theirs and name != "variables"
    ]
    names = {variable.partition(b"=")[0] for variable in key.variables ^ other.variables}
    return parts + [f"${os.fsdecode(name)}" for name in sorted(names)]


def _outer(descriptor: Descriptor, launch: Launch) -> Descriptor | None:
    """Return the command's own descriptor that this is a copy of, if any."""
    return next((d for d in launch.descriptors if d.number == descriptor.inherited_from), None)


def _is_leaked(descriptor: Descriptor, launch: Launch) -> bool:
    """Whether an editor or a terminal leaked it into the audit. A repeat has /dev/null there."""
    outer = _outer(descriptor, launch)
    return descriptor.number > HIGHEST_REDIRECTION and (
        descriptor.path == b"/dev/null" or (outer is not None and outer.kind == "other")
    )


def _descriptor(descriptor: Descriptor, launch: Launch) -> Hashable | None:
    """Return a descriptor's part of the key, or None if it rules reuse out."""
    number, kind, path = descriptor.number, descriptor.kind, descriptor.path
    flags, offset = descriptor.flags, descriptor.offset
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
