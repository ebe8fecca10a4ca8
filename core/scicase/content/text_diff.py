"""Two texts as a unified diff, with their Levenshtein similarity."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import islice
from typing import Any

from rapidfuzz.distance import Levenshtein

from scicase.content.decoding import decode
from scicase.content.model import Content, Contrast, Tolerance
from scicase.text import counted, printable, size

LARGEST = 16_000_000
# The distance takes time in proportion to the product of the lengths.
_MOST_CHARACTERS, _MOST_LINES = 200_000, 300_000
_MOST_SHOWN, _LONGEST_LINE = 5000, 1000


def compare(a: Content, b: Content, tolerance: Tolerance) -> Contrast | None:
    if not all(decode(content.read(4096), is_cut=True) for content in (a, b)):
        return None
    if max(a.size, b.size) > LARGEST:
        return Contrast("none", f"They differ. Text of more than {size(LARGEST)} is not compared.")
    first, second = decode(a.read()), decode(b.read())
    if not (first and second):
        return None
    old, new = first.text.splitlines(), second.text.splitlines()
    if max(len(old), len(new)) > _MOST_LINES:
        return Contrast("none", f"They differ. More than {_MOST_LINES:,} lines are not compared.")
    is_long = max(len(first.text), len(second.text)) > _MOST_CHARACTERS
    similarity = Levenshtein.normalized_similarity(
        *((old, new) if is_long else (first.text, second.text))
    )
    if old == new:
        return Contrast("text", "They differ only in their encoding or line endings.", similarity)
    matcher = _Aligned(old, new)
    changes = [code for code in matcher.get_opcodes() if code[0] != "equal"]
    removed = sum(end - start for _, start, end, _, _ in changes)
    added = sum(end - start for _, _, _, start, end in changes)
    lines = tuple(islice(_unified(matcher, old, new), _MOST_SHOWN + 1))
    measure = "Levenshtein similarity by lines" if is_long else "Levenshtein similarity"
    summary = (
        f"{counted(removed, 'line')} removed and {added:,} added. "
        f"{measure}: {min(similarity, 0.999):.1%}."
    )
    if len(lines) > _MOST_SHOWN:
        summary += " Only the first changes are shown."
    return Contrast("text", summary, similarity, lines[:_MOST_SHOWN])


class _Aligned(SequenceMatcher[str]):
    """difflib's grouping into hunks, without its alignment, which can take minutes."""

    def __init__(self, old: Sequence[str], new: Sequence[str]) -> None:
        super().__init__()
        self._codes = Levenshtein.opcodes(old, new).as_list()

    def get_opcodes(self) -> list[Any]:
        return list(self._codes)


def _unified(matcher: _Aligned, old: Sequence[str], new: Sequence[str]) -> Iterator[str]:
    for hunk in matcher.get_grouped_opcodes():
        (_, start, _, other_start, _), (_, _, end, _, other_end) = hunk[0], hunk[-1]
        yield f"@@ -{start + 1},{end - start} +{other_start + 1},{other_end - other_start} @@"
        for tag, i, j, k, m in hunk:
            yield from _marked(" " if tag == "equal" else "-", old[i:j])
            yield from _marked("+", () if tag == "equal" else new[k:m])


def _marked(sign: str, lines: Sequence[str]) -> Iterator[str]:
    for line in lines:
        shown = sign + printable(line[:_LONGEST_LINE].expandtabs())
        yield shown + "…" if len(line) > _LONGEST_LINE else shown
