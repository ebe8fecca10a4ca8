"""Checks the notes that users attach to a sciunit or a run."""

from collections.abc import Mapping

from scicase.errors import UsageError
from scicase.wording import printable, size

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
