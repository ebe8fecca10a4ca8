"""Runs to and from a hub. Only what the other side lacks travels, and each batch is kept as it
arrives, so a transfer that broke off goes on where it was."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from scicase.control import Meter
from scicase.errors import ServiceError
from scicase.exchange.bundle import Bundle
from scicase.exchange.hub.addresses import FORMAT_HEADER
from scicase.exchange.hub.batches import LISTED, MOST_DIGESTS, batched, digests_in, records_in
from scicase.exchange.hub.connection import route
from scicase.exchange.importer.commit import admit, inspected
from scicase.exchange.importer.objects import ObjectImporter
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import require
from scicase.exchange.manifest import Manifest
from scicase.exchange.services.http import Http
from scicase.formats import FIRST_FORMAT, FORMAT, too_new
from scicase.store import codec, packs
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store

_TRIES = 4
_LACKING = 409  # The hub has cleared away some of what it had.
_ASKED_AT_ONCE = 2000


def deliver(http: Http, bundle: Bundle, path: str, body: object, once: bool = False) -> Any:
    """Upload the objects, and then the `body` that names them. Return the answer to that."""
    _check_readable(http, max(bundle.format, codec.format_of(body)))
    encoded = codec.encode(body)
    for _ in range(_TRIES):
        if _upload(http, bundle):
            answer = http.post(path, encoded, (_LACKING,), once)
            if answer.is_success:
                return answer.json()
    raise ServiceError("The hub keeps losing what has been sent.", "Tell its administrator.")


def _check_readable(http: Http, needed: int) -> None:
    if needed == FIRST_FORMAT:
        return
    readable = int(http.json("GET", "/about").get("format", FIRST_FORMAT))
    if needed > readable:
        problem = too_new("That run", needed, "the hub", readable)
        raise ServiceError(problem, "Ask its administrator to upgrade Scicase.")


def _upload(http: Http, bundle: Bundle) -> bool:
    lacking = _lacking(http, bundle)
    if lacking and http.json("POST", "/objects/room", json={"bytes": _bytes(lacking)})["cleared"]:
        lacking = _lacking(http, bundle)
    reader = bundle.writer.reader()
    http.meter.start("sending", _bytes(lacking))
    for batch in batched(lacking):
        body = b"".join(map(reader.record_of, batch))
        if not http.post("/objects/push", body, (_LACKING,)).is_success:
            return False
        http.meter.add(len(body))
    return True


def _lacking(http: Http, bundle: Bundle) -> list[packs.Location]:
    offered, missing = list(bundle.objects.values()), set()
    for start in range(0, len(offered), MOST_DIGESTS):
        listed = (LISTED.pack(o.digest, o.kind) for o in offered[start : start + MOST_DIGESTS])
        missing.update(digests_in(http.post("/objects/missing", b"".join(listed)).content))
    return [location for location in offered if location.digest in missing]


def _bytes(locations: list[packs.Location]) -> int:
    return sum(location.length for location in locations)


class Download:
    """Of a project, a record, a copy or a job."""

    def __init__(self, http: Http, noun: str, name: str = "") -> None:
        self._http, self._noun, self._name = http, noun, name

    def offer(self) -> bytes:
        path = route(self._noun, "offer", self._name)
        return self._http.ask("GET", path, headers={FORMAT_HEADER: str(FORMAT)}).content

    def batches(self, wanted: list[bytes]) -> Iterator[list[bytes]]:
        path, done = route(self._noun, "objects", self._name), 0
        while asked := wanted[done : done + _ASKED_AT_ONCE]:
            records = list(records_in(self._http.post(path, b"".join(asked)).content))
            require(0 < len(records) <= len(asked), "it sent something else than was asked for")
            yield records
            done += len(records)

    def into(self, store: Store, meter: Meter, unit: str | None = None) -> UnitRow:
        """`unit` is the UUID of a sciunit to add the runs to, whichever they came from."""
        manifest = validated_manifest(decoded(Manifest, self.offer()))
        manifest = manifest._replace(uuid=unit or manifest.uuid)
        with store.writer() as writer:

            def source(wanted: list[bytes]) -> Iterator[bytes]:
                for records in self.batches(wanted):
                    yield from records
                    writer.keep()

            meter.start("receiving", 0)
            importer = ObjectImporter(writer, may_use_store=True)
            manifest = inspected(manifest, importer, partial(importer.fill, source, meter))
            return admit(store, writer, manifest, is_foreign=True)[0]
