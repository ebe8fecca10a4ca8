"""The user's token for one address: given, in the environment, or in the keyring."""

import contextlib
import ipaddress
import os
from collections.abc import Sequence

from scicase.errors import UsageError
from scicase.exchange.services.http import checked_url, shown

_KEYRING = "scicase"


class Credentials:
    def __init__(self, url: str, variables: Sequence[str]) -> None:
        self._url = url
        self._variables = variables

    def remember(self, token: str | None, variable: str) -> None:
        """In the keyring, for this address alone. None forgets it."""
        import keyring

        try:
            if token is not None:
                keyring.set_password(_KEYRING, self._url, _checked(token))
            elif keyring.get_password(_KEYRING, self._url):
                keyring.delete_password(_KEYRING, self._url)
        except keyring.errors.KeyringError:
            problem = "There is no keyring here that could keep the token, or it is locked."
            raise UsageError(problem, f"Set {variable} instead.") from None

    @property
    def is_private(self) -> bool:
        """Whether nobody on the way can read what is sent there."""
        url = checked_url(self._url)
        return url.scheme == "https" or is_loopback(url.host)

    def token(self, given: str | None) -> str | None:
        if not self.is_private:
            problem = f"{shown(self._url)} is not encrypted, so no token is sent there."
            raise UsageError(problem, "Use https.")
        token = given or next(filter(None, map(os.environ.get, self._variables)), None)
        if not token:
            import keyring

            with contextlib.suppress(keyring.errors.KeyringError):
                token = keyring.get_password(_KEYRING, self._url)
        return _checked(token) if token else None


def _checked(token: str) -> str:
    token = token.strip().lstrip("\ufeff")
    if not (token and token.isprintable() and (token.isascii() or ":" in token)):
        raise UsageError(
            "That token is empty, or has characters that no token has.", "Copy it again."
        )
    return token


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
