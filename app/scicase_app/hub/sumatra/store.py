"""Sumatra's records, as records of the hub. Each keeps the document that its client gets back."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from django.db.models import QuerySet

from scicase import NotFoundError
from scicase.frontend.text import printable
from scicase_app.hub import projects, records, stated_facts, storage
from scicase_app.hub.models import Account, Project, Record
from scicase_app.hub.sumatra.vetting import Document, vetted

_STATUSES = {
    "_finished_": "finished",
    "_failed_": "failed",
    "_killed_": "terminated",
    "_crashed_": "crashed",
    "_running_": "running",
    "_pre_run_": "starting",
    "_initialized_": "starting",
}


def of(project: Project) -> QuerySet[Record]:
    return project.records.exclude(sumatra_json="").order_by("started", "created")


def named(project: Project, label: str) -> Record:
    if found := of(project).last() if label == "last" else of(project).filter(label=label).first():
        return found
    raise NotFoundError(f"{project} has no record {printable(label[:100])}.", "Check the label.")


def tagged(project: Project, tags: set[str]) -> Iterator[Record]:
    """With any of them."""
    found = of(project).defer("facts_json", "words").iterator(100)
    return (record for record in found if tags & set(json.loads(record.sumatra_json)["tags"]))


def put(account: Account, name: str, label: str, body: Mapping[str, Any]) -> bool:
    """It replaces the whole of an earlier one. Return whether it is new."""
    document = vetted(body, records.checked_label(label))
    vault = storage.for_record(account, 2 * len(json.dumps(document)))
    facts = stated_facts.changed_by({}, _stated(document))
    with vault.alone():
        project, label = projects.existing(account, name), document["label"]
        record = of(project).filter(label=label).first() or Record(project=project, label=label)
        is_new, record.sumatra_json = record._state.adding, json.dumps(document)
        vault.check_room(len(record.sumatra_json) + len(json.dumps(facts)) - record.size)
        records.save(record, facts)
    return is_new


def _stated(record: Document) -> Document:
    executable, tags = record["executable"], record["tags"]
    words = os.path.basename(executable["path"]), record["main_file"], record["script_arguments"]
    code = json.dumps([record["diff"], record["parameters"]["content"]]).encode()
    notes = {
        "reason": record["reason"],
        "outcome": record["outcome"],
        "tags": ", ".join(tag for tag in tags if tag not in _STATUSES),
        "user": record["user"],
        "parameters": "" if (content := record["parameters"]["content"]) == "{}" else content,
    }
    platform: Document = next(iter(record["platforms"]), {})
    return {
        "program": " ".join(filter(None, words))[:10_000],
        "cwd": record["launch_mode"]["parameters"].get("working_directory"),
        "status": next((status for tag, status in _STATUSES.items() if tag in tags), "unknown"),
        "started": record["timestamp"],
        "seconds": record["duration"],
        "system": {key: value for key, value in platform.items() if value},
        "inputs": [*map(_file, record["input_data"])],
        "outputs": [_file(key, record["label"]) for key in record["output_data"]],
        "dependencies": [
            {"name": executable["name"], "version": executable["version"]},
            *(row | {"manager": row["module"]} for row in record["dependencies"]),
        ],
        "code": f"{record['version'][:100]} {hashlib.sha256(code).hexdigest()[:16]}",
        "notes": {key: text[:3000] for key, text in notes.items() if text},
    }


def _file(key: Document, label: str = "") -> Document:
    """Sumatra may put a run's outputs under its label, and writes zeros for a digest not taken."""
    path = key["path"].removeprefix(f"{label}/") if label else key["path"]
    digest = key["digest"] if key["digest"].strip("0") else None
    return {"path": path, "digest": digest, "size": key["metadata"].get("size")}
