"""Turns the arguments of a repeat into the library's own terms."""

import os
from collections.abc import Iterable, Mapping, Sequence

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.modify.command import checked_variables
from scicase.modify.giving import Gift
from scicase.repeat.request import Request


def request_for(
    only: Iterable[Text | int],
    downstream: bool,
    give: Mapping[str, Gift] | None,
    env: Mapping[str, str | None] | None,
    args: Sequence[Text] | None,
) -> Request:
    return Request(
        only=as_steps(only),
        downstream=downstream,
        gifts={os.fsencode(path): gift for path, gift in (give or {}).items()},
        variables=checked_variables(env or {}),
        arguments=None if args is None else tuple(as_paths(args)),
    )
