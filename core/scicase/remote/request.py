"""A repeat that another machine is asked to make, as it travels and as a hub's queue stores it."""

import os
import stat
from collections.abc import Callable
from typing import Annotated, NamedTuple

from scicase.arguments import as_paths
from scicase.exchange.manifest import Manifest
from scicase.formats import AddedIn
from scicase.modify.command import as_env, checked_variables
from scicase.modify.edits import OWN_FOLDER, Edit, Upgrade, store_edit
from scicase.record import Backend
from scicase.repeat.backends import named_backend
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Prepared, Request
from scicase.store.writer import Writer


class SentEdit(NamedTuple):
    path: bytes
    mode: int
    target: bytes
    digest: str | None
    mtime_ns: int
    # The mode says so too, but a Scicase of format 1 would take it for an empty folder.
    is_own_folder: Annotated[bool, AddedIn(2)] = False


class RemoteRequest(NamedTuple):
    """The order of its fields is part of the format. Only this file maps them to the options."""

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

    def unpacked(self, place_of: Callable[[str], bytes]) -> Request:
        """For the machine that runs it. `place_of` tells where a loose file has been put there."""
        options = RepeatOptions.of(
            only=self.only,
            downstream=self.downstream,
            env=as_env(self.variables),
            args=self.arguments,
            supply=map(place_of, self.supplies),
            reuse=self.reuse,
            borrow=self.borrow,
            network=self.network,
            mount=self.mounts,
            fast=self.fast,
            backend=self.backend,
            ignore=self.ignore,
        )
        edits = [
            Edit(e.path, e.mode, place_of(e.digest) if e.digest else e.target, mtime_ns=e.mtime_ns)
            for e in self.edits
        ]
        return Request(options, edits, self.upgrade, self.borrows_software)


def remote_request(manifest: Manifest, run: str, options: RepeatOptions) -> RemoteRequest:
    """Those options for an untrusted run, with no file given or supplied yet."""
    return RemoteRequest(
        manifest=manifest._replace(absent=()),
        only=tuple(as_paths(options.only)),
        downstream=options.downstream,
        edits=(),
        variables=checked_variables(options.env),
        arguments=None if options.args is None else tuple(as_paths(options.args)),
        supplies=(),
        mounts=tuple(map(os.fsencode, options.mount)),
        fast=options.fast,
        network=options.network,
        reuse=options.reuse,
        borrow=options.borrow,
        ignore=tuple(as_paths(options.ignore)),
        backend=named_backend(options.backend),
        is_trusted=False,
        run=run,
        upgrade=Upgrade(),
        borrows_software=False,
    )


def with_prepared(remote: RemoteRequest, prepared: Prepared, writer: Writer) -> RemoteRequest:
    """Add what has been worked out here. The given and supplied files go into the writer."""
    supplies = (Edit(b"", stat.S_IFREG, supply.source) for supply in prepared.supplies.values())
    return remote._replace(
        edits=tuple(_sent(edit, writer) for edit in prepared.edits),
        supplies=tuple(store_edit(supply, writer).digest for supply in supplies),
        is_trusted=prepared.is_trusted,
        upgrade=prepared.request.upgrade,
        borrows_software=prepared.request.borrows_software,
    )


def _sent(edit: Edit, writer: Writer) -> SentEdit:
    if stat.S_ISREG(edit.mode):
        return SentEdit(edit.path, edit.mode, b"", store_edit(edit, writer).digest, edit.mtime_ns)
    return SentEdit(edit.path, edit.mode, edit.source, None, edit.mtime_ns, edit.mode == OWN_FOLDER)
