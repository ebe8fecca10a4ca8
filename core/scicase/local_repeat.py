"""A repeat on this machine, from the request to the stored run."""

from contextlib import closing

from scicase.control import Supervisor
from scicase.recording.recorder import Recorder
from scicase.recording.run_writer import new_run
from scicase.repeat.backends import choose_backend
from scicase.repeat.derived import store_splices
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Request, check_runnable, prepare, with_upgrades
from scicase.repeat.runner import run_prepared
from scicase.store.stored_run import StoredRun
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER


def run_locally(parent: StoredRun, request: Request, supervisor: Supervisor) -> StoredRun:
    """A repeat that is stopped for want of a file is stored as interrupted, and then raises."""
    with closing(TracerClient(REPEATER, own_session=True)) as tracer:
        lineage = Lineage(parent, request.needs_trace, request.others_after)
        prepared = prepare(lineage, with_upgrades(lineage, request))
        check_runnable(lineage.name, prepared)
        if not prepared.is_trusted:
            # This waits for the tracer's trial of a namespace, which else runs beside unpacking.
            choose_backend(request.options.backend, False, tracer, prepared.launch)
        with new_run(
            parent.unit, prepared.kind, parent, prepared.launch, prepared.summary
        ) as run_writer:
            run_writer.head = run_writer.head._replace(point=request.point)
            store_splices(prepared, run_writer)
            if prepared.reference.container.stages:
                from scicase.compose.runner import PipelineRun

                return PipelineRun(lineage, prepared, run_writer, supervisor).run()
            with closing(Recorder(run_writer, run_writer.scratch, supervisor)) as recorder:
                outcome, failure = run_prepared(lineage, prepared, recorder, supervisor, tracer)
                run = run_writer.commit(outcome)
            if failure:
                raise failure
            return run
