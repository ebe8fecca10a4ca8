"""A sciunit in a public repository: a private draft first, and then its publication."""

import json
import tempfile
from typing import NamedTuple

from scicase.control import Control, meter_for
from scicase.errors import NotFoundError, UsageError
from scicase.exchange.description import description_of
from scicase.exchange.export import Export
from scicase.exchange.model import NOTHING_WITHHELD, Deposit, Withheld
from scicase.exchange.services.accounts import Account
from scicase.exchange.services.http import Upload, md5_of
from scicase.exchange.services.repository import Item
from scicase.store.annotations import in_scope
from scicase.store.stored_run import runs_of
from scicase.store.stored_unit import StoredUnit
from scicase.text import printable, some

_DEPOSIT = "deposit"
"""The scope of a sciunit's note on what it has pushed to a repository."""


class _Pushed(NamedTuple):
    item: Item
    is_whole: bool  # Its upload came to an end.


def _pushed(note: str) -> _Pushed:
    id, page, doi, published, is_whole = json.loads(note)
    return _Pushed(Item(id, page, doi, published), is_whole)


def published_addresses(unit: StoredUnit) -> list[str]:
    """Where readers can get the sciunit."""
    notes = in_scope(unit.row().annotations, _DEPOSIT).values()
    items = [item for item, _ in map(_pushed, notes) if item.published]
    return [f"https://doi.org/{item.doi}" if item.doi else item.page for item in items]


class Depositor:
    def __init__(self, unit: StoredUnit, service: str, url: str | None, token: str | None) -> None:
        self._unit = unit
        self._account = Account(service, url)
        self._token = token
        notes = unit.row().annotations
        credits = [name for run in runs_of(unit) for name in run.credits]
        self._about = description_of(unit.name, notes, credits)
        self._key = f"{_DEPOSIT}={self._account.url.encode().hex()}"
        self._earlier = _pushed(notes[self._key]) if self._key in notes else None

    def push(self, export: Export, control: Control | None) -> Deposit:
        meter = meter_for(control)
        with (
            self._account.connected(meter, signed_in=True, token=self._token) as repository,
            tempfile.TemporaryFile(dir=self._unit.store.layout.root) as file,
        ):
            withheld = export.write(file, meter)
            meter.start("sending", size := file.tell())
            file.seek(0)
            item = repository.draft(self._earlier.item if self._earlier else None, self._about)
            self._remember(item, is_whole=False)
            upload = Upload(f"{self._unit.name}.sciunit", file, size, md5_of(file))
            file.seek(0)
            repository.upload(item, upload)
            self._remember(item, is_whole=True)
        return self._deposit(item, withheld)

    def publish(self, control: Control | None) -> Deposit:
        account, earlier = self._account, self._earlier
        if earlier is None or earlier.item.published or not earlier.is_whole:
            problem = f"Sciunit '{self._unit.name}' has no finished draft on {account.kind.title}."
            raise NotFoundError(problem, f"Make one with: scicase push {account.service}")
        if lacking := self._about.lacking(*account.kind.needs):
            problem = f"{account.kind.title} publishes nothing without {some(lacking, 5)}."
            example = " ".join(f"{key}=…" for key in lacking)
            raise UsageError(problem, f"Describe the sciunit first: scicase annotate {example}")
        meter = meter_for(control)
        with account.connected(meter, signed_in=True, token=self._token) as repository:
            item = repository.publish(earlier.item, self._about)
        self._remember(item, is_whole=True)
        return self._deposit(item, NOTHING_WITHHELD)

    def _remember(self, item: Item, is_whole: bool) -> None:
        note = json.dumps([item.id, item.page, item.doi, item.published, is_whole])
        self._unit.annotate({self._key: note})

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
