"""Records to and from JSON: a record is the array of its fields, and bytes are strings."""

import json
import re
import types
from collections.abc import Callable
from functools import cache, partial
from itertools import cycle
from typing import (
    Annotated,
    Any,
    Literal,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
)

from scicase.formats import FIRST_FORMAT, AddedIn, ValuesAddedIn

Record = TypeVar("Record")
_Convert = Callable[[Any], Any]
_Trim = Callable[[Any, set[int]], Any]
"""Leaves out unused additions, and notes the formats of those that are used."""

_WORD = re.compile(r"[a-z][a-z0-9_-]{0,40}")


class UnknownFieldError(Exception):
    """A record is sound as far as this Scicase knows it, but has a further field or value."""


def encode(value: object) -> bytes:
    trimmed = _trim_any(value, set())
    text = json.dumps(trimmed, default=_as_text, separators=(",", ":"), check_circular=False)
    return text.encode("ascii")


def format_of(value: object) -> int:
    """The oldest format that can express the records in `value`."""
    formats = {FIRST_FORMAT}
    _trim_any(value, formats)
    return max(formats)


def decode(kind: type[Record], data: bytes, strict: bool = False) -> Record:
    """Raises UnknownFieldError for a newer record, and TypeError or ValueError for a damaged one.

    Only with `strict` is every value's type checked, which is slow.
    """
    value = json.loads(data)
    if strict:
        _checker(cast(Any, kind))(value)
    try:
        return _converted(kind, value)
    except (TypeError, KeyError):
        _checker(cast(Any, kind))(json.loads(data))  # It tells a newer record from a damaged one.
        raise


def convert(kind: type[Record], value: Any) -> Record:
    """Decode a record that is part of a larger JSON value."""
    return decode(kind, json.dumps(value).encode())


def as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _as_text(raw: bytes) -> str:
    return raw.decode("utf-8", "surrogateescape")


def _is_record(hint: Any) -> bool:
    return hasattr(hint, "_fields")


def _field_types(record: Any) -> tuple[Any, ...]:
    """Records spell their types without quotes, which spares the slow `get_type_hints`."""
    return tuple(record.__annotations__.values())


def _is_optional(hint: Any) -> bool:
    return get_origin(hint) in (Union, types.UnionType)


def _is_list(hint: Any) -> bool:
    return get_origin(hint) is tuple and get_args(hint)[-1] is Ellipsis


def _converted(kind: type[Record], value: Any) -> Record:
    converter = _converter(cast(Any, kind))
    return cast(Record, converter(value) if converter else value)


@cache
def _converter(hint: Any) -> _Convert | None:
    """What turns JSON's value into that type. None where it is already right."""
    parts = get_args(hint)
    if get_origin(hint) is Annotated:
        return _converter(parts[0])
    if hint is bytes:
        return as_bytes
    if get_origin(hint) is Literal:
        return {choice: choice for choice in parts}.__getitem__
    if _is_optional(hint):
        present = _converter(parts[0])
        if present is None:
            return None
        return lambda value: None if value is None else present(value)
    if _is_list(hint):
        each = _converter(parts[0])
        return tuple if each is None else lambda values: tuple(map(each, values))
    if get_origin(hint) is tuple:
        return _row_converter(lambda *values: values, parts)
    if _is_record(hint):
        return _row_converter(hint, _field_types(hint))
    return None


def _row_converter(build: Callable[..., Any], hints: tuple[Any, ...]) -> _Convert:
    steps = [(index, step) for index, hint in enumerate(hints) if (step := _converter(hint))]

    def build_row(values: list[Any]) -> Any:
        for index, step in steps:
            if index < len(values):  # Fields that the row lacks take their defaults.
                values[index] = step(values[index])
        return build(*values)

    return build_row


@cache
def _checker(hint: Any) -> Callable[[Any], None]:
    parts = get_args(hint)
    if get_origin(hint) is Annotated:
        return _checker(parts[0])
    if get_origin(hint) is Literal:
        return partial(_check_choice, parts)
    if _is_optional(hint):
        present = _checker(parts[0])
        return lambda value: None if value is None else present(value)
    if _is_list(hint):
        return partial(_check_list, [_checker(parts[0])])
    if get_origin(hint) is tuple:
        return partial(_check_tuple, [_checker(part) for part in parts])
    if _is_record(hint):
        fields = [_checker(part) for part in _field_types(hint)]
        return partial(_check_record, fields, len(fields) - len(hint._field_defaults))
    return partial(_check_plain, hint)


def _check_list(checkers: list[Callable[[Any], None]], values: Any) -> None:
    if type(values) is not list:
        raise TypeError("not a list")
    for check, value in zip(cycle(checkers), values):
        check(value)


def _check_tuple(checkers: list[Callable[[Any], None]], values: Any) -> None:
    _check_list(checkers, values)
    if len(values) != len(checkers):
        raise TypeError("a tuple of another length")


def _check_record(fields: list[Callable[[Any], None]], required: int, values: Any) -> None:
    if type(values) is not list or len(values) < required:
        raise TypeError("not a whole record")
    for check, value in zip(fields, values, strict=False):
        check(value)
    if len(values) > len(fields):
        raise UnknownFieldError


def _check_choice(choices: tuple[str, ...], value: Any) -> None:
    if type(value) is not str or not _WORD.fullmatch(value):
        raise TypeError("not a word")
    if value not in choices:
        raise UnknownFieldError


def _check_plain(hint: Any, value: Any) -> None:
    kind = type(value)
    if kind is str:
        fits = hint in (str, bytes) and (value.isascii() or bool(as_bytes(value)))
    elif kind is int:
        fits = hint in (int, float) and abs(value) < 1 << 63
    else:
        fits = kind is hint
    if not fits:
        raise TypeError(hint)


def _trim_any(value: Any, formats: set[int]) -> Any:
    """Facts and messages hold records in plain lists and dictionaries."""
    if _is_record(value):
        trim = _trimmer(cast(Any, type(value)))
        return trim(value, formats) if trim else value
    if isinstance(value, dict):
        return {key: _trim_any(item, formats) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_trim_any(item, formats) for item in value]
    return value


@cache
def _trimmer(hint: Any) -> _Trim | None:
    """None for a type to which no format has added anything, so that it costs nothing."""
    parts = get_args(hint)
    if get_origin(hint) is Annotated:
        marks = [mark for mark in parts[1:] if isinstance(mark, ValuesAddedIn)]
        added = {value: mark.format for mark in marks for value in mark.values}
        return partial(_note_value, added) if added else _trimmer(parts[0])
    if _is_optional(hint) and (present := _trimmer(parts[0])):
        return lambda value, formats: None if value is None else present(value, formats)
    if _is_list(hint) and (each := _trimmer(parts[0])):
        return lambda values, formats: [each(value, formats) for value in values]
    if get_origin(hint) is tuple:
        return _row_trimmer(parts, {})
    if _is_record(hint):
        hints = _field_types(hint)
        additions = {
            index: (mark.format, hint._field_defaults[hint._fields[index]])
            for index, field in enumerate(hints)
            for mark in getattr(field, "__metadata__", ())
            if isinstance(mark, AddedIn)
        }
        return _row_trimmer(hints, additions)
    return None


def _note_value(added: dict[str, int], value: str, formats: set[int]) -> str:
    formats.add(added.get(value, FIRST_FORMAT))
    return value


def _row_trimmer(hints: tuple[Any, ...], additions: dict[int, tuple[int, Any]]) -> _Trim | None:
    """`additions` has the format and the default of each added field, by its index."""
    steps = [(index, step) for index, hint in enumerate(hints) if (step := _trimmer(hint))]
    if not steps and not additions:
        return None

    def trim_row(record: tuple[Any, ...], formats: set[int]) -> list[Any]:
        values = list(record)
        while len(values) - 1 in additions:
            added_in, default = additions[len(values) - 1]
            if values[-1] != default:
                formats.add(added_in)
                break
            values.pop()
        for index, step in steps:
            if index < len(values):
                values[index] = step(values[index], formats)
        return values

    return trim_row
