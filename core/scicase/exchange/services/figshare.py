"""Figshare, through its API v2."""

import html
import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from scicase.errors import ServiceError
from scicase.exchange.description import Description
from scicase.exchange.services import http
from scicase.exchange.services.http import Download, Upload
from scicase.exchange.services.repository import Item, Repository
from scicase.text import printable

_PAGE_SIZE, _MOST_PAGES = 100, 50
_LOCKED_TRIES, _CHECK_TRIES = 5, 120


class Figshare(Repository):
    title = "Figshare"
    default_url = "https://api.figshare.com/v2"
    token_hint = "Make a personal token under Applications in your account."
    needs = ("text", "authors", "licence", "keywords", "category")
    addresses = re.compile(
        r"(10\.6084/m9\.figshare\.|https?://([\w-]+\.)?figshare\.com/articles/([^/]*[^/\d][^/]*/)*)"
        r"(?P<id>\d+)((\.v|/)(?P<version>\d+))?/?(\?.*)?"
    )
    pace = 1  # As its documentation asks.

    @staticmethod
    def authorization(token: str) -> str:
        return f"token {token}"

    def draft(self, earlier: Item | None, about: Description) -> Item:
        """A published article is changed in private, until it is published again."""
        fields, warnings = self._fields(about)
        if earlier and self.http.ask("PUT", _own(earlier), (404,), json=fields).is_success:
            return earlier._replace(published=False, warnings=warnings)
        made = self.http.json("POST", "/account/articles", json=fields)
        id = str(made.get("entity_id") or made["location"].rpartition("/")[2])
        return Item(id, f"https://figshare.com/account/articles/{id}", warnings=warnings)

    def upload(self, item: Item, upload: Upload) -> None:
        files = f"{_own(item)}/files"
        described = {"name": upload.name, "md5": upload.md5, "size": upload.size}
        info = self.http.json("GET", self.http.json("POST", files, json=described)["location"])
        for part in self.http.json("GET", info["upload_url"])["parts"]:
            self._send(
                f"{info['upload_url']}/{part['partNo']}",
                upload,
                part["startOffset"],
                part["endOffset"] + 1,
            )
        self.http.ask("POST", f"{files}/{info['id']}")
        if self._computed_md5(f"{files}/{info['id']}") != upload.md5:
            self.http.ask("DELETE", f"{files}/{info['id']}", (404,))
            raise self.mismatch(upload)
        for old in [
            f for f in self._pages(files) if f["name"] == upload.name and f["id"] != info["id"]
        ]:
            self.http.ask("DELETE", f"{files}/{old['id']}", (404,))

    def _send(self, url: str, upload: Upload, start: int, end: int) -> None:
        body, length = (
            self.http.slice_of(upload, start, end - start),
            {"Content-Length": str(end - start)},
        )
        for attempt in range(_LOCKED_TRIES):
            self.http.meter.done = start
            # A part stays locked for a while after a broken connection.
            answer = self.http.ask("PUT", url, (409,), body, headers=length)
            if answer.is_success:
                return
            self.http.meter.wait(http.FIRST_PAUSE_SECONDS * 2**attempt)
            self.http.ask("DELETE", url, (409,))
        raise self.http.refusal(answer)

    def _computed_md5(self, path: str) -> str:
        for attempt in range(_CHECK_TRIES):
            info = self.http.json("GET", path)
            if info.get("computed_md5") or "fail" in info.get("status", ""):
                return str(info.get("computed_md5"))
            self.http.meter.wait(http.FIRST_PAUSE_SECONDS * min(attempt + 1, 20))
        raise ServiceError(
            "Figshare has not finished checking the upload.",
            "Look at the draft later, or push again.",
        )

    def publish(self, item: Item, about: Description) -> Item:
        fields, warnings = self._fields(about)
        if warnings:
            raise ServiceError(warnings[0], "Set another with `scicase annotate`.")
        self.http.ask("PUT", _own(item), json=fields)
        public = self.http.json("POST", f"{_own(item)}/publish", once=True)["location"]
        found = self.http.ask("GET", public, (404,))
        article = found.json() if found.is_success else {}
        return Item(
            item.id, article.get("url_public_html") or public, article.get("doi"), published=True
        )

    def files(self, id: str, version: str | None) -> list[Download]:
        """The article itself names only the first ten."""
        listed = self._pages(f"/articles/{id}{f'/versions/{version}' if version else ''}/files")
        return [
            Download(f["name"], f["download_url"], f["size"], f.get("computed_md5"))
            for f in listed
            if not f.get("is_link_only")
        ]

    def _pages(self, path: str) -> Iterator[Any]:
        seen = set()
        for page in count(1):
            found = [
                f
                for f in self.http.json("GET", path, params={"page": page, "page_size": _PAGE_SIZE})
                if f["id"] not in seen
            ]
            if not found or page > _MOST_PAGES:
                return
            seen |= {file["id"] for file in found}
            yield from found

    def _fields(self, about: Description) -> tuple[dict[str, Any], tuple[str, ...]]:
        """With a warning for each name that Figshare does not know."""
        licences = self.http.json("GET", "/licenses") if about.licence else []
        licence = [
            entry["value"] for entry in licences if _plain(entry["name"]) == _plain(about.licence)
        ]
        categories = self.http.json("GET", "/categories") if about.category else []
        category = [
            c["id"]
            for c in categories
            if about.category.casefold() in (c["title"].casefold(), str(c["id"]))
        ]
        known = ", ".join(entry["name"] for entry in licences)
        warnings = [f"Figshare has no licence '{about.licence}', only {known}."] * bool(
            about.licence and not licence
        )
        warnings += [f"Figshare has no category '{about.category}'."] * bool(
            about.category and not category
        )
        fields = {
            "title": about.title.ljust(3, "_"),
            "defined_type": "software",
            "description": html.escape(about.text),
            "authors": [{"name": name} for name in about.authors],
            "keywords": about.keywords,
            "license": licence and licence[0],
            "categories": category[:1],
        }
        return {key: value for key, value in fields.items() if value}, tuple(
            map(printable, warnings)
        )


def _own(item: Item) -> str:
    return f"/account/articles/{item.id}"


def _plain(licence: str) -> str:
    """So that SPDX's CC0-1.0 and GPL-3.0-or-later meet Figshare's CC0 and GPL 3.0+."""
    return re.sub(
        r"[^a-z0-9+]", "", licence.lower().replace("-or-later", "+").replace("cc0-1.0", "cc0")
    )
