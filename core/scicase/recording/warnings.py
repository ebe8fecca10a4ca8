"""The warnings on a run, in plain words."""

from collections.abc import Iterable

from scicase import debug
from scicase.recording.nothing_made import NO_RESULT
from scicase.text import printable, short_path, some
from scicase.trace.protocol import RunWarning, WarningKind

_WORDS: dict[WarningKind, str] = {
    "network": "The run used the network ({}). What it received is not in the container; "
    "repeat it with --network.",
    "daemon": "The run talked to a service outside it ({}), which is not in the container.",
    "client": "A program outside the run connected to it ({}). What that sent is not in the "
    "container, so a repeat may wait for it for ever. Have the run start its client too.",
    "device": "The run opened a device ({}) that a repeat will not have.",
    "shared-memory": "The run opened {}, which it had not made. Files under /dev are not "
    "packed: move it elsewhere and audit again.",
    "left-in-memory": "The run left {} behind. Files under /dev are neither stored nor compared: "
    "have it write its results elsewhere.",
    "foreign-object": "The run used shared memory, a semaphore or a message queue that it had not "
    "made ({}). What that held is not in the container: have the run make it too.",
    "foreign-lock": "A program outside the run held a lock on {}, which a repeat will find free. "
    "Audit again when that program has ended.",
    "set-uid": "{} would normally run with another user's rights, but cannot while it is traced.",
    "nested-tracer": "{} tried to trace a process, as debuggers do. That fails under Scicase.",
    "changed-view": "{} used mounts, namespaces or another root folder. Files that it reached "
    "that way may be missing from the container.",
    "opaque-process": "{} could not be followed, so files that it used may be missing from the "
    "container.",
    "unreadable": "No permission to read {}, which is therefore not in the container. If the "
    "experiment needs it, make it readable (chmod +r) and audit again.",
    "outsider": "Something outside the run changed {} meanwhile, so the container may not hold "
    "what the run saw. Audit again while nothing else writes there.",
    "store": "The run looked inside Scicase's own store ({}), which is never packed.",
    "typed-input": "The run read from the keyboard. Typed input is not recorded; pipe it in to "
    "make it part of the run.",
    "descriptor": "The run inherited a connection to the outside (descriptor {}), which a repeat "
    "will not have. What passed through it is neither recorded nor compared; use a file or a pipe.",
    "closed-output": "The reader of the run's output went away early, which may have cut it short.",
    "rewritten-output": "The run changed what it had already printed to {}, and the copy that was "
    "passed on could not be corrected. `scicase cat` gives the final bytes.",
    "own-output": "The run read {}, to which its own output goes. A repeat finds that file as it "
    "was in the audit, whatever it prints. Redirect the output inside the script instead.",
    "excluded": "The run read {}, which --exclude left out. A repeat will ask for it.",
}


def limits_the_verdict(warning: str) -> bool:
    """A repeat checks an excluded file by its digest, and finds out for itself if it is idle."""
    is_exclusion = warning.endswith(_WORDS["excluded"].partition("{}")[2])
    return not (is_exclusion or warning.startswith(NO_RESULT))


def explain(concerns: Iterable[RunWarning], cwd: bytes) -> tuple[str, ...]:
    """Return one sentence for each kind of warning, which names some of its subjects."""
    subjects: dict[WarningKind, dict[str, None]] = {}
    logs = debug.is_on()
    for kind, subject in concerns:
        if logs:  # Not all come from the tracer, and the sentence names only a few subjects.
            debug.log(f"the run keeps a warning ({kind}): {printable(subject)}")
        subjects.setdefault(kind, {})[short_path(subject, cwd)] = None
    return tuple(_WORDS[kind].format(some([*names])) for kind, names in subjects.items())
