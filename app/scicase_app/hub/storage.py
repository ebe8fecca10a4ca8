"""Each account's store, kept in step with the database.

Runs enter the store first, and the database after. So whatever a crash leaves half-made is in the
store alone, where nobody sees it and a sweep removes it.
"""

import contextlib
import os
import uuid
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.db.models import Q, Sum
from django.utils import timezone

from scicase import NotFoundError, Run
from scicase.frontend.hosting import Offer, QuotaError, Vault
from scicase_app.hub import access
from scicase_app.hub.models import Account, Project, Record, Stash

_TIME_TO_RESUME = timedelta(days=1)


def folder_of(account: Account, *names: str) -> str:
    return os.path.join(settings.HUB.data, "accounts", account.folder.hex, *names)


def vault_of(account: Account) -> Vault:
    in_records = Record.objects.filter(project__owner=account).aggregate(size=Sum("size"))["size"]
    printed = 0
    with contextlib.suppress(FileNotFoundError), os.scandir(folder_of(account, "jobs")) as logs:
        printed = sum(log.stat().st_size for log in logs)
    return Vault(folder_of(account), account.quota, (in_records or 0) + printed)


def for_upload(account: Account) -> Vault:
    """What comes is kept for a while, even if no run comes after it."""
    Account.objects.filter(id=account.id).update(last_upload=timezone.now())
    sweep_within(account, _TIME_TO_RESUME)
    return vault_of(account)


def for_record(account: Account, needed: int) -> Vault:
    if account.sweep_after:
        with contextlib.suppress(QuotaError):  # It may replace one, and then need less.
            make_room(account, needed)
    return vault_of(account)


def sweep_within(account: Account, delay: timedelta = timedelta()) -> None:
    due = timezone.now() + delay
    is_later = Q(sweep_after=None) | Q(sweep_after__gt=due)
    Account.objects.filter(is_later, id=account.id).update(sweep_after=due)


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
        units = [*account.stashes.values_list("unit"), *account.projects.values_list("unit")]
        vault.keep_units({str(unit) for (unit,) in units})
        for project in account.projects.all():
            drop_unrecorded(vault, project)
    vault.collect()
    records = Record.objects.filter(project__owner=account)
    for name, owners in (("graphs", records), ("jobs", account.jobs.all())):
        folder = folder_of(account, name)
        files = os.listdir(folder) if os.path.isdir(folder) else []
        kept = {str(id) for id in owners.values_list("id", flat=True)}
        for file in (file for file in files if file.partition(".")[0] not in kept):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(os.path.join(folder, file))


def drop_unrecorded(vault: Vault, project: Project) -> None:
    vault.keep_runs(str(project.unit), _runs(project))


def run_of(record: Record) -> Run:
    return _reading(record.project.owner).run(str(record.project.unit), _packed(record))


def project_offer(project: Project) -> Offer:
    if not (runs := _runs(project)):
        raise NotFoundError(f"{project} has no container yet.", "Its owner must push a run.")
    return _offer(project, runs, has_notes=True)


def record_offer(account: Account | None, record: Record) -> Offer:
    """One that is seen only through a request comes as a sciunit of its own, since the receiver's
    next push would else take it along, perhaps to the public."""
    project = record.project
    offer = _offer(project, [_packed(record)], access.sees(account, project))
    if offer.has_notes:
        return offer
    origin = str(uuid.uuid5(record.id, "requested"))
    return offer._replace(name=f"{project.name[:45]}-of-{project.owner.name}", origin=origin)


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
