"""Runs as an RO-Crate, in the Process Run Crate profile."""

import json
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from scicase.atomic_write import clear_drafts, draft_folder, replacing
from scicase.control import Meter
from scicase.errors import UsageError
from scicase.exchange.archive import archive_blocks
from scicase.exchange.bundle import Bundle
from scicase.exchange.description import description_of
from scicase.exchange.manifest import SharedRun
from scicase.filestate import is_within
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, Entry
from scicase.repeat.outputs import ELSEWHERE
from scicase.store.catalogue import UnitRow
from scicase.store.references import documents_of
from scicase.text import command_line, printable

_CRATE, _PROFILE = "https://w3id.org/ro/crate/1.1", "https://w3id.org/ro/wfrun/process/0.5"
_METADATA = "ro-crate-metadata.json"
Entity = dict[str, Any]


class Crate:
    """It holds each run's own inputs and outputs, and the .sciunit file that repeats them."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        name, _, notes, runs, _ = bundle.manifest
        credits = [name for run in runs for name in bundle.stored(run).credits]
        self._about = description_of(name, dict(notes), credits)
        self._files: dict[str, str] = {}  # The digest for each name.
        self._entities: list[Entity] = []
        self._people = [
            self._add(f"#author-{n}", "Person", name=a)
            for n, a in enumerate(self._about.authors, 1)
        ]
        self._actions = [self._action(run) for run in bundle.manifest.runs]
        for digest, file in documents_of(UnitRow("", "", dict(notes))):
            self._file(f"documents/{printable(file)}", digest.hex(), name=printable(file))
        self._archive = f"{bundle.manifest.name}.sciunit"
        self._add(
            quote(self._archive),
            "File",
            name=self._archive,
            encodingFormat="application/x-sciunit",
            description="The runs with all their software. `scicase open` reads it.",
        )

    def save(self, path: str, meter: Meter) -> None:
        """As a zip if the name ends so, and else as a new folder."""
        if path.endswith(".zip"):
            with (
                replacing(path) as file,
                zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
            ):
                for name, blocks in self._members(meter):
                    with zipped.open(name, "w", force_zip64=True) as member:
                        member.writelines(blocks)
            return
        if os.path.lexists(path) and not (os.path.isdir(path) and not os.listdir(path)):
            raise UsageError(
                f"{printable(path)} is there already.", "Name a new folder, or a .zip file."
            )
        folder = os.fsencode(os.path.realpath(path))
        clear_drafts(os.path.dirname(folder))
        try:
            with draft_folder(os.path.dirname(folder)) as draft:
                for name, blocks in self._members(meter):
                    member_path = os.path.join(draft, os.fsencode(name))
                    os.makedirs(os.path.dirname(member_path), exist_ok=True)
                    with open(member_path, "xb") as target:
                        target.writelines(blocks)
                os.rename(draft, folder)
        except OSError as error:
            raise UsageError(
                f"Cannot write {printable(path)}: {error.strerror}.", "Choose another place."
            ) from None

    def _members(self, meter: Meter) -> Iterator[tuple[str, Iterable[bytes]]]:
        yield _METADATA, [json.dumps(self._metadata(), indent=1).encode()]
        reader = self._bundle.writer.reader()
        for name, digest in self._files.items():
            meter.add(0)
            yield name, reader.stream(digest)
        yield self._archive, archive_blocks(self._bundle, meter)

    def _metadata(self) -> Entity:
        about = self._about
        is_spdx = re.fullmatch(r"[A-Za-z][\w.+]*(-[\w.+]+)*", about.licence)
        licence = (
            self._add(
                f"https://spdx.org/licenses/{about.licence}", "CreativeWork", name=about.licence
            )
            if is_spdx
            else about.licence
        )
        root = {
            "@id": "./",
            "@type": "Dataset",
            "conformsTo": self._add(
                _PROFILE, "CreativeWork", name="Process Run Crate", version="0.5"
            ),
            "name": about.title,
            "description": about.text or "Runs that Scicase recorded.",
            "datePublished": _time(datetime.now(UTC).timestamp()),
            "license": licence or "No licence has been given.",
            "author": self._people,
            "keywords": ", ".join(about.keywords),
            "hasPart": [{"@id": e["@id"]} for e in self._entities if e["@type"] == "File"],
            "mentions": self._actions,
        }
        descriptor = {
            "@id": _METADATA,
            "@type": "CreativeWork",
            "about": {"@id": "./"},
            "conformsTo": {"@id": _CRATE},
        }
        graph = [descriptor, {key: value for key, value in root.items() if value}, *self._entities]
        return {"@context": f"{_CRATE}/context", "@graph": graph}

    def _action(self, run: SharedRun) -> Entity:
        head, name = run.head, f"e{run.number}"
        container, _, results = self._bundle.parts(run)[:3]
        inputs, outputs = [], []
        if container and results:
            roles = Roles(container)
            inputs = self._placed(
                f"{name}/inputs",
                head.cwd,
                (e for e in container.entries if not roles.is_system(e.path)),
            )
            outputs = self._placed(
                f"{name}/outputs",
                head.cwd,
                (e for e in results.written if not roles.is_bookkeeping(e.path, written=True)),
            )
        if results and results.stdout != EMPTY:
            outputs.append(self._file(f"{name}/stdout.txt", results.stdout, name="Standard output"))
        has_failed = head.exit_code != 0 or head.status != "finished"
        return self._add(
            f"#{head.uuid}",
            "CreateAction",
            name=f"{name}: {head.summary or head.kind}"
            + (f" ({head.verdict})" if head.verdict else ""),
            description=command_line(head.argv),
            instrument=self._add(
                f"#program-{name}",
                "SoftwareApplication",
                name=printable(os.path.basename(head.argv[0])),
            ),
            object=inputs,
            result=outputs,
            agent=self._people[:1],
            startTime=_time(head.started),
            endTime=_time(head.started + (head.seconds or 0)),
            actionStatus={
                "@id": f"http://schema.org/{'Failed' if has_failed else 'Completed'}ActionStatus"
            },
            error=has_failed
            and (f"Exit status {head.exit_code}" if head.exit_code else "Interrupted"),
        )

    def _placed(self, folder: str, cwd: bytes, entries: Iterable[Entry]) -> list[Entity]:
        def name(path: bytes) -> str:
            return printable(
                os.path.relpath(path, cwd) if is_within(path, cwd) else ELSEWHERE + path
            )

        stored = (entry for entry in entries if entry.stored and entry.digest)
        return [
            self._file(
                f"{folder}/{name(e.path)}",
                e.digest or "",
                name=name(e.path),
                contentSize=str(e.size),
            )
            for e in stored
        ]

    def _file(self, place: str, digest: str, **properties: object) -> Entity:
        self._files[place] = digest
        return self._add(quote(place), "File", **properties)

    def _add(self, identity: str, kind: str, **properties: object) -> Entity:
        """Return a link to it."""
        self._entities.append(
            {"@id": identity, "@type": kind} | {k: v for k, v in properties.items() if v}
        )
        return {"@id": identity}


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")
