"""A program that was written against the release keeps working."""

from pathlib import Path

import pytest

from tests.release.command import output_of
from tests.release.goldens import runs_the_program
from tests.release.listing import Listing, breaks


@runs_the_program
def test_nothing_public_has_gone_since_the_release(tmp_path):
    release = Listing.parse(Path(__file__).with_name("surface.txt").read_text())
    today = Listing.parse(output_of("surface", tmp_path))
    assert len(release) > 2000, "surface.txt has been cut short."
    found = breaks(release, today)
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("today", "wanted"),
    [
        ("f\nf | a  =>  at position 0; required\nf | b  =>  default 1\ng\ng | c  =>  required", []),
        ("f\nf | a  =>  at position 0; default 1", []),
        ("f", ["f | a: gone"]),
        ("f\nf | a  =>  at position 1; required", ["f | a: no longer at position 0"]),
        ("f\nf | a  =>  at position 0\nf | b  =>  required", ["f | b: newly required"]),
    ],
    ids=["additions", "made optional", "removed", "moved", "newly required"],
)
def test_only_what_would_stop_a_caller_counts(today, wanted):
    release = Listing.parse("f\nf | a  =>  at position 0; required")
    assert breaks(release, Listing.parse(today)) == wanted
