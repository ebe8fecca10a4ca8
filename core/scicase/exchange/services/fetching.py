"""Downloads the file that a web address or a DOI stands for."""

import contextlib
import os
import re
from typing import IO
from urllib.parse import quote, unquote

from scicase.control import Meter
from scicase.errors import NotFoundError
from scicase.exchange.services.accounts import Account, repositories
from scicase.exchange.services.http import Download, Http, checked_url, shown
from scicase.text import printable, some

_DOI = re.compile(r"(doi:\s*|(https?://)?(dx\.)?doi\.org/)?(?P<doi>10\.\d{4,9}/\S+)", re.I)
_ENDINGS = (".sciunit", ".rpz", ".zip")
_SANDBOX = "https://sandbox.zenodo.org/api"
_REDIRECTS = (301, 302, 303, 307, 308)


def fetch(address: str, target: IO[bytes], meter: Meter) -> str:
    """Return the file's name."""
    address = address.strip()
    if doi := _DOI.fullmatch(address):
        address = unquote(doi["doi"]).lower()
        if not any(kind.addresses.fullmatch(address) for kind in repositories().values()):
            address = _resolved(address, meter)
    for service, kind in repositories().items():
        if found := kind.addresses.fullmatch(address):
            parts = found.groupdict()
            account = Account(
                service, _SANDBOX if parts.get("sandbox") or parts.get("trial") else None
            )
            with account.connected(meter, signed_in=False) as repository:
                download = _chosen(repository.files(found["id"], parts.get("version")), address)
                repository.http.fetch(download, target)
            return download.name
    url = checked_url(address)
    with contextlib.closing(Http("the server", address, meter)) as http:
        http.fetch(Download(shown(url), address), target)
    return url.path.rpartition("/")[2] or url.host


def _resolved(doi: str, meter: Meter) -> str:
    resolver = os.environ.get("SCICASE_DOI_URL", "https://doi.org")
    with contextlib.closing(Http("the DOI resolver", resolver, meter)) as http:
        answer = http.ask("GET", f"/{quote(doi)}", (*_REDIRECTS, 404), follow_redirects=False)
    if answer.next_request is None:
        raise NotFoundError(f"There is no DOI {printable(doi)}.", "Check it for a slip.")
    return str(answer.next_request.url)


def _chosen(files: list[Download], address: str) -> Download:
    for ending in _ENDINGS:
        if fitting := [file for file in files if file.name.endswith(ending)]:
            if len(fitting) > 1:
                problem = (
                    f"{printable(address)} has several: "
                    f"{some([printable(file.name) for file in fitting])}."
                )
                raise NotFoundError(problem, "Download the one that you want, and open that.")
            return fitting[0]
    raise NotFoundError(
        f"{printable(address)} has no .sciunit, .rpz or .zip file.", "Check the address."
    )
