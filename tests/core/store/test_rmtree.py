import os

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
