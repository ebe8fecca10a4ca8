"""A script as text to edit, and back to bytes in the way that it was saved. No Qt here."""

import codecs
import difflib
import re

from scicase import UsageError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LINE_END = re.compile(r"(\r\n|\r|\n|\u2029)")  # Qt takes the last for one too.


class ScriptText:
    def __init__(self, data: bytes) -> None:
        self._mark, self._encoding = next(
            (m for m in _MARKS if data.startswith(m[0])), (b"", "utf-8")
        )
        try:
            text = data[len(self._mark) :].decode(self._encoding)
        except UnicodeDecodeError:  # Whatever its code page is, this gives each byte back.
            self._mark, self._encoding, text = b"", "latin-1", data.decode("latin-1")
        if "\0" in text:
            raise UsageError("That file is not text.", "Choose Replace to give another one.")
        parts = _LINE_END.split(text)
        self._lines, self._ends = parts[::2], parts[1::2]
        self.text = "\n".join(self._lines)
        self.note = (
            "It is not UTF-8, and is shown as Latin-1." if self._encoding == "latin-1" else ""
        )

    def encode(self, text: str) -> bytes:
        """A line that stays keeps its ending. New ones get the file's usual one."""
        lines = text.split("\n")
        ends = [max(set(self._ends), key=self._ends.count, default="\n")] * (len(lines) - 1)
        if len(set(self._ends)) > 1:
            for old, new, count in difflib.SequenceMatcher(
                None, self._lines[:-1], lines[:-1]
            ).get_matching_blocks():
                ends[new : new + count] = self._ends[old : old + count]
        joined = "".join(line + end for line, end in zip(lines, [*ends, ""], strict=True))
        try:
            return self._mark + joined.encode(self._encoding)
        except UnicodeEncodeError as error:
            problem = f"This file's encoding has no '{error.object[error.start]}'."
            raise UsageError(problem, "Remove that character, or choose Replace.") from None
