"""Each account's store, kept in step with the database.

Runs enter the store first, and the database after. So whatever a crash leaves half-made is in the
store alone, where nobody sees it and a sweep removes it.
"""

import contextlib
import os
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.db.models import Sum
from django.utils import timezone

from scicase import NotFoundError, Run
from scicase.hosting.offers import Offer
from scicase.hosting.vault import QuotaError, Vault
from scicase_app.hub.models import Account, Project, Record, Stash

_TIME_TO_RESUME = timedelta(days=1)


def folder_of(account: Account, *names: str) -> str:
    return os.path.join(settings.HUB.data, "accounts", account.folder.hex, *names)


def vault_of(account: Account) -> Vault:
    in_records = Record.objects.filter(project__owner=account).aggregate(size=Sum("size"))["size"]
    return Vault(folder_of(account), account.quota, in_records or 0)


def for_upload(account: Account) -> Vault:
    """What comes is kept for a while, even if no run comes after it."""
    sweep_in(account, _TIME_TO_RESUME)
    return vault_of(account)


def sweep_in(account: Account, delay: timedelta = timedelta()) -> None:
    Account.objects.filter(id=account.id).update(sweep_after=timezone.now() + delay)


def make_room(account: Account, needed: int) -> bool:
    """Whether a sweep was needed, after which less may be there than was."""
    with contextlib.suppress(QuotaError):
        vault_of(account).check_room(needed)
        return False
    sweep(account)
    vault_of(account).check_room(needed)
    return True


def sweep(account: Account) -> None:
    vault = vault_of(account)
    with vault.alone():
        Account.objects.filter(id=account.id).update(sweep_after=None)
        account.stashes.filter(expires__lt=timezone.now()).delete()
        vault.keep_only(
            {str(stash.unit): None for stash in account.stashes.all()}
            | {str(project.unit): _runs(project) for project in account.projects.all()}
        )
    vault.collect()
    records = Record.objects.filter(project__owner=account)
    for name, owners in (("graphs", records), ("jobs", account.jobs.all())):
        folder = folder_of(account, name)
        files = os.listdir(folder) if os.path.isdir(folder) else []
        kept = {str(id) for id in owners.values_list("id", flat=True)}
        for file in (file for file in files if file.partition(".")[0] not in kept):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(os.path.join(folder, file))


def run_of(record: Record) -> Run:
    return _reading(record.project.owner).run(str(record.project.unit), _packed(record))


def project_offer(project: Project) -> Offer:
    if not (runs := _runs(project)):
        raise NotFoundError(f"{project} has no container yet.", "Its owner must push a run.")
    return _offer(project, runs, has_notes=True)


def record_offer(record: Record, has_notes: bool) -> Offer:
    return _offer(record.project, [_packed(record)], has_notes)


def stash_offer(stash: Stash, runs: Iterable[str] = ()) -> Offer:
    """With `runs`, only those, and without its notes."""
    vault, unit, chosen = _reading(stash.owner), str(stash.unit), frozenset(runs)
    return Offer(vault, unit, chosen or vault.uuids(unit), stash.name, stash.origin, not chosen)


def _offer(project: Project, runs: Iterable[str], has_notes: bool) -> Offer:
    vault, unit = _reading(project.owner), str(project.unit)
    return Offer(vault, unit, frozenset(runs), project.name, project.origin, has_notes)


def _reading(account: Account) -> Vault:
    return Vault(folder_of(account), account.quota)


def _runs(project: Project) -> set[str]:
    return set(project.records.exclude(pushed=None).values_list("run", flat=True))


def _packed(record: Record) -> str:
    if record.pushed is None:
        raise NotFoundError(f"{record} has no container.", "Its owner must push the run.")
    return record.run
