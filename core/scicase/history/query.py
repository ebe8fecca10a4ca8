"""Finds runs by words. What needs only a run's head is asked before its records are read."""

import os
import re
import shlex
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from fnmatch import fnmatchcase
from functools import partial
from typing import get_args

from scicase.errors import UsageError
from scicase.record import Verdict
from scicase.store.annotations import tags_in
from scicase.store.stored_run import StoredRun
from scicase.text import printable

_NO_VERDICT = "none"
_DAYS = {"d": 1, "w": 7}


Test = Callable[[StoredRun], bool]


def matching(runs: list[StoredRun], query: str) -> list[StoredRun]:
    """The runs for which all words of the query hold."""
    terms = [word.partition(":") for word in _words(query)]
    terms.sort(key=lambda term: term[0].casefold() in ("file", "program"))
    tests = [_test(*term) for term in terms]
    return [run for run in runs if _passes(run.unloaded(), tests)]


def _passes(run: StoredRun, tests: list[Test]) -> bool:
    return all(test(run) for test in tests)


def _paths(run: StoredRun) -> Iterator[bytes]:
    yield from (version.path for version in run.trace.versions)
    yield from (entry.path for entry in run.results.written)
    if not run.trace.processes and run.container:
        yield from (entry.path for entry in run.container.entries if entry.digest)


def _words(query: str) -> list[str]:
    """Double quotes join words. A lone one, like an apostrophe, is just a character."""
    lexer = shlex.shlex(query.replace("“", '"').replace("”", '"'), posix=True)
    lexer.quotes, lexer.escape, lexer.commenters, lexer.whitespace_split = '"', "", "", True
    try:
        return [word for word in lexer if word]
    except ValueError:
        return query.split()


def _test(key: str, colon: str, value: str) -> Test:
    wanted = value.casefold()
    makers: dict[str, Callable[[], Test]] = {
        "tag": lambda: partial(_has_tag, wanted),
        "user": lambda: lambda run: wanted in run.head.author.casefold(),
        "after": lambda: partial(_started, _moment(value), True),
        "before": lambda: partial(_started, _moment(value), False),
        "file": lambda: partial(_has_file, value),
        "program": lambda: partial(_ran, wanted),
        "verdict": lambda: partial(_has_verdict, _verdict(wanted)),
    }
    if not colon or key.casefold() not in makers:
        return partial(_mentions, (key + colon + value).casefold())
    if not value:
        raise UsageError(f"Nothing follows {key}:", f"Write it without a space, as {key}:VALUE.")
    return makers[key.casefold()]()


def _mentions(word: str, run: StoredRun) -> bool:
    head = run.head
    if word in (run.name, head.kind, head.status, head.verdict):
        return True
    texts = (*map(os.fsdecode, head.argv), head.summary, *run.row.annotations.values())
    return any(word in text.casefold() for text in texts)


def _has_tag(wanted: str, run: StoredRun) -> bool:
    lists = (text for key, text in run.row.annotations.items() if key.rpartition("=")[2] == "tags")
    return any(_fits(tag, wanted) for text in lists for tag in tags_in(text))


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def _verdict(word: str) -> str:
    choices = *get_args(Verdict), _NO_VERDICT
    if word not in choices:
        raise UsageError(
            f"There is no verdict '{printable(word[:60])}'.", f"Choose among {', '.join(choices)}."
        )
    return word


def _has_verdict(wanted: str, run: StoredRun) -> bool:
    return (run.head.verdict or _NO_VERDICT) == wanted


def _moment(text: str) -> float:
    """A day starts at midnight here."""
    word = {"today": "0d", "yesterday": "1d"}.get(text.casefold(), text.casefold())
    if ago := re.fullmatch(r"([0-9]{1,4})([dw])", word):
        day = date.today() - timedelta(int(ago[1]) * _DAYS[ago[2]])
        return datetime.combine(day, time()).timestamp()
    rest = {4: "-01-01", 7: "-01"}.get(len(text), "")
    try:
        return datetime.fromisoformat(text + rest).timestamp()
    except (ValueError, OverflowError):
        raise UsageError(
            f"'{printable(text[:60])}' is no date.",
            "Write 2026-12-31, 2026-12-31T14:30, today, yesterday, or 3d or 2w for so long ago.",
        ) from None


def _started(moment: float, is_after: bool, run: StoredRun) -> bool:
    return (run.head.started >= moment) == is_after


def _has_file(wanted: str, run: StoredRun) -> bool:
    """A glob; or else a name or a path, or part of one."""
    from scicase.globs import Globs

    cwd = run.head.cwd.rstrip(b"/") + b"/"
    globs, part = Globs([os.fsencode(wanted)], run.head.cwd), os.path.normpath(wanted).casefold()

    def shown(path: bytes) -> str:
        """Outside the run's folder a mere word must be in the name, or `data` would find all."""
        is_whole = path.startswith(cwd) or "/" in part
        return os.fsdecode(path.removeprefix(cwd) if is_whole else os.path.basename(path))

    return any(part in shown(path).casefold() or globs(path) for path in _paths(run))


def _ran(wanted: str, run: StoredRun) -> bool:
    """A program, with or without its version, or a script."""
    from scicase.provenance.process_tree import ProcessTree, StepRef
    from scicase.provenance.step_names import step_name

    process_tree, names = ProcessTree(run.trace), {run.head.argv[0]}
    for process in run.trace.processes:
        for place, start in enumerate(process.execs):
            names |= {
                start.program,
                *start.argv[:1],
                step_name(process_tree, StepRef(process.id, place)),
            }
    shown = {os.fsdecode(n if "/" in wanted else os.path.basename(n)).casefold() for n in names}
    return any(_fits(name, wanted) or name.rstrip("0123456789.-") == wanted for name in shown)
