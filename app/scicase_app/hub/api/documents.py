"""The JSON of projects, records, requests and jobs."""

from typing import Any

from django.http import HttpRequest

from scicase_app.hub import proposals
from scicase_app.hub.links import absolute
from scicase_app.hub.models import Account, Project, Proposal, Record

Document = dict[str, Any]


def project_row(request: HttpRequest, project: Project) -> Document:
    plain = ("name", "title", "description", "goals", "public", "created", "updated")
    return {
        **{name: getattr(project, name) for name in plain},
        "owner": project.owner.name,
        "url": absolute(request, project.get_absolute_url()),
    }


def whole_project(request: HttpRequest, project: Project) -> Document:
    pushed = project.records.exclude(pushed=None).order_by("pushed", "started")
    fields = "id", "label", "pushed", "container_files", "container_bytes"
    history = (
        dict(zip(("record", "label", "pushed", "files", "bytes"), row, strict=True))
        for row in pushed.values_list(*fields)
    )
    more = {"records": project.records.count(), "agreed": proposals.tally(project)}
    return project_row(request, project) | more | {"history": list(history)}


def record_row(request: HttpRequest, record: Record) -> Document:
    container = {"files": record.container_files, "bytes": record.container_bytes}
    return {
        "id": record.id,
        "url": absolute(request, record.get_absolute_url()),
        "owner": record.project.owner.name,
        "project": record.project.name,
        "label": record.label,
        "run": record.run or None,
        "program": record.program,
        "status": record.status,
        "container": container if record.pushed else None,
    }


def whole_record(request: HttpRequest, record: Record) -> Document:
    return record.facts | record_row(request, record)


def proposal_row(request: HttpRequest, proposal: Proposal, account: Account) -> Document:
    plain = ("id", "proposition", "method", "comment", "verdict", "status", "reply", "created")
    return {
        **{name: getattr(proposal, name) for name in plain},
        "url": absolute(request, proposal.get_absolute_url()),
        "sender": proposal.sender.name,
        "receiver": proposal.receiver.name,
        "record": str(proposal.record),
        "target": str(proposal.target),
        "record_url": absolute(request, proposal.record.get_absolute_url()),
        "target_url": absolute(request, proposal.target.get_absolute_url()),
        "evidence": proposal.evidence.split("\n"),
        "awaits_me": proposal.status == "proposed" and proposal.receiver.id == account.id,
    }
