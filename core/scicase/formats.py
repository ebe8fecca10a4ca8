"""How the stored format grows, and how data from a newer Scicase is refused.

One number covers the store, .sciunit files, ssh and the hub. Data carries the lowest number that
can express it, so an older Scicase goes on reading all that uses nothing new, and refuses the rest
by its number. To add to a record, raise FORMAT and mark the addition:

    class Head(NamedTuple):
        ...
        label: Annotated[str, AddedIn(2)] = ""

The codec leaves such a field out while it has its default. docs/store.md has the rest.
"""

from typing import NamedTuple

from scicase.errors import StoreError, UsageError

FIRST_FORMAT = 1
FORMAT = 2
"""The newest that this Scicase reads and writes."""

UPGRADE = "Upgrade Scicase. Nothing has been changed."


class AddedIn(NamedTuple):
    """Marks a field that older formats lack. It comes last in its record, and has a default."""

    format: int


class ValuesAddedIn(NamedTuple):
    """Marks those values of a Literal that older formats lack."""

    format: int
    values: tuple[str, ...]


class NewerStoreError(StoreError):
    """The store holds something that a newer Scicase wrote. That is no damage."""


class NewerDataError(UsageError):
    """A file, another machine or a hub has sent something that a newer Scicase wrote."""

    def __init__(
        self, problem: str = "That run comes from a newer Scicase.", remedy: str = UPGRADE
    ) -> None:
        super().__init__(problem, remedy)


def too_new(what: str, needed: int, reader: str, readable: int) -> str:
    """The sentence in which a format is refused by its number."""
    return f"{what} has format {needed}, and {reader} reads formats up to {readable}."
