"""The notes on a sciunit or a run. A user's key has no "=", so that sets scopes apart."""

from collections.abc import Mapping

from scicase.errors import UsageError
from scicase.text import printable, size

_MAX_KEY, _MAX_VALUE = 100, 1_000_000


def checked(changes: Mapping[str, str]) -> Mapping[str, str]:
    for key, value in changes.items():
        if not key.strip() or len(key) > _MAX_KEY or "=" in key or not key.isprintable():
            raise UsageError(
                f"'{printable(key[:_MAX_KEY])}' cannot name an annotation.",
                f"Use up to {_MAX_KEY} characters without '=', such as: note",
            )
        if not isinstance(value, str) or len(value) > _MAX_VALUE:
            raise UsageError(
                f"The annotation '{key}' is not text of up to {size(_MAX_VALUE)}.",
                "Shorten it, or keep it in a file and pack that with --include.",
            )
    return changes


def in_scope(stored: Mapping[str, str], scope: str = "") -> dict[str, str]:
    pairs = ((key.rpartition("="), value) for key, value in stored.items())
    return {key: value for (within, _, key), value in pairs if within == scope}


def scoped(scope: str, changes: Mapping[str, str]) -> dict[str, str]:
    return {f"{scope}={key}": value for key, value in changes.items()}


def by_scope(stored: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """The annotations that have a scope. On a run, that is a process id or an absolute path."""
    scopes: dict[str, dict[str, str]] = {}
    for key, value in stored.items():
        scope, _, name = key.rpartition("=")
        if scope:
            scopes.setdefault(scope, {})[name] = value
    return scopes


def tags_in(text: str) -> list[str]:
    return [tag for part in text.split(",") if (tag := part.strip().casefold())]
