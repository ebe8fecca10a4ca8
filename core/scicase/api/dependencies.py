"""The software of one run."""

import os
from collections.abc import Sequence

from scicase.atomic_write import save_file
from scicase.inventory.dependencies import document_of, format_for, packages_of
from scicase.inventory.model import Dependency
from scicase.store.stored_run import StoredRun


class Dependencies:
    """Get one from `Run.dependencies`."""

    def __init__(self, run: StoredRun, steps: Sequence[bytes], exclude: Sequence[str]) -> None:
        self._run = run
        self.packages: tuple[Dependency, ...] = packages_of(run, steps, exclude)

    def __repr__(self) -> str:
        return f"<Dependencies of {self._run.name}: {len(self.packages)} packages>"

    def export(self, format: str) -> bytes:
        """As text, json, dot or cyclonedx."""
        return document_of(self._run, self.packages, format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's name tells it: .txt, .json, .dot or .cdx.json."""
        save_file(path, [self.export(format or format_for(os.fspath(path)))])
