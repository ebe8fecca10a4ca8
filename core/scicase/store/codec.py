"""Records to and from JSON: a record is the array of its fields, and bytes are strings."""

import json
import types
from collections.abc import Callable
from functools import cache, partial
from itertools import cycle
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

Record = TypeVar("Record")
_Convert = Callable[[Any], Any]


def encode(value: object) -> bytes:
    text = json.dumps(value, default=_as_text, separators=(",", ":"), check_circular=False)
    return text.encode("ascii")


def decode(kind: type[Record], data: bytes, strict: bool = False) -> Record:
    """With `strict`, a value of the wrong type raises TypeError."""
    value = json.loads(data)
    if strict:
        _checker(cast(Any, kind))(value)
    return convert(kind, value)


def convert(kind: type[Record], value: Any) -> Record:
    """From what JSON has parsed, which is used up."""
    converter = _converter(cast(Any, kind))
    return cast(Record, converter(value) if converter else value)


def _as_text(raw: bytes) -> str:
    return raw.decode("utf-8", "surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


@cache
def _converter(hint: Any) -> _Convert | None:
    """None where JSON's own value is already right."""
    if hint is bytes:
        return as_bytes
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        present = _converter(parts[0])
        return None if present is None else lambda value: None if value is None else present(value)
    if origin is tuple and parts[-1] is Ellipsis:
        each = _converter(parts[0])
        return tuple if each is None else lambda values: tuple(map(each, values))
    if origin is tuple:
        return _row(lambda *values: values, parts)
    if hasattr(hint, "_fields"):
        return _row(hint, tuple(get_type_hints(hint).values()))
    return None


def _row(build: Callable[..., Any], hints: tuple[Any, ...]) -> _Convert:
    steps = [(index, step) for index, hint in enumerate(hints) if (step := _converter(hint))]

    def build_row(values: list[Any]) -> Any:
        for index, step in steps:
            if index < len(values):  # Fields added since the row was written take their defaults.
                values[index] = step(values[index])
        return build(*values)

    return build_row


@cache
def _checker(hint: Any) -> Callable[[Any], None]:
    origin, parts = get_origin(hint), get_args(hint)
    is_list = origin is tuple and parts[-1] is Ellipsis
    if origin in (Union, types.UnionType):
        present = _checker(parts[0])
        return lambda value: None if value is None else present(value)
    if origin is not tuple and not hasattr(hint, "_fields"):
        return partial(_check_plain, hint, parts if origin is Literal else ())
    fields = [
        _checker(part)
        for part in (parts[:1] if is_list else parts or get_type_hints(hint).values())
    ]
    least = len(fields) - len(getattr(hint, "_field_defaults", ()))

    def check(values: Any) -> None:
        if type(values) is not list or not (is_list or least <= len(values) <= len(fields)):
            raise TypeError(hint)
        for field, value in zip(cycle(fields), values):
            field(value)

    return check


def _check_plain(hint: Any, choices: tuple[str, ...], value: Any) -> None:
    kind = type(value)
    if choices:
        fits = kind is str and value in choices
    elif kind is str:
        fits = hint in (str, bytes) and (value.isascii() or bool(as_bytes(value)))
    else:
        fits = (kind is hint or (kind, hint) == (int, float)) and (
            kind is not int or abs(value) < 1 << 63
        )
    if not fits:
        raise TypeError(hint)
