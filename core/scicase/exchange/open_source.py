"""A sciunit from a file, a web address, a DOI or a hub."""

import os
import shutil
import tempfile

from scicase.control import Control, meter_for
from scicase.errors import UsageError
from scicase.exchange.open_file import open_file
from scicase.modify.edits import unreadable
from scicase.store.catalogue import UnitRow
from scicase.store.store import Store
from scicase.text import printable


def import_from(store: Store, source: str, control: Control | None) -> UnitRow:
    if os.path.isdir(source):
        raise UsageError(
            f"{printable(source)} is a folder.", "Name a .sciunit file, such as the one in a crate."
        )
    meter = meter_for(control)
    with tempfile.TemporaryFile(dir=store.layout.root) as copy:
        if not os.path.lexists(source):
            from scicase.exchange.hub.projects import import_from_hub
            from scicase.exchange.services.fetching import fetch

            if unit := import_from_hub(store, source, meter):
                return unit
            with store.layout.failures():
                name = fetch(source, copy, meter)
            return open_file(store, copy, name, meter)
        try:
            file = open(source, "rb")  # noqa: SIM115
        except OSError as error:
            raise unreadable(os.fsencode(source), error) from None
        with file:
            if not file.seekable():
                with store.layout.failures():
                    shutil.copyfileobj(file, copy)
            return open_file(store, file if file.seekable() else copy, source, meter)
