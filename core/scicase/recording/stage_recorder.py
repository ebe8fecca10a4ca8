"""Records one stage of a pipeline. It enters no run of its own: the pipeline's recorder does."""

import contextlib
import uuid
from collections.abc import Iterator
from typing import NamedTuple

from scicase.record import Comparison, Container, Modification, Recorded, Results, Trace
from scicase.recording.recorder import Ending, Recorder
from scicase.store.scratch import scratch_folder


class Kept(NamedTuple):
    run: Recorded
    interrupted: bool
    comparison: Comparison | None
    warnings: tuple[str, ...]
    modification: Modification


class StageRecorder(Recorder):
    def __init__(self, whole: Recorder, scratch: str, cleanup: contextlib.ExitStack) -> None:
        shared = whole._store, whole._unit, whole._head, scratch, whole.writer, whole._supervisor
        super().__init__(*shared, cleanup)
        self._whole = whole
        self.kept: Kept | None = None

    def _enter(self) -> None:
        if self._whole._number is None:
            self._whole._head = self._head
            self._whole._enter()
        self._number = self._whole._number

    def commit(
        self,
        ending: Ending,
        container: Container,
        trace: Trace,
        results: Results,
        comparison: Comparison | None = None,
        warnings: tuple[str, ...] = (),
        packed: bool = True,
        modification: Modification | None = None,
    ) -> int:
        run, whole = Recorded(container, trace, results, ending.exit_code), self._whole
        self.kept = Kept(
            run, ending.interrupted, comparison, warnings, modification or Modification()
        )
        ended = self._head.started + (self._head.seconds or 0)
        whole._head = whole._head._replace(seconds=ended - whole._head.started)
        whole._stream_bytes += self._stream_bytes
        whole.concerns += self.concerns
        return self._number or 0


@contextlib.contextmanager
def recording_a_stage(whole: Recorder) -> Iterator[StageRecorder]:
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder(whole._store.layout, str(uuid.uuid4())))
        yield StageRecorder(whole, scratch, stack)
