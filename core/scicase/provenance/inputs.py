"""What a run started from, in terms that hold from one folder to another."""

import re

from scicase.bytecode import source_of
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, Container, Entry

# These tell one terminal or login from another, and say nothing about an experiment.
_OF_THE_SESSION = re.compile(
    rb"_|(OLD)?PWD|SHLVL|DISPLAY|WINDOW(ID|PATH)?|LINES|COLUMNS|STY|XAUTHORITY|GPG_TTY|"
    rb"INVOCATION_ID|JOURNAL_STREAM|SESSION_MANAGER|(SYSTEMD_EXEC_|MANAGER)PID|(COLOR)?TERM|"
    rb"(SSH|TMUX|DBUS|GNOME|KONSOLE|VSCODE|TERM|VTE|WAYLAND|KITTY|XDG_SESSION|SCICASE)(_.*)?"
)


def is_of_the_session(name: bytes) -> bool:
    return _OF_THE_SESSION.fullmatch(name) is not None


def relative(path: bytes, cwd: bytes) -> bytes:
    """The path from the run's folder. One outside that folder stays absolute."""
    return path.removeprefix(cwd.rstrip(b"/") + b"/")


class RunInputs:
    def __init__(self, container: Container) -> None:
        launch, roles = container.launch, Roles(container)
        self.inputs: dict[bytes, Entry] = {}  # The user's own files, by relative path.
        self.software: dict[bytes, str] = {}  # The digests of installed files, by relative path.
        held = {entry.path for entry in container.entries if entry.digest}
        for entry in container.entries:
            if not entry.digest:
                continue
            # Older runs hold only the bytecode of a module, which must then stand for its source.
            source = source_of(entry.path)
            if not roles.is_system(entry.path if source in held else source):
                self.inputs[relative(entry.path, launch.cwd)] = entry
            elif not roles.is_bookkeeping(entry.path, written=False):
                self.software[relative(entry.path, launch.cwd)] = entry.digest
        self.environment = dict(variable.partition(b"=")[::2] for variable in launch.environment)
        self.variables = {n: v for n, v in self.environment.items() if not is_of_the_session(n)}
        piped = (d.digest for d in launch.descriptors if d.number == 0 and d.kind != "file")
        self.stdin = next((digest for digest in piped if digest != EMPTY), None)
