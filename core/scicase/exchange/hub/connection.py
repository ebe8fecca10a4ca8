"""Which hub is meant, whether it gets the user's token, and its refusals in its own words."""

import contextlib
import os
from collections.abc import Iterator
from urllib.parse import quote

import httpx

from scicase.control import Meter
from scicase.errors import NotFoundError, ScicaseError, ServiceError, UsageError
from scicase.exchange.hub.addresses import HUB, PROTOCOL, page_at
from scicase.exchange.limits import MalformedError
from scicase.exchange.services.credentials import Credentials, is_loopback
from scicase.exchange.services.http import Http, checked_url, shown
from scicase.formats import NewerDataError
from scicase.store.store import Store
from scicase.text import printable

_URL, _TOKEN = "SCICASE_HUB_URL", "SCICASE_HUB_TOKEN"
_USUAL = "hub"  # The name of the setting.
_SAME_VERSION = "Check the address, and that the hub's Scicase is as new as yours."


class HubHttp(Http):
    final_errors = (httpx.ConnectTimeout,)  # As when https is spoken to a plain port.

    def refusal(self, answer: httpx.Response) -> ScicaseError:
        try:
            problem, remedy = (printable(answer.json()[key][:600]) for key in ("problem", "remedy"))
        except (ValueError, LookupError, TypeError, AttributeError):
            return super().refusal(answer)
        if answer.status_code == 404:
            return NotFoundError(problem, remedy)
        return (UsageError if answer.status_code == 400 else ServiceError)(problem, remedy)


class Site:
    def __init__(self, store: Store, address: str | None, token: str | None = None) -> None:
        """`address` is a hub's or one of its pages'. None and "hub" stand for the usual one."""
        self._store, self._token = store, token
        self._usual = _plain(os.environ.get(_URL) or store.catalogue.setting(_USUAL) or "")
        is_usual = address is None or address.strip().lower() == HUB
        self.page = None if is_usual else page_at(address or "")
        self.url = (
            self._usual if is_usual else _plain(self.page.hub if self.page else address or "")
        )
        if not self.url:
            remedy = f"Name it with `scicase login https://HOST`, or in {_URL}."
            raise UsageError("No hub is known yet.", remedy)
        self.host = checked_url(self.url).netloc.decode()

    def remember(self, token: str | None) -> None:
        Credentials(self.url, ()).remember(token, _TOKEN)
        if token:
            self.make_usual()

    def make_usual(self) -> None:
        self._store.catalogue.set_setting(_USUAL, self.url)

    @contextlib.contextmanager
    def signed_in(self, meter: Meter) -> Iterator[Http]:
        variables = (_TOKEN,) if self.url == self._usual or not os.environ.get(_URL) else ()
        if not (token := Credentials(self.url, variables).token(self._token)):
            remedy = (
                f"Get one on your account page there. Store it with `scicase login {self.url}`, "
                f"or set {_URL} and {_TOKEN}."
            )
            raise UsageError(f"There is no token for the hub at {shown(self.url)}.", remedy)
        with self.connected(meter, token) as http:
            yield http

    def visiting(self, meter: Meter) -> contextlib.AbstractContextManager[Http]:
        """A link may be a stranger's, who must not get the token that is meant for another hub."""
        is_local = not os.environ.get(_URL) and is_loopback(checked_url(self.url).host)
        credentials = Credentials(self.url, (_TOKEN,) * (self.url == self._usual or is_local))
        return self.connected(
            meter, (credentials.is_private and credentials.token(self._token)) or ""
        )

    @contextlib.contextmanager
    def connected(self, meter: Meter, token: str) -> Iterator[Http]:
        http = HubHttp("the hub", f"{self.url}/api/v1/-", meter, token and f"Bearer {token}")
        with contextlib.closing(http):
            try:
                yield http
            except MalformedError as error:
                problem = f"The hub at {shown(self.url)} cannot be relied on: {error}."
                raise ServiceError(problem, _SAME_VERSION) from None
            except (LookupError, TypeError, AttributeError, ValueError) as error:
                fault = printable(repr(error)[:100])
                problem = f"{shown(self.url)} does not answer as a hub does ({fault})."
                raise ServiceError(problem, _SAME_VERSION) from None

    def is_a_hub(self, meter: Meter) -> bool:
        with self.connected(meter, "") as http, contextlib.suppress(ValueError):
            about = http.ask("GET", "/about", tuple(range(400, 429))).json()
            protocol = about.get("scicase_hub") if isinstance(about, dict) else None
            if isinstance(protocol, int) and protocol > PROTOCOL:
                raise NewerDataError(f"The hub at {shown(self.url)} has a newer Scicase.")
            return protocol == PROTOCOL
        return False


def route(noun: str, verb: str, name: str = "") -> str:
    return f"/{noun}/{verb}" + f"/{quote(name, errors='replace')}" * bool(name)


def _plain(address: str) -> str:
    if not address:
        return ""
    url = checked_url(address.strip())
    if url.userinfo:
        remedy = f"Leave the name and the password out, and use `scicase login` or {_TOKEN}."
        raise UsageError("A hub's address takes no password.", remedy)
    return str(url.copy_with(query=None, fragment=None)).rstrip("/")
