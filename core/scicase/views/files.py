"""The files of a run: which it used and made, and where the bytes of each are."""

import os
import stat
from collections.abc import Iterator
from functools import cached_property

from scicase.arguments import Text
from scicase.errors import IncompleteContainerError, NotFoundError
from scicase.provenance.lookup import find_file
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, STDERR, STDOUT, Entry, Version
from scicase.store.stored_run import StoredRun
from scicase.text import printable, short_path


class RunFiles:
    """A path that is not absolute is taken from the run's folder."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run

    @cached_property
    def _roles(self) -> Roles:
        assert self._run.container is not None
        return Roles(self._run.container)

    @property
    def _entries(self) -> tuple[Entry, ...]:
        return self._run.container.entries if self._run.container else ()

    def inputs(self) -> list[Entry]:
        """The user's files that were there before the run, and that it read or included."""
        return [
            e
            for e in self._entries
            if e.digest and not (e.packed_for or self._roles.is_system(e.path))
        ]

    def left_behind(self) -> list[Entry]:
        """The files, folders and links that the run made or changed, other than bookkeeping."""
        return [
            e
            for e in self._run.results.written
            if not self._roles.is_bookkeeping(e.path, written=True)
        ]

    def outputs(self) -> list[Entry]:
        """The files among those. One with an inode number and no digest was only moved."""
        return [e for e in self.left_behind() if e.is_file and (e.digest or not e.inode)]

    def is_system_file(self, path: Text) -> bool:
        if self._run.container is None:
            return False
        wanted = self.absolute(path)
        if self._roles.place(wanted) == "cache-folder":
            return all(entry.path != wanted for entry in self.inputs())
        return self._roles.is_system(wanted)

    def absolute(self, path: Text) -> bytes:
        return os.path.join(self._run.head.cwd, os.fsencode(path))

    def known_path(self, path: Text) -> bytes:
        """Where the path leads, through the run's links. Raises if the run had nothing there."""
        name = self._run.name
        real, entry = find_file(self.absolute(path), [*self._entries, *self._run.results.written])
        if entry is None and not self.version_indices(real):
            problem = f"{name} has no file {printable(os.fspath(path))}."
            raise NotFoundError(problem, f"`scicase show {name}` lists its files.")
        return real

    def version_indices(self, path: Text) -> list[int]:
        """The places in the trace of that file's versions."""
        versions, wanted = self._run.trace.versions, self.absolute(path)
        by_path = [n for n, version in enumerate(versions) if version.path == wanted]
        if by_path or self._run.container is None:
            return by_path
        real, _ = find_file(wanted, [*self._entries, *self._run.results.written])
        return [n for n, version in enumerate(versions) if version.path == real]

    def printed(self, digest: str) -> bytes:
        """All of standard output or error, of which a run that was cut short may have none."""
        return self._run.reader.read(digest) if digest else b""

    def stream(
        self, path: Text, before: bool = False, version: int | None = None
    ) -> Iterator[bytes]:
        return self._run.reader.stream(self.digest_of(path, before, version))

    def digest_of(self, path: Text, before: bool = False, version: int | None = None) -> str:
        """Of the file as the run left it or last had it; as it found it; or of one version."""
        run, wanted = self._run, self.absolute(path)
        if wanted in (STDOUT, STDERR) and run.head.results:
            return run.results.stdout if wanted == STDOUT else run.results.stderr
        if run.container is None:
            problem = f"{run.name} holds no files: it is {run.head.status}."
            raise IncompleteContainerError(problem, "Choose a run that has been stored.")
        shown = short_path(wanted, run.head.cwd)
        found: Entry | Version | None
        real, found = find_file(wanted, [*self._entries, *(() if before else run.results.written)])
        if version is not None:
            found = self._version(wanted, version, shown)
        elif not before and (found is None or real in run.results.removed):
            found = next((v for v in reversed(run.trace.versions) if v.path == real), found)
        if found is None or not stat.S_ISREG(found.mode):
            what = "has no file" if found is None else "has no bytes for the folder or special file"
            remedy = f"`scicase show {run.name}` lists its files, from {printable(run.head.cwd)}"
            raise NotFoundError(f"{run.name} {what} {shown}.", remedy)
        if found.digest and found.stored:
            return found.digest
        is_withheld = real in run.container.withheld_files
        if not found.size and not is_withheld and run.head.kind != "imported":
            return EMPTY
        raise self._not_held(found, shown, is_withheld)

    def _version(self, path: bytes, number: int, shown: str) -> Version:
        name, indices = self._run.name, self.version_indices(path)
        if not 1 <= number <= len(indices):
            problem = f"{name} has no version {number} of {shown}."
            raise NotFoundError(problem, f"`scicase show {name} --file {shown}` lists them.")
        return self._run.trace.versions[indices[number - 1]]

    def _not_held(
        self, file: Entry | Version, shown: str, is_withheld: bool
    ) -> IncompleteContainerError:
        name, remedy = self._run.name, "A repeat can make an output anew."
        if self._run.head.kind == "imported":
            problem = f"{name} does not hold {shown}: the tool that recorded it did not keep that."
        elif is_withheld:
            problem = f"{name} does not hold {shown}: it was withheld as a secret."
        elif file.digest:
            problem = f"{name} holds only the digest of {shown}: it was not packed."
            remedy = "Use your own copy, or the run that this one was repacked from."
        else:
            problem = f"{name} does not hold {shown}: the audit saw that file but did not read it."
            remedy = f"Audit again with --include {shown}"
        return IncompleteContainerError(problem, remedy)
