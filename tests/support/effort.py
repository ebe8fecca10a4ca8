"""`make test` takes a sample of the long series, and `make soak` all of each."""

import os

_SEEDS = os.environ.get("SCICASE_TEST_SEEDS")


def seeds(usual):
    return range(int(_SEEDS or usual))


def has_turn(place, every):
    return bool(_SEEDS) or place % every == 0


def sample(usual, *more):
    return [*usual, *more] if _SEEDS else usual
