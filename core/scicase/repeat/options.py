"""A repeat's options. The library, the command line, the window, ssh and the hub all use these."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from scicase.arguments import Replacement, as_paths, as_steps

_LISTS = ("upgrade", "supply", "mount", "allow", "ignore")
_PLANNED = (
    "only",
    "downstream",
    "give",
    "env",
    "args",
    "upgrade",
    "supply",
    "reuse",
    "mount",
    "on",
)


class RepeatOptions(NamedTuple):
    """Each has the name and the default that it has in `Sciunit.repeat`, which describes them."""

    # Which steps run.
    only: tuple[str, ...] = ()
    downstream: bool = False
    # What is changed.
    give: Mapping[str, Replacement] = {}
    env: Mapping[str, str | None] = {}
    args: tuple[str, ...] | None = None
    upgrade: tuple[str, ...] = ()
    # What the run may draw on.
    supply: tuple[str, ...] = ()
    reuse: bool = True
    borrow: bool = False
    network: bool = False
    mount: tuple[str, ...] = ()
    # How and where it runs.
    fast: bool = False
    backend: str | None = None
    trust: bool = False
    on: str | None = None
    allow: tuple[str, ...] = ()
    # What becomes of its results.
    ignore: tuple[str, ...] = ()
    out: str | None = None
    attach: bool = False

    @classmethod
    def of(cls, **keywords: Any) -> "RepeatOptions":
        """From the looser forms that the public API takes: paths, ids, None and any iterable."""
        for name in keywords.keys() & _LISTS:
            keywords[name] = _as_texts(as_paths(keywords[name]))
        keywords["only"] = _as_texts(as_steps(keywords.get("only", ())))
        given = keywords.get("give") or {}
        keywords["give"] = {os.fsdecode(path): file for path, file in given.items()}
        keywords["env"] = dict(keywords.get("env") or {})
        if keywords.get("args") is not None:
            keywords["args"] = _as_texts(as_paths(keywords["args"]))
        if keywords.get("out") is not None:
            keywords["out"] = os.fsdecode(keywords["out"])
        return cls(**keywords)

    def but(self, **keywords: Any) -> "RepeatOptions":
        """With some changed, which may be in the forms that `of` takes."""
        return self.of(**self._asdict() | keywords)

    def keywords(self) -> dict[str, Any]:
        """Those that differ from their defaults, for a method of the public API."""
        defaults = self._field_defaults
        return {name: value for name, value in self._asdict().items() if value != defaults[name]}

    def for_a_plan(self) -> "RepeatOptions":
        """Only those that `Sciunit.plan` takes. The others have no say in which steps run."""
        return RepeatOptions(**{name: getattr(self, name) for name in _PLANNED})

    @property
    def asks_for_a_change(self) -> bool:
        """Whether other files, variables, arguments or versions of packages are asked for."""
        return bool(self.give or self.env or self.upgrade) or self.args is not None


def _as_texts(words: list[bytes]) -> tuple[str, ...]:
    return tuple(map(os.fsdecode, words))
