"""An interactive shell whose commands can be repeated.

The shell reads whole commands from a recorded pipe, and the editing of lines happens outside it.
Keystrokes would not repeat: they depend on history, on completion and on timing.
"""

import os
import time
from collections.abc import Callable, Iterator

from scicase.record import Launch
from scicase.store.stored_run import StoredRun

COMMANDS, READY = 10, 11
# Stored runs are told to be shell sessions by this very text, so it must never change.
_LOOP = f"""trap : INT; shopt -s expand_aliases; __status=0
while printf '%s\\0' "$PWD" >&{READY}; do
  until IFS= read -r -d '' -u {COMMANDS} __command; do [ $? -gt 128 ] || exit $__status; done
  if [ $__status != 0 ]; then (exit $__status); else :; fi
  eval "$__command" {COMMANDS}<&- {READY}>&-
  __status=$?
done"""
SHELL = ("bash", "--norc", "-c", _LOOP, "bash")
_RELAY_SECONDS = 0.05  # For a command's last output to get to the screen before the next prompt.


def is_session(launch: Launch) -> bool:
    return launch.argv == tuple(map(os.fsencode, SHELL))


def commands_of(run: StoredRun) -> tuple[str, ...] | None:
    """What was typed, if the run is an interactive shell's."""
    if run.container is None or not is_session(run.container.launch):
        return None
    digest = next(d.digest for d in run.container.launch.descriptors if d.number == COMMANDS)
    return tuple(map(os.fsdecode, run.reader.read(digest or "").split(b"\0")[:-1]))


def dialogue(ready: int, ask: Callable[[str], str | None]) -> Iterator[bytes]:
    """Each time that the shell names its folder, ask for a command."""
    with open(ready, "rb", buffering=0) as signals:
        while folder := signals.read(1 << 16):
            time.sleep(_RELAY_SECONDS)
            command = ask(os.fsdecode(folder.rstrip(b"\0")))
            if command is None:
                return
            yield os.fsencode(command).replace(b"\0", b"") + b"\0"
