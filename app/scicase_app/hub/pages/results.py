"""A record's results, each known by a key: its place among the outputs, stdout or stderr."""

from typing import NamedTuple

from scicase import NotFoundError, Preview, Run
from scicase.frontend.hosting import preview_of
from scicase_app.hub import storage
from scicase_app.hub.models import Record
from scicase_app.hub.texts import fit

_STREAMS = {"stdout": "Standard output", "stderr": "Standard error"}
_PICTURES = (".png", ".svg", ".jpg", ".jpeg", ".gif", ".webp")
_MOST_SHOWN, _MOST_ROWS, _MOST_CHARACTERS = 8, 12, 1500


class Result(NamedTuple):
    record: Record
    key: str
    name: str
    preview: Preview


def path_of(record: Record, key: str) -> str:
    paths = {str(n): row["path"] for n, row in enumerate(record.facts["outputs"])}
    if found := (paths | {name: f"/dev/{name}" for name in _STREAMS}).get(key):
        return str(found)
    raise NotFoundError(f"{record} has no such result.", "Its page lists them.")


def result(record: Record, run: Run, key: str, is_brief: bool) -> Result:
    path = path_of(record, key)
    found = preview_of(run, path)
    if is_brief and (found.rows[_MOST_ROWS:] or found.text[_MOST_CHARACTERS:]):
        rows, text = found.rows[:_MOST_ROWS], found.text[:_MOST_CHARACTERS]
        found = found._replace(rows=rows, text=text, note="Only the start is shown.")
    name = _STREAMS.get(key) or path.removeprefix(run.cwd.rstrip("/") + "/")
    return Result(record, key, name, found._replace(text=fit(found.text)))


def first_results(record: Record) -> list[Result]:
    """Pictures first."""
    if not record.pushed:
        return []
    run, paths = storage.run_of(record), [row["path"].lower() for row in record.facts["outputs"]]
    places = sorted(range(len(paths)), key=lambda n: not paths[n].endswith(_PICTURES))
    found = (result(record, run, key, True) for key in (*map(str, places[:_MOST_SHOWN]), *_STREAMS))
    return [each for each in found if each.preview.kind != "none"]
