"""Storing and removing records."""

import json
import uuid
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from scicase import NotFoundError, UsageError
from scicase.frontend.text import printable
from scicase_app.hub import access, projects, stated_facts, stated_verdicts, storage
from scicase_app.hub.errors import ConflictError
from scicase_app.hub.models import Account, Project, Proposal, Record
from scicase_app.hub.texts import fit, text_of

_LONGEST_LABEL, _MOST_SEARCHED = 200, 100_000
_GRACE_SECONDS = 5


def push(account: Account, name: str, body: Mapping[str, Any]) -> tuple[Record, bool]:
    """A record without a container, or news of one. Also return whether it is new."""
    vault, label = (
        storage.for_record(account, len(json.dumps(body))),
        checked_label(body.get("label")),
    )
    run, id = (_uuid(body.get(key), key) for key in ("run", "id"))
    with vault.alone():
        project = projects.existing(account, name)
        record = _earlier(project, id, run, label) or Record(project=project)
        if record.pushed or record.sumatra_json:
            problem = f"{record} has a container, or is Sumatra's, and so cannot be changed."
            raise ConflictError(problem, "Push it under another label.")
        is_new, before = record._state.adding, record.size
        record.label, record.run = label or record.label or record.id.hex[:8], run or record.run
        facts = stated_facts.changed_by(record.facts, body)
        record.silent_after = None
        if body.get("heartbeat") is not None and facts["status"] in stated_facts.GOING_ON:
            wait = 2 * stated_facts.seconds(body["heartbeat"], "heartbeat") + _GRACE_SECONDS
            record.silent_after = timezone.now() + timedelta(seconds=wait)
        vault.check_room(len(json.dumps(facts)) - before)
        save(record, facts)
    return record, is_new


def checked_label(value: object) -> str:
    return printable(text_of(value, "label", _LONGEST_LABEL))[:_LONGEST_LABEL]


def _uuid(value: object, key: str) -> str:
    if value is not None and not (isinstance(value, str) and access.is_id(value)):
        raise UsageError(f"'{key}' in that record is no UUID.", "Leave it out, or give a 'label'.")
    return str(uuid.UUID(value)) if value else ""


def _earlier(project: Project, id: str, run: str, label: str) -> Record | None:
    of_the_run = project.records.filter(run=run).first() if run else None
    if not id:
        namesakes = project.records.filter(label=label).order_by("-created")
        return of_the_run if run else namesakes.first()
    if found := of_the_run or project.records.filter(id=id).first():
        return found
    raise NotFoundError(f"{project} has no record {id}.", "For a new one, leave 'id' out.")


def save(record: Record, facts: dict[str, Any]) -> None:
    """With its owner's store held alone."""
    is_altered = not record._state.adding and (
        stated_verdicts.basis(record.facts) != stated_verdicts.basis(facts)
    )
    record.facts, record.facts_json = facts, json.dumps(facts)
    record.size = len(record.facts_json) + len(record.sumatra_json)
    record.program, record.stated_status = fit(facts["program"]), facts["status"]
    record.stated_verdict = facts.get("verdict") or ""
    if facts["started"]:
        record.started = datetime.fromisoformat(facts["started"])
    record.words = fit("\n".join(_words(record, facts))[:_MOST_SEARCHED]).casefold()
    with transaction.atomic():
        record.save()
        Project.objects.filter(id=record.project_id).update(updated=timezone.now())
        if is_altered:
            Proposal.objects.filter(Q(record=record) | Q(target=record)).update(status="outdated")


def _words(record: Record, facts: dict[str, Any]) -> list[str]:
    return [
        record.label,
        record.program,
        record.stated_verdict,
        *facts["notes"].values(),
        *facts["system"].values(),
        *(f"{row['name']} {row['version'] or ''}" for row in facts["dependencies"]),
        *(row["path"] for row in (*facts["outputs"], *facts["inputs"])),
    ]


def remove(account: Account, record: Record) -> None:
    access.owned(account, record.project)
    with storage.vault_of(account).alone(), transaction.atomic():
        if record.pushed:
            storage.sweep_within(account)
        record.delete()
