"""What sharing a sciunit gives back, as plain data."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True)
class Withheld:
    """What stays home. `warnings` say where such a value goes out all the same."""

    variables: tuple[str, ...]
    files: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Deposit:
    """A sciunit in a repository. `url` is its page there."""

    service: str
    id: str
    url: str
    doi: str | None
    published: bool
    warnings: tuple[str, ...]
    withheld: Withheld


@dataclass(frozen=True, kw_only=True)
class Copy:
    """Whoever has the `token` can `scicase.open` it, until it `expires`."""

    token: str
    expires: datetime
    withheld: Withheld


NOTHING_WITHHELD = Withheld(variables=(), files=(), warnings=())
