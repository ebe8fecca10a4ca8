"""What each repository does, in the same terms."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from scicase.errors import ServiceError
from scicase.exchange.description import Description
from scicase.exchange.services.http import Download, Http, Upload


class Item(NamedTuple):
    """A record, an article or a resource."""

    id: str
    page: str = ""
    doi: str | None = None
    published: bool = False
    warnings: tuple[str, ...] = ()


class Repository(ABC):
    title: ClassVar[str]
    default_url: ClassVar[str]
    token_hint: ClassVar[str] = ""
    # The fields of a Description without which it does not publish.
    needs: ClassVar[tuple[str, ...]] = ()
    # Its DOIs and pages, with the groups `id` and maybe `version`.
    addresses: ClassVar[re.Pattern[str]] = re.compile("(?!)")
    pace: ClassVar[float] = 0

    def __init__(self, http: Http) -> None:
        self.http = http

    @staticmethod
    def authorization(token: str) -> str:
        return f"Bearer {token}"

    @abstractmethod
    def draft(self, earlier: Item | None, about: Description) -> Item:
        """A private one: the earlier draft, a new version of what was published, or a new item."""

    @abstractmethod
    def upload(self, item: Item, upload: Upload) -> None:
        """In place of any file of that name."""

    @abstractmethod
    def publish(self, item: Item, about: Description) -> Item: ...

    def files(self, id: str, version: str | None) -> list[Download]:
        """Of a public item. It is asked only for one of `addresses`."""
        return []

    def mismatch(self, upload: Upload) -> ServiceError:
        return ServiceError(
            f"{self.title} holds other bytes than were sent for {upload.name}.", "Push again."
        )
