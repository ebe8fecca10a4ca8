"""What the addresses of a hub, of its pages and of a copy look like. Quick to import."""

import re
from typing import NamedTuple
from urllib.parse import unquote

HUB = "hub"
"""Stands for the user's usual hub."""

PROTOCOL = 1
FORMAT_HEADER = "Scicase-Format"
"""The newest format that the caller reads. Without it, that is the first."""

COPY = re.compile(r"\s*(?P<secret>copy-[0-9a-f]{40})(@(?P<hub>\S+))?\s*")
_PAGE = re.compile(
    r"(?P<hub>https?://.+?)/(projects/(?P<owner>[^/]+)/(?P<project>[^/?#]+)"
    r"|(?P<noun>record|request)s/(?P<id>[0-9a-f-]+))/?([?#].*)?",
    re.I,
)


class Page(NamedTuple):
    hub: str
    noun: str  # project, record or request.
    name: str  # OWNER/PROJECT, or an id.


def names_a_hub(word: str) -> bool:
    return word.strip().lower() == HUB or word.strip().lower().startswith(("http://", "https://"))


def page_at(address: str) -> Page | None:
    if not (found := _PAGE.fullmatch(address.strip())):
        return None
    if found["noun"]:
        return Page(found["hub"], found["noun"].lower(), found["id"])
    return Page(found["hub"], "project", unquote(f"{found['owner']}/{found['project']}"))
