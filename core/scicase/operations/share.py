"""Sends a sciunit to the service that the user names: a hub, or a public repository."""

from scicase.control import Control
from scicase.exchange.deposit import Depositor
from scicase.exchange.export import Export
from scicase.exchange.hub import projects
from scicase.exchange.hub.addresses import names_a_hub
from scicase.exchange.hub.connection import Site
from scicase.exchange.model import Copy, Deposit
from scicase.exchange.services.accounts import Account
from scicase.store.store import Store
from scicase.store.stored_unit import StoredUnit


def login(service: str, token: str | None, *, url: str | None = None) -> None:
    """Keep a token in the keyring: for a repository, for "hub" or for a hub's address.

    None forgets it.
    """
    account = Site(Store(), url or service) if names_a_hub(service) else Account(service, url)
    account.remember(token)


def push(
    export: Export, service: str, url: str | None, token: str | None, control: Control | None
) -> Deposit:
    if names_a_hub(service):
        return projects.push(Site(export.unit.store, url or service, token), export, control)
    return Depositor(export.unit, service, url, token).push(export, control)


def publish(
    unit: StoredUnit, service: str, url: str | None, token: str | None, control: Control | None
) -> Deposit:
    if names_a_hub(service):
        return projects.publish(Site(unit.store, url or service, token), unit.name, control)
    return Depositor(unit, service, url, token).publish(control)


def copy(export: Export, url: str | None, token: str | None, control: Control | None) -> Copy:
    return projects.copy(Site(export.unit.store, url, token), export, control)
