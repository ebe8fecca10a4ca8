"""Tags and notes, as the command line and the window both treat them."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scicase import Run

Topic = int | str | None
"""A process id, a path, or None for the run itself."""


def of(run: "Run", topic: Topic) -> Mapping[str, str]:
    if topic is None:
        return run.annotations
    wanted = topic if isinstance(topic, int) else os.path.normpath(os.path.join(run.cwd, topic))
    return next((n.annotations for n in run.notes if wanted in (n.process, n.path)), {})


def joined_tags(*lists: str) -> str:
    tags = (tag.strip() for text in lists for tag in text.split(","))
    return ", ".join(dict.fromkeys(filter(None, tags)))
