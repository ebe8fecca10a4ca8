"""The repositories by name, with their addresses and the user's tokens."""

import contextlib
import os
from collections.abc import Iterator

import httpx

from scicase.control import Meter
from scicase.entry_points import installed
from scicase.errors import ServiceError, UsageError
from scicase.exchange.services.credentials import Credentials
from scicase.exchange.services.http import Http, checked_url, shown
from scicase.exchange.services.repository import Repository
from scicase.text import printable


def repositories() -> dict[str, type[Repository]]:
    """The publishers that work. One of ours keeps its name, since tokens go by it."""
    return {
        plugin.name.lower(): plugin.value
        for plugin in installed("publishers")
        if isinstance(plugin.value, type) and issubclass(plugin.value, Repository)
    }


class Account:
    def __init__(self, service: str, url: str | None = None) -> None:
        self.service = service.lower()
        if self.service not in repositories():
            faults = [p.fault for p in installed("publishers") if p.name.lower() == self.service]
            raise UsageError(
                f"The plug-in for {printable(service)} cannot be used: "
                f"{faults[0] or 'it is no Repository'}."
                if faults
                else f"There is no repository '{printable(service)}'.",
                f"Choose among hub, {', '.join(repositories())}.",
            )
        self.kind = repositories()[self.service]
        prefix = f"SCICASE_{self.service.upper().replace('-', '_')}"
        self._variable = f"{prefix}_TOKEN"
        given = url or os.environ.get(f"{prefix}_URL") or self.kind.default_url
        self.url = str(checked_url(given.strip())).rstrip("/")
        variables = self._variable, self._variable.removeprefix("SCICASE_")
        self._credentials = Credentials(self.url, variables)

    def remember(self, token: str | None) -> None:
        self._credentials.remember(token, self._variable)

    @contextlib.contextmanager
    def connected(
        self, meter: Meter, signed_in: bool, token: str | None = None
    ) -> Iterator[Repository]:
        authorization = self.kind.authorization(self._token(token)) if signed_in else ""
        pace = self.kind.pace if self.url == self.kind.default_url else 0
        with contextlib.closing(
            Http(self.kind.title, self.url, meter, authorization, pace)
        ) as http:
            try:
                yield self.kind(http)
            except (
                KeyError,
                TypeError,
                AttributeError,
                ValueError,
                httpx.InvalidURL,
                httpx.StreamError,
            ) as error:
                problem = (
                    f"{shown(self.url)} does not answer as {self.kind.title} does "
                    f"({printable(repr(error)[:100])})."
                )
                raise ServiceError(
                    problem,
                    f"Check that it is the address of the API, like {self.kind.default_url}",
                ) from None

    def _token(self, given: str | None) -> str:
        if token := self._credentials.token(given):
            return token
        remedy = (
            f"{self.kind.token_hint} Store it with `scicase login {self.service}`, or set "
            f"{self._variable}."
        )
        raise UsageError(f"There is no token for {self.kind.title}.", remedy)
