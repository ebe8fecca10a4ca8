"""Makes in a third text the edit that leads from one text to another: all of it, or none."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from rapidfuzz.distance import Indel, Levenshtein

Translate = Callable[[bytes], bytes]
"""Puts the third run's names of files in place of the first run's."""

_TOKEN = re.compile(rb"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|[\w\x80-\xff]+|\s+|.", re.S)
_ALIKE = 0.7  # Lines that are less so are not the same line in other words.
_MOST_SEARCHED = 200


class ConflictError(Exception):
    """Its text is the line that has no counterpart."""


def shared_lines(old: bytes, new: bytes) -> float:
    """The share of their lines that they have in common, in any order."""
    was, now = Counter(old.splitlines()), Counter(new.splitlines())
    return (was & now).total() / max(min(was.total(), now.total()), 1)


def patched(old: bytes, new: bytes, onto: bytes, translate: Translate) -> bytes:
    """Raises ConflictError. The result has the line endings of `onto`."""
    was, now = translate(old).splitlines(), translate(new).splitlines()
    lines, kept = onto.splitlines(), onto.splitlines(keepends=True)
    ending = b"\r\n" if b"\r\n" in onto else b"\n"
    if kept and kept[-1] == lines[-1]:
        kept[-1] += ending
    places = _places(was, lines)
    edits: list[tuple[int, int, list[bytes]]] = []
    for i, j, k, m in _hunks(was, now):
        found = [places.get(n) for n in range(i, j)]
        if i == j:
            at = places[i - 1] + 1 if i - 1 in places else places.get(i)
            if at is None and was:
                raise ConflictError(was[max(i - 1, 0)])
            edits.append((at or 0, at or 0, now[k:m]))
        elif (start := found[0]) is not None and lines[start : start + j - i] == was[i:j]:
            edits.append((start, start + j - i, now[k:m]))
        else:
            for n, at in enumerate(found):
                if at is None or j - i != m - k:
                    raise ConflictError(was[i + n])
                edits.append((at, at + 1, [patched_line(was[i + n], now[k + n], lines[at])]))
    for start, end, replacement in sorted(edits, reverse=True):
        kept[start:end] = [line + ending for line in replacement]
    text = b"".join(kept)
    return text if onto.endswith((b"\n", b"\r")) else text.removesuffix(ending)


def patched_line(old: bytes, new: bytes, onto: bytes) -> bytes:
    """Word by word. Where the third has a value of its own in the same place, the new one wins."""
    was, now, words = (_TOKEN.findall(line) for line in (old, new, onto))
    if onto != old and _shape_likeness(old, onto) < _ALIKE:
        raise ConflictError(old)
    places = {
        i + n: k + n
        for tag, i, j, k, m in Levenshtein.opcodes(was, words).as_list()
        for n in range(j - i)
        if tag == "equal"
        or (j - i == m - k and was[i + n][:1].isdigit() == words[k + n][:1].isdigit())
    } | {-1: -1, len(was): len(words)}
    for i, j, k, m in reversed(_hunks(was, now)):
        start = places.get(i - 1)
        if start is None or any(places.get(i + n) != start + 1 + n for n in range(j - i)):
            raise ConflictError(old)
        words[start + 1 : start + 1 + j - i] = now[k:m]
    return b"".join(words)


def _hunks(old: Sequence[bytes], new: Sequence[bytes]) -> list[tuple[int, int, int, int]]:
    codes = Levenshtein.opcodes(old, new).as_list()
    return [(i, j, k, m) for tag, i, j, k, m in codes if tag != "equal"]


def _shape_likeness(old: bytes, new: bytes) -> float:
    """By words, with all numbers alike: `alpha = 1` is `alpha = 3`, and is not `beta = 1`."""
    was, now = (
        [b"0" if w[:1].isdigit() else w for w in _TOKEN.findall(line) if not w.isspace()]
        for line in (old, new)
    )
    similarity = Indel.normalized_similarity(was, now)
    sets_the_same_name = len(was) > 1 and was[1] in (b"=", b":", b",") and was[:2] == now[:2]
    return max(similarity, _ALIKE) if sets_the_same_name else similarity


def _places(old: Sequence[bytes], new: Sequence[bytes]) -> dict[int, int]:
    """Where each line is in the other text: as it is, moved, or else the one line most like it."""
    places = {
        block.a + n: block.b + n
        for block in Indel.opcodes(old, new).as_matching_blocks()
        for n in range(block.size)
    }
    taken = set(places.values())
    lost = [n for n in range(len(old)) if n not in places]
    free = [n for n in range(len(new)) if n not in taken]
    if max(len(lost), len(free)) > _MOST_SEARCHED:
        return places
    scores = {
        (n, at): (_shape_likeness(old[n], new[at]), Indel.normalized_similarity(old[n], new[at]))
        for n in lost
        for at in free
    }
    for (n, at), score in scores.items():
        if score[0] >= _ALIKE:
            rivals = [*((n, o) for o in free if o != at), *((o, at) for o in lost if o != n)]
            if all(scores[rival] < score for rival in rivals):
                places[n] = at
    return places
