"""Carries a change of arguments over to another command: options by name, the others by place."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from scicase.history.patching import ConflictError, Translate, patched_line
from scicase.provenance.step_names import INTERPRETERS
from scicase.text import command_line

Words = tuple[bytes, ...]
Key = tuple[bytes, int]  # An option's name, or none, and how many of that name came before.

_OPTION = re.compile(rb"--?[A-Za-z][^=]*|[A-Za-z_]\w*(?==)")


class Carried(NamedTuple):
    argv: Words
    unmapped: list[str]


def carry_over(old: Words, new: Words, onto: Words, translate: Translate) -> Carried:
    if old == new:
        return Carried(onto, [])
    if old == onto and old[0] == new[0]:
        return Carried(new, [])
    (start, was), (new_start, now), (head, units) = (
        _parsed(argv) for argv in (tuple(map(translate, old)), tuple(map(translate, new)), onto)
    )
    unmapped = []
    if start != new_start:
        try:
            head = _carried_start(start, new_start, head)
        except ConflictError:
            unmapped.append(f"The command became {command_line(new_start, 60)}.")
    for key in was.keys() - now.keys():
        units.pop(key, None)
    for key, words in now.items():
        if was.get(key) == words:
            continue
        name, place = key
        is_new_option = bool(name) and key not in was
        is_next_argument = not name and (place == 0 or (b"", place - 1) in units)
        if key in units or is_new_option or is_next_argument:
            units[key] = words
        else:
            what = f"option {command_line([name])}" if name else f"argument in place {place + 1}"
            unmapped.append(f"There is no {what} to become {command_line(words, 60)}.")
    return Carried((*head, *(word for words in units.values() for word in words)), unmapped)


def _carried_start(old: Words, new: Words, onto: Words) -> Words:
    """Only the script may change, as in sh -c SCRIPT: a repeat keeps its program."""
    if old[:-1] != new[:-1] or min(len(old), len(onto)) < 2:
        raise ConflictError
    return *onto[:-1], patched_line(old[-1], new[-1], onto[-1])


def _parsed(argv: Sequence[bytes]) -> tuple[Words, dict[Key, Words]]:
    """The program with its script, and the rest. A word after an option is taken as its value."""
    length = 1
    if INTERPRETERS.fullmatch(os.fsdecode(os.path.basename(argv[0]))):
        length = next((n + 1 for n, w in enumerate(argv) if n and not w.startswith(b"-")), 1)
    units: dict[Key, Words] = {}
    seen: Counter[bytes] = Counter()
    open_option = None
    for word in argv[length:]:
        option = _OPTION.match(word)
        if open_option and not option:
            units[open_option] += (word,)
            open_option = None
            continue
        name = option[0] if option else b""
        units[name, seen[name]] = (word,)
        open_option = (name, seen[name]) if name == word and name else None
        seen[name] += 1
    return tuple(argv[:length]), units
