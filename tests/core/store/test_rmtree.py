import errno
import os
from pathlib import Path

import pytest

from scicase.store.rmtree import removal_under_way, remove_tree

UNTIDY = """
mkdir -p many shut/inner; (cd many; seq 1500 | xargs touch); touch shut/inner/f
ln -s "$PWD/../precious" link; chmod 0 shut/inner; chmod 500 shut
"""


def test_a_repeat_leaves_no_tree_and_follows_no_link_out_of_it(make_lab):
    lab = make_lab(ordinary=True)
    lab.shell("mkdir ../precious; touch ../precious/f")
    lab.cli("exec", "bash", "-ec", UNTIDY)
    assert b" is repeatable" in lab.cli("repeat", "e1").stderr
    (scratch,) = lab.home.rglob("scratch")
    assert (os.listdir(scratch), os.listdir(lab.top / "precious")) == ([], ["f"])


@pytest.mark.parametrize("count", [0, 250, 251, 2100])
def test_a_tree_goes_without_rm_too(tmp_path, monkeypatch, count):
    monkeypatch.setattr(os, "defpath", str(tmp_path))
    (top := tmp_path / "top").mkdir()
    for number in range(count):
        (top / str(number)).touch()
    with removal_under_way(bytes(top)):
        pass
    assert len(os.listdir(top)) == count
    remove_tree(str(top))
    assert not top.exists()


@pytest.mark.parametrize("call", ["unlink", "rmdir"])
def test_one_entry_that_cannot_be_removed_leaves_only_itself(tmp_path, monkeypatch, call):
    top = tmp_path / "top"
    for name in "abc":
        (top / name).mkdir(parents=True)
        (top / name / "file").touch()
    remove, stuck = getattr(os, call), []

    def refuse_the_first(path):
        # No mode bit stops root, so the refusal is injected.
        if not stuck:
            stuck.append(Path(path))
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY), path)
        remove(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, call, refuse_the_first)
        remove_tree(str(top))

    (path,) = stuck
    assert set(top.rglob("*")) == {path, path.parent} - {top}
