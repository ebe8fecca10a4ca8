"""The sciunits that have runs, as the welcome page lists them. No Qt here."""

from typing import NamedTuple

import scicase
from scicase.frontend.text import printable

_MOST = 12


class Recent(NamedTuple):
    name: str
    title: str
    detail: str


def recent_units() -> list[Recent]:
    latest = []
    for unit in scicase.units():
        try:
            latest.append((unit.run(), unit))
        except scicase.NotFoundError:
            continue
    latest.sort(key=lambda pair: pair[0].started, reverse=True)
    return [
        Recent(
            unit.name,
            printable(unit.annotations.get("title", unit.name)[:100]),
            f"Last run {run.id}, {run.started.astimezone():%Y-%m-%d %H:%M}",
        )
        for run, unit in latest[:_MOST]
    ]
