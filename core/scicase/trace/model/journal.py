"""The changes to the tree, in order. A place in that order is a *tick*."""

from scicase.record import Change

_OWN_LIFE = ("create", "write", "attributes")


class Journal:
    """The list of changes, kept short.

    A process's own temporary files and repeated changes of attributes cancel out, unless a tick was
    taken between them.
    """

    def __init__(self) -> None:
        self.changes: list[Change] = []
        self._fixed = 0

    def tick(self) -> int:
        """Return the present tick. The changes before it are never merged or dropped afterwards."""
        self._fixed = len(self.changes)
        return self._fixed

    def add(self, change: Change) -> None:
        """Append a change, or merge it with the same process's last changes to the same path."""
        changes, own = self.changes, len(self.changes)
        while own > self._fixed and _is_own(changes[own - 1], change):
            own -= 1
        if own < len(changes) and change.operation == "remove":
            if changes[own].operation == "create":
                del changes[own:]
                return
        elif own < len(changes) and change.operation == changes[-1].operation == "attributes":
            earlier = changes.pop()
            change = change._replace(number=earlier.number) if change.number is None else change
        changes.append(change)


def _is_own(earlier: Change, change: Change) -> bool:
    return (
        earlier.operation in _OWN_LIFE
        and earlier.process == change.process
        and earlier.path == change.path
    )
