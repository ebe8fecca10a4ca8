"""The process of the `scicase` command."""

import contextlib
import gc
import os
import sys

from scicase.frontend.processes import collect_rarely


def main() -> None:
    # SQLite would fill a closed standard descriptor with one that the experiment inherits.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)
    if hasattr(sys.stderr, "reconfigure"):
        sys.stderr.reconfigure(errors="backslashreplace")
    collect_rarely()
    try:
        with _head_start(sys.argv[1] if sys.argv[1:] else ""):
            from scicase_app.cli.verbs import run_verb

            run_verb()
    finally:
        gc.freeze()  # Or Python looks through every record once more as it exits.


def _head_start(verb: str) -> contextlib.AbstractContextManager[None]:
    """The tracer takes as long to load as the command does, so the two load side by side."""
    if verb not in ("exec", "repeat", "given", "commit"):
        return contextlib.nullcontext()
    from scicase.frontend.tracer import AUDITOR, REPEATER, head_start

    return head_start(AUDITOR, False) if verb == "exec" else head_start(REPEATER, True)
