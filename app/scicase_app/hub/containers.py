"""Runs whose objects have been uploaded become records, or a copy."""

import uuid
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from scicase import NotFoundError
from scicase.hosting.offers import Offer
from scicase.hosting.vault import Manifest, Source, Vault, manifest_in, record_facts
from scicase_app.hub import accounts, projects, records, stated_facts, storage
from scicase_app.hub.errors import TooLargeError
from scicase_app.hub.models import Account, Project, Record, Stash
from scicase_app.hub.texts import LONGEST_TEXT, fit

_MOST_STASHES = 200


def push(account: Account, name: str, body: bytes) -> Project:
    manifest, vault = manifest_in(body), storage.for_upload(account)
    with vault.alone():
        project = projects.to_change(account, name)
        _file(vault, project, manifest, None)
    return project


def adopt(account: Account, offer: Offer, project: Project | None) -> list[Record]:
    """Into that project, or else the account's own for that sciunit, which is made if need be."""
    vault = storage.for_upload(account)
    with vault.alone():
        own = (
            account.projects.filter(id=project.id)
            if project
            else account.projects.filter(origin=offer.origin)
        )
        found = own.order_by("id").first() or projects.to_change(
            account, _free_name(account, offer.name)
        )
        return _file(vault, found, offer.manifest(), offer.objects)


def _free_name(account: Account, name: str) -> str:
    taken = set(account.projects.values_list("name", flat=True))
    names = (name, *(f"{name[:90]}-{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _file(
    vault: Vault, project: Project, manifest: Manifest, source: Source | None
) -> list[Record]:
    unit = str(project.unit)
    arrival = vault.admit(unit, manifest, source)
    known = {r.run: r for r in project.records.filter(run__in=arrival.runs)} if project.pk else {}
    filed = []
    for run in vault.runs(unit, set(arrival.runs)):
        record = known.get(run.uuid) or Record(run=run.uuid)
        facts = record.facts if record.pushed else {**stated_facts.BLANK, **record_facts(run)}
        notes = {key: fit(value[:LONGEST_TEXT]) for key, value in run.annotations.items()}
        record.label, record.silent_after = run.id, None
        record.container_files, record.container_bytes = run.container.files, run.container.bytes
        filed.append((record, facts | {"notes": notes}))
    changed = [(r, facts) for r, facts in filed if not r.pushed or facts != r.facts]
    vault.check_room(sum(len(repr(facts)) - record.size for record, facts in changed))
    texts = {k: fit(v)[:LONGEST_TEXT] for k, v in arrival.new_notes.items() if k in projects.TEXTS}
    with transaction.atomic():
        project.origin = project.origin or arrival.origin
        projects.save(project, texts)
        for record, facts in changed:
            record.project, record.pushed = project, record.pushed or timezone.now()
            records.save(record, facts)
    return [record for record, _ in filed]


def stash(
    account: Account,
    manifest: Manifest,
    life: timedelta,
    source: Source | None = None,
    secret: str = "",
) -> Stash:
    if account.stashes.filter(expires__gt=timezone.now()).count() >= _MOST_STASHES:
        problem = f"You have {_MOST_STASHES} copies and jobs on the hub, which is the limit."
        raise TooLargeError(problem, "Wait until some have expired.")
    vault, unit = storage.for_upload(account), uuid.uuid4()
    with vault.alone():
        arrival = vault.admit(str(unit), manifest, source)
        return account.stashes.create(
            unit=unit,
            name=arrival.name,
            origin=arrival.origin,
            secret_hash=secret and accounts.hashed(secret),
            expires=timezone.now() + life,
        )


def copy(account: Account, body: bytes) -> tuple[str, Stash]:
    """With the secret that opens it."""
    secret, life = accounts.new_secret("copy-"), timedelta(minutes=settings.HUB.copy_minutes)
    return secret, stash(account, manifest_in(body), life, secret=secret)


def copied(secret: str) -> Stash:
    alive = Stash.objects.filter(expires__gt=timezone.now())
    if found := alive.filter(secret_hash=accounts.hashed(secret)).first():
        return found
    raise NotFoundError("That copy has expired, or its token is wrong.", "Ask for a new one.")
