"""A sciunit in a public repository: a private draft first, and then its publication."""

import json
import tempfile

from scicase.api.sharing import Sharing
from scicase.api.views import Deposit, Withheld
from scicase.control import Control, meter_for
from scicase.errors import NotFoundError, UsageError
from scicase.exchange.description import description_of
from scicase.exchange.hub.addresses import names_a_hub
from scicase.exchange.hub.connection import Site
from scicase.exchange.manifest import credits_in
from scicase.exchange.services.accounts import Account
from scicase.exchange.services.http import Upload, md5_of
from scicase.exchange.services.repository import Item
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store
from scicase.text import printable, some


def login(service: str, token: str | None, *, url: str | None = None) -> None:
    """Keep the token for a repository, for "hub" or for a hub's address in the keyring. None
    forgets it."""
    account = Site(Store(), url or service) if names_a_hub(service) else Account(service, url)
    account.remember(token)


class Depositing:
    def __init__(
        self, store: Store, unit: UnitRow, service: str, url: str | None, token: str | None
    ) -> None:
        self._store = store
        self._unit = unit
        self._account = Account(service, url)
        self._token = token
        credits = credits_in(store.reader, (row.head for row in store.runs(unit.uuid)))
        self._about = description_of(unit.name, unit.annotations, credits)
        self._key = f"deposit={self._account.url.encode().hex()}"

    def push(self, sharing: Sharing, control: Control | None) -> Deposit:
        meter = meter_for(control)
        with (
            self._account.connected(meter, signed_in=True, token=self._token) as repository,
            tempfile.TemporaryFile(dir=self._store.layout.root) as file,
        ):
            withheld = sharing.write(file, meter)
            meter.start("sending", size := file.tell())
            file.seek(0)
            item = repository.draft(self._earlier()[0], self._about)
            self._remember(item, is_whole=False)
            upload = Upload(f"{self._unit.name}.sciunit", file, size, md5_of(file))
            file.seek(0)
            repository.upload(item, upload)
            self._remember(item, is_whole=True)
        return self._deposit(item, withheld)

    def publish(self, control: Control | None) -> Deposit:
        account, (item, is_whole) = self._account, self._earlier()
        if item is None or item.published or not is_whole:
            problem = f"Sciunit '{self._unit.name}' has no finished draft on {account.kind.title}."
            raise NotFoundError(problem, f"Make one with: scicase push {account.service}")
        if lacking := self._about.lacking(*account.kind.needs):
            problem = f"{account.kind.title} publishes nothing without {some(lacking, 5)}."
            example = " ".join(f"{key}=…" for key in lacking)
            raise UsageError(problem, f"Describe the sciunit first: scicase annotate {example}")
        meter = meter_for(control)
        with (
            account.connected(meter, signed_in=True, token=self._token) as repository,
        ):
            item = repository.publish(item, self._about)
        self._remember(item, is_whole=True)
        return self._deposit(item, Withheld(variables=(), files=(), warnings=()))

    def _earlier(self) -> tuple[Item | None, bool]:
        """What was last pushed there, and whether its upload came to an end."""
        *fields, is_whole = json.loads(self._unit.annotations.get(self._key, "[false]"))
        return Item(*fields) if fields else None, is_whole

    def _remember(self, item: Item, is_whole: bool) -> None:
        self._store.annotate(self._unit, None, {self._key: json.dumps([*item[:4], is_whole])})

    def _deposit(self, item: Item, withheld: Withheld) -> Deposit:
        return Deposit(
            service=self._account.service,
            id=printable(item.id),
            url=printable(item.page),
            doi=item.doi and printable(item.doi),
            published=item.published,
            warnings=item.warnings,
            withheld=withheld,
        )
