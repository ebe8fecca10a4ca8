"""The changes to the tree, in order. A place in that order is a *tick*."""

from scicase.record import Change

_OWN_LIFE = ("create", "write", "attributes")


class Journal:
    """A process that does the same thing over and over, with nothing between, adds nothing."""

    def __init__(self) -> None:
        self.changes: list[Change] = []
        self._fixed = 0

    def tick(self) -> int:
        """The present moment. What came before it stays as it is."""
        self._fixed = len(self.changes)
        return self._fixed

    def add(self, change: Change) -> None:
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
    return earlier.operation in _OWN_LIFE and earlier[1:3] == change[1:3]
