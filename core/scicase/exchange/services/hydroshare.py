"""HydroShare, through hsapi."""

import base64
import os
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote, unquote

from scicase.exchange.description import Description
from scicase.exchange.services.http import Download, Upload
from scicase.exchange.services.repository import Item, Repository

_MOST_PAGES = 1000


class HydroShare(Repository):
    title = "HydroShare"
    default_url = "https://www.hydroshare.org/hsapi"
    token_hint = "Give USER:PASSWORD, or an OAuth token."
    needs = ("text", "keywords")
    addresses = re.compile(
        r"(10\.4211/hs\.|https?://(www\.)?hydroshare\.org/resource/)(?P<id>[0-9a-f]{32})/?"
    )

    @staticmethod
    def authorization(token: str) -> str:
        return (
            f"Basic {base64.b64encode(token.encode()).decode()}"
            if ":" in token
            else f"Bearer {token}"
        )

    def draft(self, earlier: Item | None, about: Description) -> Item:
        if earlier and self.http.ask("GET", f"/resource/{earlier.id}/files/", (404,)).is_success:
            if not (earlier.published or self._is_public(earlier)):
                return self._item(earlier.id)
            return self._item(
                self.http.ask("POST", f"/resource/{earlier.id}/version/").text.strip('" \n')
            )
        fields = {"title": about.title, "abstract": about.text, "keywords": about.keywords}
        made = self.http.json("POST", "/resource/", data={k: v for k, v in fields.items() if v})
        return self._item(made["resource_id"])

    def upload(self, item: Item, upload: Upload) -> None:
        name, files = (
            re.sub(r'[\\/:*?"<>|]', "-", upload.name).strip(),
            f"/resource/{item.id}/files/",
        )
        if self._listed(item, name):
            self.http.ask("DELETE", f"{files}{quote(name)}/", (404,))
        boundary = os.urandom(16).hex()
        start = (
            f'--{boundary}\r\nContent-Disposition: form-data; name="file"; '
            f'filename="{name}"\r\nContent-Type: application/octet-stream\r\n\r\n'
        ).encode()
        end = f"\r\n--{boundary}--\r\n".encode()

        def body() -> Iterator[bytes]:
            yield start
            yield from self.http.slice_of(upload, 0, upload.size)()
            yield end

        headers = {
            "Content-Type": f"multipart/form-data; boundary={boundary}",
            "Content-Length": str(len(start) + upload.size + len(end)),
        }
        # After a broken connection the first try may have arrived, and the second is then refused.
        answer = self.http.ask("POST", files, (400,), body, headers=headers)
        found = self._listed(item, name)
        if found is None and not answer.is_success:
            raise self.http.refusal(answer)
        if found is None or found.size != upload.size or found.md5 not in (None, upload.md5):
            raise self.mismatch(upload)

    def publish(self, item: Item, about: Description) -> Item:
        """That gives no DOI, for which one applies on the site."""
        self.http.ask("POST", f"/resource/{item.id}/flag/", data={"flag": "make_public"})
        return self._item(item.id)._replace(published=True)

    def files(self, id: str, version: str | None) -> list[Download]:
        found, page = [], f"/resource/{id}/files/"
        for _ in range(_MOST_PAGES):
            listing = self.http.json("GET", page)
            found += [self._download(id, entry) for entry in listing["results"]]
            if not (page := listing["next"]):
                break
        return found

    def _is_public(self, item: Item) -> bool:
        """It may have been made so on the site, and a push must never be seen at once."""
        state = self.http.ask("GET", f"/resource/{item.id}/sysmeta/", (404,))
        return state.is_success and bool(state.json().get("public"))

    def _download(self, id: str, entry: Any) -> Download:
        path = unquote(entry["url"].partition("/data/contents/")[2]) or entry["file_name"]
        # Its algorithm is not documented, so only what looks like an MD5 is taken for one.
        md5 = re.fullmatch(r"[0-9a-f]{32}", str(entry.get("checksum")))
        return Download(path, f"/resource/{id}/files/{quote(path)}/", entry["size"], md5 and md5[0])

    def _listed(self, item: Item, name: str) -> Download | None:
        return next((file for file in self.files(item.id, None) if file.name == name), None)

    def _item(self, id: str) -> Item:
        return Item(id, f"{self.http.base.removesuffix('/hsapi')}/resource/{id}/")
