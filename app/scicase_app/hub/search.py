"""Projects and records by their words, a page at a time."""

from typing import Generic, NamedTuple, TypeVar

from django.db.models import Model, Q, QuerySet

from scicase import UsageError
from scicase_app.hub import access
from scicase_app.hub.models import Account, Project, Record
from scicase_app.hub.texts import text_of

Row = TypeVar("Row", bound=Model)
_PAGE_SIZE, _MOST_WORDS = 50, 20


class Page(NamedTuple, Generic[Row]):
    rows: list[Row]
    number: int
    more: bool


def page_of(found: QuerySet[Row], asked: str | None) -> Page[Row]:
    text = asked or "1"
    if not (text.isascii() and text.isdecimal() and len(text) < 8 and int(text)):
        raise UsageError("That is no number of a page.", "They count from 1.")
    rows = list(found[(int(text) - 1) * _PAGE_SIZE : int(text) * _PAGE_SIZE + 1])
    return Page(rows[:_PAGE_SIZE], int(text), len(rows) > _PAGE_SIZE)


def projects(account: Account | None, query: str) -> QuerySet[Project]:
    wanted = (Q(words__contains=word) for word in _words(query))
    return access.projects(account).filter(*wanted).order_by("-updated", "id")


def records(account: Account | None, query: str) -> QuerySet[Record]:
    wanted = (Q(words__contains=w) | Q(project__words__contains=w) for w in _words(query))
    return access.records(account).filter(*wanted).order_by("-started", "id")


def _words(query: str) -> list[str]:
    if len(words := text_of(query, "query", 500).casefold().split()) > _MOST_WORDS:
        raise UsageError(f"A search takes up to {_MOST_WORDS} words.", "Leave some out.")
    return words
