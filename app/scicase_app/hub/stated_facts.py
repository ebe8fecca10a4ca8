"""Checks what a program says of a run, and brings it into the one shape that records have."""

import json
import shlex
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

from scicase import UsageError
from scicase.frontend.hosting import MOST_LISTED
from scicase.frontend.text import printable
from scicase_app.hub.texts import text_of

GOING_ON = ("starting", "started", "running", "paused", "sleeping", "resumed")
STATUSES = (*GOING_ON, "finished", "failed", "interrupted", "terminated", "crashed", "unknown")
LISTS = ("inputs", "outputs", "dependencies")
BLANK: Mapping[str, Any] = {
    "program": "",
    "cwd": "",
    "status": "unknown",
    "exit_code": None,
    "started": None,
    "seconds": None,
    "system": {},
    **{name: [] for name in LISTS},
    "counts": dict.fromkeys(LISTS, 0),
    "code": "",
    "notes": {},
    "warnings": [],
}
_LONGEST_WORD = 5000


def changed_by(facts: Mapping[str, Any], body: Mapping[str, Any]) -> dict[str, Any]:
    """What the body leaves out stays as it was."""
    found = {**BLANK, **facts}
    found |= {
        key: check(body[key], key) for key, check in _CHECKS.items() if body.get(key) is not None
    }
    stated = body["counts"] if isinstance(body.get("counts"), dict) else {}
    for name in (name for name in LISTS if body.get(name) is not None):
        count = max(len(found[name]), _count(stated.get(name, 0), "counts"))
        found["counts"] = found["counts"] | {name: count}
        found[name] = found[name][:MOST_LISTED]
    return found


def _wrong(key: str, wanted: str) -> UsageError:
    return UsageError(f"'{key}' in that record is not {wanted}.", "Mend that, and push it again.")


def _word(value: Any, key: str) -> str:
    if type(value) not in (str, int, float) or len(str(value)) > _LONGEST_WORD:
        raise _wrong(key, f"text of up to {_LONGEST_WORD:,} characters")
    return str(value)


def _program(value: Any, key: str) -> str:
    if isinstance(value, list):
        value = shlex.join(_word(word, key) for word in value)
    return text_of(json.dumps(value) if isinstance(value, dict) else value, key)


def _status(value: Any, key: str) -> str:
    if not (isinstance(value, str) and value.lower() in STATUSES):
        raise _wrong(key, f"one of {', '.join(STATUSES)}")
    return value.lower()


def _count(value: Any, key: str) -> int:
    if type(value) is not int or not 0 <= value < 1 << 62:
        raise _wrong(key, "a whole number from 0")
    return value


def _exit_code(value: Any, key: str) -> int:
    return -_count(-value, key) if type(value) is int and value < 0 else _count(value, key)


def seconds(value: Any, key: str) -> float:
    if type(value) not in (int, float) or not 0 <= value < 10**9:
        raise _wrong(key, "a number of seconds")
    return float(value)


def _time(value: Any, key: str) -> str:
    try:
        found = datetime.fromisoformat(value)
        return (found if found.tzinfo else found.replace(tzinfo=UTC)).astimezone(UTC).isoformat()
    except (TypeError, ValueError, OverflowError):
        raise _wrong(key, "a time like 2026-01-31T12:00:00Z") from None


def _pairs(value: Any, key: str) -> dict[str, str]:
    pairs = {"description": value} if isinstance(value, str) else value
    if not isinstance(pairs, dict) or len(pairs) > MOST_LISTED:
        raise _wrong(key, f"an object of up to {MOST_LISTED:,} fields")
    return {
        printable(_word(name, key)): text_of(v if isinstance(v, str) else json.dumps(v), key)
        for name, v in pairs.items()
        if v is not None
    }


def _rows(value: Any, key: str, first: str, second: str) -> list[dict[str, Any]]:
    """A bare name stands for a row with just that, and {name: version} for rows with both."""
    if isinstance(value, dict):
        value = [{first: name, second: more} for name, more in value.items()]
    listed = value if isinstance(value, list) else [None]
    rows: list[Any] = [{first: row} if isinstance(row, str) else row for row in listed]
    if not all(isinstance(row, dict) and row.get(first) is not None for row in rows):
        raise _wrong(key, f"a list of objects that have a '{first}'")
    return rows


def _optional(check: Callable[[Any, str], Any], value: Any, key: str) -> Any:
    return None if value is None else check(value, key)


def _files(value: Any, key: str) -> list[dict[str, Any]]:
    return [
        {
            "path": _word(row["path"], key),
            "size": _optional(_count, row.get("size"), f"{key}.size"),
            "digest": _optional(_word, row.get("digest"), f"{key}.digest"),
        }
        for row in _rows(value, key, "path", "digest")
    ]


def _packages(value: Any, key: str) -> list[dict[str, Any]]:
    return [
        {field: _optional(_word, row.get(field), key) for field in ("name", "version", "manager")}
        for row in _rows(value, key, "name", "version")
    ]


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "program": _program,
    "cwd": _word,
    "status": _status,
    "exit_code": _exit_code,
    "started": _time,
    "seconds": seconds,
    "system": _pairs,
    "inputs": _files,
    "outputs": _files,
    "dependencies": _packages,
    "code": _word,
    "notes": _pairs,
}
