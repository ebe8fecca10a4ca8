"""A writer that is killed leaves nothing for good, and one that lives is left alone."""

import os
import subprocess
import sys

import pytest

from scicase.atomic_write import save_file

WRITER = """
import os, sys
from scicase import atomic_write
if sys.argv[1] == "named":
    os.O_TMPFILE = os.O_DIRECTORY  # It then fails, as on a file system that lacks it.
draft = atomic_write.draft_folder(b".") if sys.argv[1] == "folder" else atomic_write.replacing("a")
with draft:
    print(flush=True)
    input()
"""


@pytest.mark.parametrize("kind", ["nameless", "named", "folder"])
def test_a_draft_lasts_only_as_long_as_its_writer(tmp_path, kind):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER, kind], cwd=tmp_path, **pipes) as writer:
        writer.stdout.readline()
        drafts = os.listdir(tmp_path)
        assert drafts or kind == "nameless"
        save_file(tmp_path / "b", [b"1"])
        assert sorted(os.listdir(tmp_path)) == [*drafts, "b"]
        writer.kill()
    save_file(tmp_path / "b", [b"2"])
    assert os.listdir(tmp_path) == ["b"]
    assert (tmp_path / "b").read_bytes() == b"2"
