"""Making, describing and removing projects."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from scicase import NotFoundError, UsageError
from scicase.frontend.text import printable
from scicase_app.hub import access, storage
from scicase_app.hub.errors import TooLargeError
from scicase_app.hub.models import Account, Project
from scicase_app.hub.texts import text_of

TEXTS = ("title", "description", "goals")
_MOST_PROJECTS, _LONGEST_NAME = 1000, 100


def to_change(account: Account, name: str) -> Project:
    """The caller's own of that name. One that is new has not been saved."""
    owner, slash, bare = name.partition("/")
    if slash and owner.lower() != account.name:
        return access.owned(account, access.project(account, name))
    bare = bare if slash else name
    if found := account.projects.filter(name=printable(bare)).first():
        return found
    is_plain = bare.isprintable() and bare == bare.strip() and "/" not in bare
    if not (is_plain and bare.strip(".") and len(bare) <= _LONGEST_NAME) or access.is_id(bare):
        remedy = f"Use 1 to {_LONGEST_NAME} characters, with no slash and no space at either end."
        raise UsageError(f"'{printable(bare[: _LONGEST_NAME + 1])}' cannot name a project.", remedy)
    if account.projects.count() >= _MOST_PROJECTS:
        raise TooLargeError(
            f"You have {_MOST_PROJECTS:,} projects, which is the limit.", "Remove one."
        )
    return Project(owner=account, name=bare)


def existing(account: Account, name: str) -> Project:
    if (project := to_change(account, name)).pk is None:
        remedy = "Make it first: in the hub's pages, with `scicase push`, or with project/push."
        raise NotFoundError(f"You have no project {project.name} on the hub.", remedy)
    return project


def push(account: Account, name: str, changes: Mapping[str, Any]) -> tuple[Project, bool]:
    """What is not among the `changes` stays. Also return whether it is new."""
    if not isinstance(changes.get("public", False), bool):
        raise UsageError("'public' is neither true nor false.", "Write it without quotes.")
    texts = {field: text_of(changes[field], field) for field in TEXTS if field in changes}
    with storage.vault_of(account).alone():
        project = to_change(account, name)
        is_new, project.public = project.pk is None, changes.get("public", project.public)
        save(project, texts)
    return project, is_new


def save(project: Project, texts: Mapping[str, str]) -> None:
    """With its owner's store held alone."""
    for field, text in texts.items():
        setattr(project, field, text)
    described = (project.owner.name, project.name, *(getattr(project, field) for field in TEXTS))
    project.words, project.updated = "\n".join(described).casefold(), timezone.now()
    project.save()


def remove(account: Account, project: Project) -> None:
    with storage.vault_of(account).alone(), transaction.atomic():
        access.owned(account, project).delete()
        storage.sweep_within(account)
