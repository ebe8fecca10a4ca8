"""Recognises a step in other runs, so that what is learnt of it in one holds for all."""

import os
import re
from typing import NamedTuple

from scicase.provenance.process_tree import ProcessTree, StepRef
from scicase.provenance.step_names import step_name

_NUMBER = re.compile(rb"(^|(?<==))[-+]?[0-9.]+(e[-+]?[0-9]+)?$")


class StepIdentity(NamedTuple):
    """What makes a step the same one in another run, though its data or its numbers differ."""

    name: bytes
    folder: bytes
    arguments: tuple[bytes, ...]
    code: frozenset[str | None]  # An edited script may have been given a seed.


def identity_of(tree: ProcessTree, step: StepRef) -> StepIdentity:
    start, name = tree.start(step), step_name(tree, step)
    read = (tree.trace.versions[index] for index in tree.reads(step))
    code = frozenset(version.digest for version in read if os.path.basename(version.path) == name)
    arguments = tuple(_NUMBER.sub(b"0", word) for word in start.argv)
    return StepIdentity(name, start.cwd, arguments, code)
