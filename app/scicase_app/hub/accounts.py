"""Accounts and their tokens."""

import hashlib
import re
import secrets
import shutil
from typing import NamedTuple

from django.db import IntegrityError

from scicase import NotFoundError, UsageError
from scicase.frontend.text import printable
from scicase_app.hub import storage
from scicase_app.hub.errors import UnknownCallerError
from scicase_app.hub.models import Account

_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,39}")
_SHORTEST_PASSWORD, _LONGEST_PASSWORD = 10, 1000


class Standing(NamedTuple):
    name: str
    used: int
    quota: int
    may_repeat: bool


def overview() -> list[Standing]:
    accounts = Account.objects.order_by("name")
    return [Standing(a.name, storage.vault_of(a).used, a.quota, a.may_repeat) for a in accounts]


def hashed(secret: str) -> str:
    """A secret of 160 random bits needs neither salt nor a slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def new_secret(prefix: str) -> str:
    return prefix + secrets.token_hex(20)


def new_password() -> str:
    return "-".join(secrets.token_hex(3) for _ in range(4))


def add(name: str, password: str, quota: int, may_repeat: bool) -> str:
    """Return its token."""
    if not _NAME.fullmatch(name.lower()):
        remedy = "Use up to 40 of a to z, digits, dots, hyphens and underscores."
        raise UsageError(f"'{printable(name[:41])}' cannot name an account.", remedy)
    token = new_secret("sch_")
    account = Account(
        name=name.lower(), token_hash=hashed(token), quota=quota, may_repeat=may_repeat
    )
    account.set_password(_checked(password))
    try:
        account.save()
    except IntegrityError:
        remedy = f"For a new password and token, use: scicase hub user reset {account.name}"
        raise UsageError(f"There is an account '{account.name}' already.", remedy) from None
    return token


def named(name: str) -> Account:
    if _NAME.fullmatch(name.lower()) and (
        found := Account.objects.filter(name=name.lower()).first()
    ):
        return found
    problem = f"There is no account '{printable(name[:41])}'."
    raise NotFoundError(problem, "`scicase hub user list` shows them.")


def by_token(token: str) -> Account:
    if account := Account.objects.filter(token_hash=hashed(token.strip())).first():
        return account
    remedy = "Get a new one on your account page, and store it with `scicase login`."
    raise UnknownCallerError("The hub does not know that token. It may have been renewed.", remedy)


def renew_token(account: Account) -> str:
    token = new_secret("sch_")
    Account.objects.filter(id=account.id).update(token_hash=hashed(token))
    return token


def set_password(account: Account, password: str) -> None:
    account.set_password(_checked(password))
    account.save(update_fields=["password"])


def change(account: Account, quota: int | None, may_repeat: bool | None) -> None:
    wanted = {"quota": quota, "may_repeat": may_repeat}
    Account.objects.filter(id=account.id).update(
        **{k: v for k, v in wanted.items() if v is not None}
    )


def remove(account: Account) -> None:
    folder = storage.folder_of(account)
    account.delete()
    shutil.rmtree(folder, ignore_errors=True)


def _checked(password: str) -> str:
    if not (_SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD and password.isprintable()):
        problem = f"A password needs {_SHORTEST_PASSWORD} to {_LONGEST_PASSWORD:,} characters."
        raise UsageError(problem, "Choose another.")
    return password
