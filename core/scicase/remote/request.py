"""A repeat that another machine is asked to make."""

from typing import NamedTuple

from scicase.exchange.manifest import Manifest
from scicase.modify.edits import Upgrade
from scicase.record import Backend


class SentEdit(NamedTuple):
    path: bytes
    mode: int
    target: bytes
    digest: str | None
    mtime_ns: int


class RemoteRequest(NamedTuple):
    manifest: Manifest  # With the run, and others whose steps may be reused.
    only: tuple[bytes, ...]
    downstream: bool
    edits: tuple[SentEdit, ...]
    variables: tuple[bytes, ...]
    arguments: tuple[bytes, ...] | None
    supplies: tuple[str, ...]
    mounts: tuple[bytes, ...]  # Of that machine's files, as is what is borrowed.
    fast: bool
    network: bool
    reuse: bool
    borrow: bool
    ignore: tuple[bytes, ...]
    backend: Backend | None
    is_trusted: bool
    run: str  # Its UUID.
    upgrade: Upgrade
    borrows_software: bool

    @property
    def loose(self) -> set[str]:
        """The digests of the files that are given or supplied, which no run holds."""
        return {*self.supplies, *(edit.digest for edit in self.edits if edit.digest)}
