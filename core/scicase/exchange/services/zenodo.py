"""Zenodo, and any other InvenioRDM."""

import html
import re
from datetime import date
from typing import Any
from urllib.parse import quote

from scicase.errors import ServiceError
from scicase.exchange.description import Description
from scicase.exchange.services.http import Download, Upload
from scicase.exchange.services.repository import Item, Repository
from scicase.text import printable

_NEW_SHAPE = {"Accept": "application/vnd.inveniordm.v1+json"}
_GONE = (404, 410)


class Zenodo(Repository):
    title = "Zenodo"
    default_url = "https://zenodo.org/api"
    token_hint = "Make a token with the scopes deposit:write and deposit:actions."
    needs = ("authors",)
    addresses = re.compile(
        r"(10\.(5281|(?P<sandbox>5072))/zenodo\.|https?://(www\.|(?P<trial>sandbox)\.)?zenodo\.org/records?/)(?P<id>[\w-]+)/?"
    )

    def draft(self, earlier: Item | None, about: Description) -> Item:
        id = earlier and earlier.id
        if (
            id
            and not self.http.ask(
                "GET", f"/records/{id}/draft", _GONE, headers=_NEW_SHAPE
            ).is_success
        ):
            version = self.http.ask("POST", f"/records/{id}/versions", _GONE, headers=_NEW_SHAPE)
            id = version.json()["id"] if version.is_success else None
        if id:
            return self._update(id, about)
        return self._item(
            self.http.json("POST", "/records", json=_record(about, {}), headers=_NEW_SHAPE)
        )

    def upload(self, item: Item, upload: Upload) -> None:
        files = f"/records/{item.id}/draft/files"
        file = f"{files}/{quote(upload.name, safe='')}"
        self.http.ask("DELETE", file, (404,))
        self.http.ask(
            "POST", files, (400,), json=[{"key": upload.name}]
        )  # 400: an earlier try arrived.
        headers = {"Content-Type": "application/octet-stream", "Content-Length": str(upload.size)}
        self.http.ask(
            "PUT",
            f"{file}/content",
            body=self.http.slice_of(upload, 0, upload.size),
            headers=headers,
        )
        if self.http.json("POST", f"{file}/commit")["checksum"] != f"md5:{upload.md5}":
            self.http.ask("DELETE", file, (404,))
            raise self.mismatch(upload)

    def publish(self, item: Item, about: Description) -> Item:
        if dropped := self._update(item.id, about).warnings:
            raise ServiceError(dropped[0], "Set another with `scicase annotate`.")
        record = self.http.json(
            "POST", f"/records/{item.id}/draft/actions/publish", once=True, headers=_NEW_SHAPE
        )
        return self._item(record)._replace(published=True)

    def files(self, id: str, version: str | None) -> list[Download]:
        """The id of all versions together leads to the latest."""
        id = self.http.json("GET", f"/records/{id}", headers=_NEW_SHAPE)["id"]
        return [
            Download(
                f["key"],
                f"/records/{id}/files/{quote(f['key'], safe='')}/content",
                f["size"],
                f["checksum"].partition("md5:")[2],
            )
            for f in self.http.json("GET", f"/records/{id}/files")["entries"]
        ]

    def _update(self, id: str, about: Description) -> Item:
        """What was added on the site stays."""
        path = f"/records/{id}/draft"
        present = self.http.json("GET", path, headers=_NEW_SHAPE)
        return self._item(
            self.http.json("PUT", path, json=_record(about, present), headers=_NEW_SHAPE)
        )

    def _item(self, record: Any) -> Item:
        page = (
            record.get("links", {}).get("self_html")
            or f"{self.http.base.removesuffix('/api')}/uploads/{record['id']}"
        )
        dropped = [
            printable(
                f"Zenodo did not take {error['field']}: "
                f"{' '.join(error.get('messages') or [error.get('message', '')])}"
            )
            for error in record.get("errors", ())
            if not error["field"].startswith("files")
        ]
        return Item(
            str(record["id"]),
            page,
            record.get("pids", {}).get("doi", {}).get("identifier"),
            warnings=tuple(dropped),
        )


def _record(about: Description, present: Any) -> dict[str, Any]:
    ours = {
        "title": about.title,
        "description": html.escape(about.text),
        "creators": [{"person_or_org": _person(name)} for name in about.authors],
        "subjects": [{"subject": word} for word in about.keywords],
        "rights": about.licence and [{"id": about.licence.lower()}],
    }
    defaults = {
        "resource_type": {"id": "software"},
        "publication_date": date.today().isoformat(),
        "publisher": "Zenodo",
    }
    metadata = (
        defaults
        | present.get("metadata", {})
        | {key: value for key, value in ours.items() if value}
    )
    kept = {key: present[key] for key in ("access", "pids", "custom_fields") if key in present}
    return {
        "access": {"record": "public", "files": "public"},
        "files": {"enabled": True},
        "metadata": metadata,
    } | kept


def _person(name: str) -> dict[str, str]:
    if "," in name:
        process_tree, _, given = name.partition(",")
    else:
        given, _, process_tree = name.rpartition(" ")
    names = {"given_name": given.strip(), "family_name": process_tree.strip()}
    return {"type": "personal"} | {key: value for key, value in names.items() if value}
