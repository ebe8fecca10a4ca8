"""A hub's records, and the requests in which their owners agree on whether they reproduce."""

from dataclasses import dataclass, fields
from typing import Any

from scicase.control import meter_for
from scicase.errors import UsageError
from scicase.exchange.hub.addresses import page_at
from scicase.exchange.hub.connection import Site, route
from scicase.exchange.services.http import Http
from scicase.store.stored_run import StoredRun, run_numbered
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


def search(site: Site, words: str) -> list[HubRecord]:
    if not isinstance(words, str):
        raise UsageError("The words to search for are no text.", "Give them in one string.")
    with site.visiting(meter_for()) as http:
        found = _all_pages(http, "/search", "records", q=printable(words))
        rows = (row | {"has_container": bool(row["container"])} for row in found)
        return [HubRecord(**_picked(HubRecord, row)) for row in rows]


def propose(
    site: Site,
    record: StoredRun | str,
    target: str | None,
    proposition: str | None,
    method: str,
    comment: str,
) -> Proposal:
    body = {
        "record": _reference(record) if isinstance(record, str) else record.head.uuid,
        "target": _reference(target) if target else _parent_of(record),
        "proposition": proposition,
        "method": method,
        "comment": comment,
    }
    with site.signed_in(meter_for()) as http:
        return _proposal(http.post_json("/request/push", body, once=True))


def list_requests(site: Site) -> list[Proposal]:
    with site.signed_in(meter_for()) as http:
        return list(map(_proposal, _all_pages(http, "/request/list", "requests")))


def answer(site: Site, number: int, agree: bool, comment: str) -> Proposal:
    if not isinstance(agree, bool):
        raise UsageError("An answer is True or False.", "Put any words into `comment`.")
    path = route("request", "agree" if agree else "deny", str(number))
    with site.signed_in(meter_for()) as http:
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


def _parent_of(run: StoredRun | str) -> str:
    if isinstance(run, str) or not run.head.is_repeat:
        raise UsageError("That is no repeat of another's record.", "Name the other record.")
    parent = run_numbered(run.unit, run.head.parent or 0)
    if parent is None:
        raise UsageError(f"{run.parent_name} is not in this sciunit.", "Name the other record.")
    return parent.head.uuid


def _picked(kind: Any, row: Any) -> dict[str, Any]:
    values = {field.name: row[field.name] for field in fields(kind)}
    return {name: printable(v) if isinstance(v, str) else v for name, v in values.items()}


def _proposal(row: Any) -> Proposal:
    values = _picked(Proposal, row)
    values.update(id=int(row["id"]), evidence=tuple(map(printable, row["evidence"])))
    return Proposal(**values)
