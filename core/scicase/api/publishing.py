"""A sciunit on its way to others: as a file, in a repository or on a hub."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from scicase.api.arguments import Text, as_paths
from scicase.api.run import Run
from scicase.api.unit_core import UnitCore
from scicase.control import Control

if TYPE_CHECKING:
    from scicase.api.sharing import Sharing
    from scicase.api.views import Copy, Deposit, Withheld
    from scicase.exchange.hub.connection import Site


class Publishing(UnitCore):
    def withheld(self, runs: Iterable[Run | str] = (), *, allow: Iterable[Text] = ()) -> "Withheld":
        """The secrets that `export` and `push` would keep home. `allow` has the names of variables,
        and globs, to let through. Without `runs`, all are taken."""
        return self._sharing(runs, allow).review()

    def export(
        self,
        path: str | os.PathLike[str],
        runs: Iterable[Run | str] = (),
        *,
        format: str = "sciunit",
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> "Withheld":
        """Write a "sciunit" file, an "oci" image of one run, by default the latest, or an
        "ro-crate"."""
        return self._sharing(runs, allow).export(os.fspath(path), format, control)

    def push(
        self,
        service: str,
        runs: Iterable[Run | str] = (),
        *,
        url: str | None = None,
        token: str | None = None,
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> "Deposit":
        """Upload a .sciunit file to "figshare", "hydroshare" or "zenodo", as a private draft.

        With "hub", a hub's address or a project's page, add the runs to a project there. It is
        by default the one of this name, and private when it is new.
        """
        from scicase.api import hub_sharing
        from scicase.api.deposits import Depositing

        if site := self._site(service, url, token):
            sharing = self._sharing(runs, allow)
            return hub_sharing.push(self._store, self._fresh_row(), site, sharing, control)
        return Depositing(self._store, self._fresh_row(), service, url, token).push(
            self._sharing(runs, allow), control
        )

    def publish(
        self,
        service: str,
        *,
        url: str | None = None,
        token: str | None = None,
        control: Control | None = None,
    ) -> "Deposit":
        """Make public the draft that `push` made there. Only on a hub can that be undone."""
        from scicase.api import hub_sharing
        from scicase.api.deposits import Depositing

        if site := self._site(service, url, token):
            return hub_sharing.publish(site, self.name, control)
        return Depositing(self._store, self._fresh_row(), service, url, token).publish(control)

    def copy(
        self,
        runs: Iterable[Run | str] = (),
        *,
        url: str | None = None,
        token: str | None = None,
        allow: Iterable[Text] = (),
        control: Control | None = None,
    ) -> "Copy":
        """Leave the runs on a hub for a short while, for whoever gets the copy's token."""
        from scicase.api import hub_sharing
        from scicase.exchange.hub.connection import Site

        return hub_sharing.copy(Site(self._store, url, token), self._sharing(runs, allow), control)

    def _site(self, service: str, url: str | None, token: str | None) -> "Site | None":
        from scicase.exchange.hub.addresses import names_a_hub
        from scicase.exchange.hub.connection import Site

        return Site(self._store, url or service, token) if names_a_hub(service) else None

    def _sharing(self, runs: Iterable[Run | str], allow: Iterable[Text]) -> "Sharing":
        from scicase.api.sharing import Sharing

        chosen = map(self._own, [runs] if isinstance(runs, str) else runs)
        rows = {run._row.number: run._row for run in chosen}
        return Sharing(
            self._store, self._fresh_row(), [rows[n] for n in sorted(rows)], as_paths(allow)
        )
