"""What the release wrote, and how today's answers are held against its own."""

import json
import platform
import tarfile
from pathlib import Path

import pytest

GOLDEN = Path(__file__).with_name("golden")
runs_the_program = pytest.mark.skipif(
    platform.machine() != "x86_64", reason="The study's program is for x86-64."
)


def unpack(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # It came in Python 3.11.4.
        tar.extractall(folder)


def noted(name):
    return json.loads((GOLDEN / f"{name}.json").read_text())


def without_additions(today, release):
    """Today's answer with only the keys that the release gave, since keys may be added."""
    if isinstance(today, dict) and isinstance(release, dict):
        return {key: without_additions(today[key], release[key]) for key in release if key in today}
    if isinstance(today, list) and isinstance(release, list) and len(today) == len(release):
        return [without_additions(*pair) for pair in zip(today, release, strict=True)]
    return today
