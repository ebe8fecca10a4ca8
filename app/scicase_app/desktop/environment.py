"""The variables that the user started Scicase with."""

import os


def users_environment() -> dict[str, str]:
    """Python sets LC_CTYPE for itself in the C locale (PEP 538), which experiments must not see."""
    with open("/proc/self/environ", "rb") as file:
        pairs = (os.fsdecode(variable).partition("=") for variable in file.read().split(b"\0"))
        return {name: value for name, equals, value in pairs if name and equals}


def users_folder(variable: str, default: str) -> str:
    """One of the XDG base folders. `default` is below the home folder."""
    named = os.environ.get(variable, "")
    return named if os.path.isabs(named) else os.path.join(os.path.expanduser("~"), default)
