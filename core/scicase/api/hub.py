"""A hub's records, and the requests in which their owners agree on whether they reproduce."""

from dataclasses import dataclass, fields
from typing import Any

from scicase.api.home import Home
from scicase.api.run import Run
from scicase.control import meter_for
from scicase.errors import UsageError
from scicase.exchange.hub.addresses import page_at
from scicase.exchange.hub.connection import Site, route
from scicase.exchange.services.http import Http
from scicase.store.store import Store
from scicase.text import printable


@dataclass(frozen=True, kw_only=True)
class HubRecord:
    """`scicase.open(url)` brings it in, if it `has_container`."""

    id: str
    url: str
    owner: str
    project: str
    label: str
    program: str
    status: str
    has_container: bool


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """A diff request: that `record` of the `sender` does to `target` what `proposition` says."""

    id: int
    url: str
    sender: str
    receiver: str
    record: str
    target: str
    record_url: str
    target_url: str
    proposition: str
    method: str
    comment: str
    verdict: str
    evidence: tuple[str, ...]
    status: str
    reply: str
    awaits_me: bool


class Hub:
    def __init__(
        self, url: str | None = None, *, token: str | None = None, home: Home = None
    ) -> None:
        """By default, the one in $SCICASE_HUB_URL, or else the last logged in or pushed to."""
        self._site = Site(Store(home), url, token)
        self.url: str = self._site.url

    def __repr__(self) -> str:
        return f"<Hub {self.url}>"

    def search(self, words: str = "") -> list[HubRecord]:
        """The records that you may see and that have all the words, newest first."""
        if not isinstance(words, str):
            raise UsageError("The words to search for are no text.", "Give them in one string.")
        with self._site.visiting(meter_for()) as http:
            found = _all_pages(http, "/search", "records", q=printable(words))
            rows = (row | {"has_container": bool(row["container"])} for row in found)
            return [HubRecord(**_picked(HubRecord, row)) for row in rows]

    def propose(
        self,
        record: Run | str,
        target: str | None = None,
        *,
        proposition: str | None = None,
        method: str = "default",
        comment: str = "",
    ) -> Proposal:
        """Ask the owner of `target` to agree that your pushed run "repeats", "reproduces",
        "fails-to-repeat" or "fails-to-reproduce" it; by default, whichever the verdict says.

        A record is named by its page, its id or OWNER/PROJECT/LABEL. The `target` of a repeat is
        by default the run that it repeats. `method` is "default", "visual" or "custom".
        """
        if target is None and not (isinstance(record, Run) and record._row.head.is_repeat):
            raise UsageError("That is no repeat of another's record.", "Name the other record.")
        body = {
            "record": record.uuid if isinstance(record, Run) else _reference(record),
            "target": _reference(target) if target else _parent_of(record),
            "proposition": proposition,
            "method": method,
            "comment": comment,
        }
        with self._site.signed_in(meter_for()) as http:
            return _proposal(http.post_json("/request/push", body, once=True))

    def requests(self) -> list[Proposal]:
        """Those that you sent or got, newest first."""
        with self._site.signed_in(meter_for()) as http:
            return list(map(_proposal, _all_pages(http, "/request/list", "requests")))

    def answer(self, request: Proposal | int, agree: bool, *, comment: str = "") -> Proposal:
        if not isinstance(agree, bool):
            raise UsageError("An answer is True or False.", "Put any words into `comment`.")
        number = request.id if isinstance(request, Proposal) else request
        path = route("request", "agree" if agree else "deny", str(number))
        with self._site.signed_in(meter_for()) as http:
            return _proposal(http.post_json(path, {"comment": comment}))


def _all_pages(http: Http, path: str, key: str, **query: str) -> list[Any]:
    found, page = [], 1
    while page:
        answer = http.json("GET", path, params={**query, "page": page})
        found += answer[key]
        page = page + 1 if answer["more"] and answer[key] else 0
    return found


def _reference(address: str) -> str:
    return page.name if (page := page_at(address)) else address.strip()


def _parent_of(run: Run | str) -> str:
    assert isinstance(run, Run)
    for row in run._store.runs(run._unit.uuid, run._row.head.parent):
        return row.head.uuid
    raise UsageError(f"{run.parent} is not in this sciunit.", "Name the other record.")


def _picked(kind: Any, row: Any) -> dict[str, Any]:
    values = {field.name: row[field.name] for field in fields(kind)}
    return {name: printable(v) if isinstance(v, str) else v for name, v in values.items()}


def _proposal(row: Any) -> Proposal:
    values = _picked(Proposal, row)
    values.update(id=int(row["id"]), evidence=tuple(map(printable, row["evidence"])))
    return Proposal(**values)
