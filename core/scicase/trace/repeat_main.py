"""A repeat's tracer process, on either back end."""

from collections.abc import Callable

from scicase import libc
from scicase.trace import namespace
from scicase.trace.main import main as serve
from scicase.trace.protocol import Job, Probed


def main(descriptor: int) -> None:
    """Report whether a namespace can be made here, then serve one job inside its sandbox."""
    serve(descriptor, _enter, lambda: Probed(namespace.probe()))


def _enter(job: Job, release: Callable[[], None]) -> None:
    assert job.sandbox is not None
    if job.sandbox.backend == "namespace":
        namespace.enter(job.launch, job.sandbox, release)
    if job.launch.uid != 0:
        libc.drop_capabilities()  # The tracer must find a file as forbidden as the experiment does.
