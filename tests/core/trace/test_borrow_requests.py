"""The Borrower checks each request itself, since a repeat's tracer shares the experiment's sandbox."""

import os

import pytest

from scicase.filestate import describe
from scicase.modify.borrow import Borrower
from scicase.record import Container
from scicase.recording.launch import capture_launch
from scicase.store.store import Store
from scicase.trace.protocol import Borrow


class Scene:
    """A machine with software, private files and a store, and a container with placeholders."""

    def __init__(self, lab, writer):
        lab.shell("""mkdir -p site-packages/pkg private store; echo code > site-packages/mod.py
        echo new > site-packages/new.py; echo key > private/key; echo key > private/other
        echo key > site-packages/pkg/key; echo key > store/key""")
        self.work, self.root, self.writer = lab.work, lab.top / "root", writer
        inside = ["site-packages", "site-packages/pkg", "private"]
        folders = [*reversed(lab.work.parents), lab.work, *(lab.work / name for name in inside)]
        files = [lab.work / "site-packages/mod.py", lab.work / "private/key"]
        for folder in folders:
            self.in_tree(folder).mkdir()
        for file in files:
            self.in_tree(file).touch()
        entries = sorted(describe(bytes(path), path.lstat()) for path in folders + files)
        self.container = Container(capture_launch(["true"], lab.work, {}), tuple(entries), (), ())

    def in_tree(self, path):
        return self.root / path.relative_to("/")

    def ask(self, origin, part, path=None, only_software=False):
        """Whether it was granted. A refusal must leave the tree and the container as they were."""
        store = bytes(self.work / "store")
        borrower = Borrower(self.container, bytes(self.root), (), store, self.writer, only_software)
        if isinstance(origin, str):
            origin = os.fsencode(f"{self.work}/{origin}")
        before = self.state()
        done = borrower.lend(Borrow(path or origin, origin, part)).done
        assert done or (self.state(), borrower.container) == (before, self.container)
        return done

    def state(self):
        return {path: path.lstat().st_size for path in self.root.rglob("*")}


@pytest.fixture
def scene(lab):
    with Store(str(lab.home)).writer() as writer:
        yield Scene(lab, writer)


def test_software_is_lent_and_other_files_only_on_request(scene):
    assert scene.ask("site-packages/mod.py", "bytes", only_software=True)
    assert scene.in_tree(scene.work / "site-packages/mod.py").read_text() == "code\n"
    assert scene.ask("site-packages/new.py", "name", only_software=True)
    assert scene.ask("site-packages/pkg", "listing", only_software=True)
    assert not scene.ask("private/key", "bytes", only_software=True)
    assert scene.ask("private/key", "bytes")


@pytest.mark.parametrize(
    ("origin", "part"),
    [
        ("site-packages/../private/other", "name"),
        ("site-packages/../private", "listing"),
        ("site-packages/../store", "listing"),
        ("site-packages//new.py", "name"),
        ("site-packages/./new.py", "name"),
        ("site-packages/pkg/", "listing"),
        ("site-packages/new\0.py", "name"),
        ("site-packages/new.py", "bytes"),
        ("site-packages/pkg", "bytes"),
        ("site-packages/pkg", "everything"),
        (b"site-packages/new.py", "name"),
        (b"", "listing"),
        (7, "name"),
    ],
)
@pytest.mark.parametrize("only_software", [True, False])
def test_a_malformed_request_is_refused(scene, origin, part, only_software):
    path = bytes(scene.work / "site-packages/pkg")
    assert not scene.ask(origin, part, path, only_software)


def test_nothing_is_put_outside_the_private_tree(scene):
    assert not scene.ask("site-packages/new.py", "name", path=b"/../new.py")
    assert not (scene.root.parent / "new.py").exists()


@pytest.mark.parametrize(("target", "only_software"), [("private", True), ("store", False)])
def test_a_link_on_this_machine_does_not_lead_round_the_rules(scene, target, only_software):
    software = scene.work / "site-packages"
    (software / "pkg").rename(software / "gone")
    (software / "pkg").symlink_to(scene.work / target)
    (software / "mod.py").unlink()
    (software / "mod.py").symlink_to(scene.work / target / "key")
    for origin, part in (("pkg", "listing"), ("pkg/key", "name"), ("mod.py", "bytes")):
        assert not scene.ask(f"site-packages/{origin}", part, only_software=only_software)
