"""Keeps Python's cycle collector out of work that makes many objects and no garbage."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """It takes a third of the time of summarizing a large graph, and frees nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def collect_rarely() -> None:
    """For a process that is all ours. Records hold no cycles, so looking for them is waste."""
    gc.set_threshold(200_000, 50, 100)
