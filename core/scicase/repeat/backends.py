"""Which back end a repeat runs on."""

from typing import get_args

from scicase.errors import UntrustedError, UsageError
from scicase.record import Backend, Launch
from scicase.recording.failures import explain_failure
from scicase.text import printable
from scicase.trace.client import TracerClient

BACKENDS: tuple[Backend, ...] = get_args(Backend)


def named_backend(name: str | None) -> Backend | None:
    for backend in BACKENDS:
        if name == backend:
            return backend
    if name is not None:
        problem = f"There is no back end '{printable(str(name))}'."
        raise UsageError(
            problem, f"Choose {' or '.join(BACKENDS)}, or leave the choice to Scicase."
        )
    return None


def choose_backend(
    name: str | None, is_trusted: bool, tracer: TracerClient, launch: Launch
) -> Backend:
    """The one named, or else the first that works. Only a trusted run may lack a sandbox."""
    asked = named_backend(name)
    failure = tracer.namespace_failure
    if asked == "namespace" and failure:
        raise explain_failure(failure, launch)
    backend = asked or ("redirect" if failure else "namespace")
    if backend == "redirect" and not is_trusted:
        why = (
            "This machine forbids the sandbox"
            if failure
            else "The redirect back end has no sandbox"
        )
        raise UntrustedError(
            f"This sciunit is someone else's. {why}, "
            "so its programs could read and change your files.",
            "If you trust its authors, repeat with --trust. That is remembered for this sciunit.",
        )
    return backend
