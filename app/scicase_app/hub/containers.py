"""Runs whose objects have been uploaded become records, or a copy."""

import json
import uuid
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from scicase import NotFoundError
from scicase.frontend.hosting import Manifest, Offer, Source, Vault, manifest_in, record_facts
from scicase_app.hub import accounts, projects, records, stated_facts, storage
from scicase_app.hub.errors import TooLargeError
from scicase_app.hub.models import Account, Project, Record, Stash
from scicase_app.hub.texts import LONGEST_TEXT, fit

_MOST_STASHES = 200


def push(account: Account, name: str, body: bytes) -> tuple[Project, list[Record]]:
    manifest, vault = manifest_in(body), storage.for_upload(account)
    with vault.alone():
        project = projects.to_change(account, name)
        _admit(vault, project, manifest, None)
        is_its_own = project.origin == manifest.uuid  # Other sciunits may add runs too.
        vault.follow_notes(str(project.unit), manifest, is_its_own)
        texts = _new_texts(project, dict(manifest.notes)) if is_its_own else {}
        return project, _file(vault, project, manifest, texts)


def adopt(account: Account, offer: Offer, source: Project, made_here: str) -> Record:
    """A run of the `source` and the hub's repeat of it, which is returned. They go into the
    account's project for that sciunit, which is made if need be."""
    vault, manifest = storage.for_upload(account), offer.manifest()
    with vault.alone():
        own = account.projects.filter(origin=offer.origin).order_by("id")
        fitting = own.filter(id=source.id) or (own if source.public else own.filter(public=False))
        project = fitting.first() or projects.to_change(account, _free_name(account, offer.name))
        _admit(vault, project, manifest, offer.objects)
        filed = _file(vault, project, manifest, {}, made_here)
    return next(record for record in filed if record.run == made_here)


def _free_name(account: Account, name: str) -> str:
    taken = set(account.projects.values_list("name", flat=True))
    names = (name, *(f"{name[:90]}-{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)


def _admit(vault: Vault, project: Project, manifest: Manifest, source: Source | None) -> None:
    if project.pk:  # A run that was removed may come again, without a secret that it had.
        storage.drop_unrecorded(vault, project)
    vault.admit(str(project.unit), manifest, source)
    project.origin = project.origin or manifest.uuid


def _new_texts(project: Project, notes: dict[str, str]) -> dict[str, str]:
    before = json.loads(project.pushed_texts_json)
    now = {key: fit(notes.get(key, ""))[:LONGEST_TEXT] for key in projects.TEXTS}
    project.pushed_texts_json = json.dumps(now)
    return {key: text for key, text in now.items() if text != before.get(key, "")}


def _file(
    vault: Vault, project: Project, manifest: Manifest, texts: dict[str, str], made_here: str = ""
) -> list[Record]:
    uuids, filed = {run.head.uuid for run in manifest.runs}, []
    known = {r.run: r for r in project.records.filter(run__in=uuids)} if project.pk else {}
    for run in vault.runs(str(project.unit), uuids):
        record = known.get(run.uuid) or Record(run=run.uuid)
        facts = record.facts
        if not record.pushed:
            facts = {**stated_facts.BLANK, **record_facts(run), "made_here": run.uuid == made_here}
        notes = {key: fit(value[:LONGEST_TEXT]) for key, value in run.annotations.items()}
        record.label, record.silent_after = run.id, None
        record.container_files, record.container_bytes = run.container.files, run.container.bytes
        filed.append((record, facts | {"notes": notes}))
    changed = [(r, facts) for r, facts in filed if not r.pushed or facts != r.facts]
    vault.check_room(sum(len(repr(facts)) - record.size for record, facts in changed))
    with transaction.atomic():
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
        vault.admit(str(unit), manifest, source)
        return account.stashes.create(
            unit=unit,
            name=manifest.name,
            origin=manifest.uuid,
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
