"""Which of dpkg's lists names a path.

Indexing them all would take an audit 60 ms or more. Most lines are in a few long lists that a run
never needs, so those are only searched, and indexed once they have had a hit.
"""

import os
from collections.abc import Sequence

from scicase.software.manager import read

_SHORT = 2000  # Bytes.
_MOST_VAIN_SEARCHES = 20  # They then have cost as much as the whole index.


class Lists:
    def __init__(self, folder: bytes) -> None:
        names = os.listdir(folder) if os.access(folder, os.R_OK | os.X_OK) else []
        texts = ((n[:-5], read(b"%s/%s" % (folder, n))) for n in names if n.endswith(b".list"))
        self.texts = dict(sorted(texts, key=lambda pair: len(pair[1])))
        self._waiting = dict(self.texts)
        self._owners: dict[bytes, bytes] = {}
        self._tops: dict[bytes, bool] = {b"/usr": True, b"/etc": True}
        self._vain = 0
        self._index([name for name, text in self.texts.items() if len(text) < _SHORT])

    def owner(self, spellings: Sequence[bytes]) -> tuple[bytes, bytes] | None:
        """The spelling that is listed, and the list's name."""
        if self._owners.keys().isdisjoint(spellings) and self._may_be_listed(spellings[0]):
            self._search(spellings)
        return next(((s, self._owners[s]) for s in spellings if s in self._owners), None)

    def _may_be_listed(self, path: bytes) -> bool:
        """The user's own files are mostly under a folder of which dpkg knows no content."""
        top = path[: path.find(b"/", 1)]
        if top not in self._tops:
            self._tops[top] = any(b"\n%s/" % top in text for text in self._waiting.values())
        return self._tops[top]

    def _search(self, spellings: Sequence[bytes]) -> None:
        ending = min(spellings, key=len) + b"\n"
        for name, text in list(self._waiting.items()):
            if ending in text:
                self._index([name])
                if not self._owners.keys().isdisjoint(spellings):
                    return
        self._vain += 1
        if self._vain > _MOST_VAIN_SEARCHES:
            self._index(list(self._waiting))

    def _index(self, names: Sequence[bytes]) -> None:
        for name in names:
            self._owners.update(dict.fromkeys(self._waiting.pop(name).split(b"\n"), name))
