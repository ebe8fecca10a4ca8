"""The caller's side of a tracer process."""

import contextlib
from collections.abc import Iterable, Iterator
from functools import cached_property

from scicase import debug
from scicase.errors import PlatformError
from scicase.trace.channel import Channel, send_descriptors
from scicase.trace.process import tracer_process
from scicase.trace.protocol import Failed, Finished, Job, Message, Probed

_SECONDS_TO_END = 5


class TracerClient:
    """Starts a tracer process and runs one job in it.

    Make it early: the tracer then loads while the job is being prepared.
    """

    def __init__(self, module: str, own_session: bool) -> None:
        self._tracer = tracer_process(module, own_session)
        self._has_job = False
        self.channel = Channel(self._tracer.connection)

    @cached_property
    def namespace_failure(self) -> Failed | None:
        """Why a repeat's tracer could not make a namespace, or None if it could."""
        probed = next(self.channel.receive(), None)
        return probed.failure if isinstance(probed, Probed) else None  # Else `run` finds out why.

    def hand_over(self, descriptors: Iterable[int]) -> None:
        """Pass the descriptors of the job's `sources`, in their order.

        Call it once, before `run`.
        """
        with contextlib.suppress(ConnectionError):  # `run` finds out why.
            send_descriptors(self._tracer.connection, descriptors)

    def run(self, job: Job) -> Iterator[Message]:
        """Send the job and yield the tracer's messages. The last is Finished or Failed."""
        self._has_job = True
        events = self.channel.receive()
        if debug.is_on():
            from scicase.trace.event_log import logged

            job = job._replace(debug=True)
            events = logged(job, events)
        self.channel.send(job)
        for event in events:
            yield event
            if isinstance(event, Finished | Failed):
                return
        cause = self._tracer.cause_of_end()
        raise PlatformError(
            f"The tracer ended unexpectedly ({cause}), and the run with it.",
            "If nothing killed it on purpose, run `scicase doctor` and report what it prints.",
        )

    def close(self) -> None:
        """End the tracer, and with it whatever is left of the experiment."""
        self.channel.close()
        self._tracer.end(_SECONDS_TO_END if self._has_job else 0)
