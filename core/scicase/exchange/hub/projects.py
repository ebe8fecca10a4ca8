"""A sciunit to a hub and back: as a project, or as a short-lived copy."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Any

from scicase.control import Control, Meter, meter_for
from scicase.errors import UsageError
from scicase.exchange.export import Export, withheld_by
from scicase.exchange.hub.addresses import COPY, HUB, page_at
from scicase.exchange.hub.connection import Site, route
from scicase.exchange.hub.transfer import Download, deliver
from scicase.exchange.model import NOTHING_WITHHELD, Copy, Deposit, Withheld
from scicase.exchange.services.credentials import is_loopback
from scicase.exchange.services.http import checked_url
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store
from scicase.text import printable, some

_BARE = re.compile(r"https?://[^/@]+/?", re.I)


def push(site: Site, export: Export, control: Control | None) -> Deposit:
    unit = export.unit
    path = route("container", "push", _project(site, unit.name))
    with site.signed_in(meter_for(control)) as http, export.bundle() as bundle:
        answer = deliver(http, bundle, path, bundle.manifest)
        deposit = _deposit(answer, withheld_by(bundle))
        labels = ((f"e{r.number}", answer["labels"][r.head.uuid]) for r in bundle.manifest.runs)
        if moved := [f"{here} is {printable(there)}" for here, there in labels if here != there]:
            warning = f"Other runs had these ids on the hub, so there {some(moved, 8)}."
            deposit = replace(deposit, warnings=(warning,))
    site.make_usual()
    if (mark := _mark(site, deposit.id)) not in unit.row().annotations:
        unit.annotate({mark: "yes"})
    return deposit


def _mark(site: Site, project: str) -> str:
    """The key of a note on each sciunit that was pushed to that project."""
    return f"pushed={f'{site.url} {project}'.encode(errors='replace').hex()}"


def publish(site: Site, project: str, control: Control | None) -> Deposit:
    with site.signed_in(meter_for(control)) as http:
        answer = http.json("POST", route("project", "publish", _project(site, project)))
        return _deposit(answer, NOTHING_WITHHELD)


def copy(site: Site, export: Export, control: Control | None) -> Copy:
    with site.signed_in(meter_for(control)) as http, export.bundle() as bundle:
        answer = deliver(http, bundle, "/copy/push", bundle.manifest)
        place = site.url.partition("://")[2]
        return Copy(
            token=printable(
                f"{answer['secret']}@{place if _url_of(place) == site.url else site.url}"
            ),
            expires=datetime.fromisoformat(answer["expires"]),
            withheld=withheld_by(bundle),
        )


def import_from_hub(store: Store, source: str, meter: Meter) -> UnitRow | None:
    """None if `source` is no copy's token, and no page of a hub."""
    if token := COPY.fullmatch(source):
        site = Site(store, token["hub"] and _url_of(token["hub"]))
        with site.connected(meter, token["secret"]) as http:
            return Download(http, "copy").into(store, meter)
    page, is_bare = page_at(source), _BARE.fullmatch(source.strip())
    if not ((page or is_bare) and (site := Site(store, source)).is_a_hub(meter)):
        return None
    if page is None or page.noun == "request":
        raise UsageError("That page of the hub has no runs.", "Give that of a project or a record.")
    pushed = (u.uuid for u in store.catalogue.units() if _mark(site, page.name) in u.annotations)
    with site.visiting(meter) as http:
        return Download(http, page.noun, page.name).into(store, meter, next(pushed, None))


def _url_of(place: str) -> str:
    if "://" in place:
        return place
    return ("http://" if is_loopback(checked_url(f"http://{place}").host) else "https://") + place


def _project(site: Site, name: str) -> str:
    if site.page and site.page.noun != "project":
        remedy = "Give the address of the hub, or that of one of your projects."
        raise UsageError(f"That is the page of a {site.page.noun}.", remedy)
    return site.page.name if site.page else name


def _deposit(project: Any, withheld: Withheld) -> Deposit:
    return Deposit(
        service=HUB,
        id=printable(f"{project['owner']}/{project['name']}"),
        url=printable(project["url"]),
        doi=None,
        published=bool(project["public"]),
        warnings=(),
        withheld=withheld,
    )
