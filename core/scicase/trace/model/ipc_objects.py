"""Ties together the users of a System V object, a POSIX message queue or a named semaphore."""

from collections.abc import Sequence

from scicase.trace.linux import ipc
from scicase.trace.linux.syscalls import IPC_CALLS, Syscall
from scicase.trace.linux.tasks import LiveProcess, OnExit, Task
from scicase.trace.model.external import ExternalUse
from scicase.trace.model.ties import new_group, tie

_IPC_PRIVATE = 0
_IPC_64 = 0x100  # A flag among the bits of a command.
# IPC_INFO, and each family's _STAT, _INFO and _STAT_ANY, which go through all objects.
_SURVEYS = {"shmctl": (3, 13, 14, 15), "semctl": (3, 18, 19, 20), "msgctl": (3, 11, 12, 13)}


class _Object:
    """One object, from when the run first asks for its name until it and its users are gone."""

    def __init__(self, name: bytes, has_key: bool) -> None:
        self.name = name
        self.key = name if has_key else b""  # An id means nothing in another run.
        self.group = new_group()
        self.users: set[LiveProcess] = set()  # Only those that are alive.


class IpcObjects:
    """Follows the objects that the run makes, and warns of those that were there before it."""

    def __init__(self, external: ExternalUse) -> None:
        self._external = external
        self._objects: dict[bytes, _Object] = {}  # By key and by id.
        self._used: dict[LiveProcess, dict[int, _Object]] = {}  # By group.

    def handle(
        self, task: Task, call: Syscall, args: Sequence[int], word_size: int
    ) -> OnExit | None:
        """Handle any call of the IPC effect."""
        if call.name == "ipc":
            if (inner := IPC_CALLS.get(args[0] & 0xFFFF)) is None:
                return None
            call, args = inner, args[1:]
        process, family, first = task.process, call.name[:3], args[0] & 0xFFFFFFFF
        if call.name.startswith("mq_"):
            if name := task.read_string(args[0]):
                self.named(process, ipc.queue_name(name))
        elif call.name.endswith("get"):
            return self._get(process, family, first)
        elif call.detail and args[call.detail] & 0xFFFF & ~_IPC_64 in _SURVEYS[call.name]:
            process.entangled = "looks at others' System V objects"
        elif known := self._objects.get(name := ipc.id_name(family, first)):
            self._use(process, known)
        else:
            self._use_foreign(process, name)
        return None

    def named(self, process: LiveProcess, name: bytes) -> _Object | None:
        """Handle a call that makes, opens or removes an object by name. Return it if it is ours."""
        known = self._objects.get(name)
        if not ipc.exists(name) and not (known and known.users):
            known = self._objects[name] = _Object(name, has_key=True)
        if known:
            self._use(process, known)
        else:
            self._use_foreign(process, name)
        return known

    def process_ended(self, process: LiveProcess) -> None:
        """Mark the ties to objects that outlast the process."""
        used = self._used.pop(process, {})
        for known in used.values():
            known.users.remove(process)
        left = {group for group, known in used.items() if ipc.exists(known.name)}
        if left:
            process.ties = {t._replace(is_left=t.group in left): None for t in process.ties}

    def _get(self, process: LiveProcess, family: str, key: int) -> OnExit | None:
        keyed = None
        if key != _IPC_PRIVATE:
            keyed = self.named(process, ipc.key_name(family, key))
            if keyed is None:
                return None

        def on_exit(result: int) -> None:
            if result >= 0:
                name = ipc.id_name(family, result)
                self._objects[name] = keyed or _Object(name, has_key=False)
                self._use(process, self._objects[name])

        return on_exit

    def _use(self, process: LiveProcess, known: _Object) -> None:
        known.users.add(process)
        self._used.setdefault(process, {})[known.group] = known
        tie(process, "object", known.group, known.key)

    def _use_foreign(self, process: LiveProcess, name: bytes) -> None:
        process.entangled = "uses shared memory, a semaphore or a queue from outside the run"
        if not name.startswith(ipc.NAMED_SEMAPHORE) and ipc.exists(name):  # Files have their own.
            self._external.warn("foreign-object", name)
