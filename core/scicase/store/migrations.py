"""The one home of the steps that bring an older store up to date.

A step must be safe to start again after a crash, and must not change or remove a pack before what
replaces it is durable. Each comes with a golden store of the format that it starts from.
"""

import os
from collections.abc import Callable

from scicase.errors import StoreError
from scicase.store.locks import IN_USE, held

STEPS: dict[int, Callable[[str], None]] = {}
"""By the format that each starts from. It gets the store's folder."""


def migrate(root: str, found: int, wanted: int, write_format: Callable[[int], None]) -> None:
    if not all(number in STEPS for number in range(found, wanted)):
        problem = f"The store has format {found}, which no Scicase has written."
        raise StoreError(problem, "Restore its format file from a backup.")
    with held(os.path.join(root, IN_USE), alone=True):
        for number in range(found, wanted):
            STEPS[number](root)
            write_format(number + 1)
