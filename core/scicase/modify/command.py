"""Other arguments and variables for a container's command."""

import os
from collections.abc import Mapping, Sequence

from scicase.errors import UsageError
from scicase.record import Launch
from scicase.text import printable


def checked_variables(env: Mapping[str, str | None]) -> tuple[bytes, ...]:
    """As NAME=VALUE, or NAME alone for one to unset."""
    for name, value in env.items():
        if not name or "=" in name or "\0" in f"{name}{value}":
            problem = f"'{printable(name[:60])}' cannot be set as a variable."
            raise UsageError(problem, "Write NAME=VALUE, without a null byte.")
    return tuple(
        os.fsencode(name if value is None else f"{name}={value}") for name, value in env.items()
    )


def as_env(variables: Sequence[bytes]) -> dict[str, str | None]:
    """The reverse of `checked_variables`."""
    parted = (os.fsdecode(variable).partition("=") for variable in variables)
    return {name: value if equals else None for name, equals, value in parted}


def changed_launch(
    launch: Launch, variables: Sequence[bytes], arguments: Sequence[bytes] | None
) -> Launch:
    starts = [
        s._replace(environment=merged_variables(s.environment, variables)) for s in launch.starts
    ]
    argv = launch.argv
    if arguments is not None:
        if len(starts) > 1:
            problem = (
                f"There are {len(starts)} steps to start, so new arguments have no one command "
                "to go to."
            )
            raise UsageError(problem, "Choose a single step, or repeat the whole run.")
        if any(b"\0" in word for word in arguments):
            raise UsageError("An argument holds a null byte.", "Remove it.")
        argv = (argv[0], *arguments)
        starts = [start._replace(argv=argv) for start in starts]
    environment = merged_variables(launch.environment, variables)
    return launch._replace(argv=argv, environment=environment, starts=tuple(starts))


def merged_variables(environment: Sequence[bytes], variables: Sequence[bytes]) -> tuple[bytes, ...]:
    merged = {variable.partition(b"=")[0]: variable for variable in (*environment, *variables)}
    return tuple(variable for variable in merged.values() if b"=" in variable)
