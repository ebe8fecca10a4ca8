"""What a sciunit's notes say of it, for catalogues."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Description(NamedTuple):
    title: str
    text: str
    authors: tuple[str, ...]
    licence: str
    keywords: tuple[str, ...]
    category: str  # Figshare's.

    def lacking(self, *fields: str) -> list[str]:
        """By their keys among the notes."""
        return [
            "description" if field == "text" else field
            for field in fields
            if not getattr(self, field)
        ]


def description_of(name: str, notes: Mapping[str, str], credits: Iterable[str] = ()) -> Description:
    """`credits` are the authors of the parts of its composed runs."""

    def note(*keys: str) -> str:
        return next((notes[key].strip() for key in keys if key in notes), "")

    def listed(text: str, separator: str) -> tuple[str, ...]:
        return tuple(filter(None, map(str.strip, re.split(separator, text))))

    return Description(
        note("title") or name,
        note("description"),
        tuple(dict.fromkeys([*listed(note("authors", "author"), r";|\n| and "), *credits])),
        note("licence", "license"),
        listed(note("keywords"), r"[,;\n]"),
        note("category"),
    )
