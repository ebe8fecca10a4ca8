"""The tests take a sample of each long series, and `make soak` all of it.

SCICASE_TEST_ROTATION chooses the sample. It is 0 unless it is set, and .ci/run derives it from the
commit. Every sample is a part of the soak, so a soak that passes vouches for all rotations.
"""

import os

import pytest

SOAK_SEEDS = 200  # As in the Makefile.
_SEEDS = os.environ.get("SCICASE_TEST_SEEDS")
ROTATION = int(os.environ.get("SCICASE_TEST_ROTATION") or 0)


def seeds(usual):
    if _SEEDS:
        return list(range(int(_SEEDS)))
    return [(ROTATION * usual + n) % SOAK_SEEDS for n in range(usual)]


def has_turn(place, every):
    return bool(_SEEDS) or (place + ROTATION) % every == 0


def sample(usual, *more):
    """As many as `usual` has, which are just those unless the sample is rotated."""
    whole = [*usual, *more]
    if _SEEDS:
        return whole
    return [whole[(ROTATION + n) % len(whole)] for n in range(len(usual))]


def slow_after(count, values):
    """Values for `parametrize`, of which only the first few are in the quick tier."""
    return [*values[:count], *(pytest.param(v, marks=pytest.mark.slow) for v in values[count:])]
