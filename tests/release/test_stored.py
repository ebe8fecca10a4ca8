"""A store and a file that the release wrote open whole, and their runs still repeat."""

import json

import pytest

import scicase
from tests.release.command import output_of
from tests.release.goldens import GOLDEN, noted, runs_the_program, unpack, without_additions


def answers(name, part, top):
    if name == "file":
        return json.loads(output_of("answers", top, part, GOLDEN / "study.sciunit"))
    unpack(GOLDEN / "store.tar.gz", top)
    return json.loads(output_of("answers", top, part))


@pytest.mark.parametrize("name", ["store", "file"])
def test_it_says_what_it_said_to_the_release(name, tmp_path):
    release = noted(name)["stored"]
    if name == "file":
        del release["check"]["bytes_read"]  # Opening a file writes new packs.
    assert without_additions(answers(name, "stored", tmp_path), release) == release


@runs_the_program
@pytest.mark.parametrize("name", ["store", "file"])
def test_work_goes_on_from_it_as_in_the_release(name, tmp_path):
    release = noted(name)["continued"]
    assert without_additions(answers(name, "continued", tmp_path), release) == release


def test_the_packs_alone_are_enough_after_a_repair_and_a_gc(tmp_path):
    unpack(GOLDEN / "store.tar.gz", tmp_path)
    home = tmp_path / "scicase"
    (home / "store/catalogue.sqlite").unlink()
    assert scicase.check(repair=True, home=home).ok
    scicase.gc(home=home)
    today = json.loads(output_of("answers", tmp_path, "stored", "study"))
    release = noted("store")["stored"]
    del release["check"]["bytes_read"]  # A gc writes new packs.
    assert without_additions(today, release) == release
