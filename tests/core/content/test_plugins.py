import pytest

PLUGIN = """
from scicase.plugins import Contrast, Item, Preview, Repository

def show(content):
    return Preview("text", text=content.read().decode().upper()) if content.extension == "fa" else None

def compare(a, b, tolerance):
    return Contrast("text", f"{b.size - a.size} more bases") if a.extension == "fa" else None

def stumble(content):
    raise KeyError("oops")

class Shelf(Repository):
    title, default_url = "The shelf", "http://127.0.0.1"

    def draft(self, earlier, about):
        return Item("1", "shelf/1")

    def upload(self, item, upload):
        open(upload.name, "wb").write(upload.file.read())

    def publish(self, item, about):
        return item._replace(published=True, doi="10.1234/shelf.1")
"""
ENTRY_POINTS = """
[scicase.previewers]
bases = lab_plugin:show
absent = no_such_module:show
clumsy = lab_plugin:stumble
[scicase.comparers]
bases = lab_plugin:compare
[scicase.publishers]
shelf = lab_plugin:Shelf
"""


@pytest.fixture
def lab(lab):
    info = lab.top / "site/lab_plugin-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    (info.parent / "lab_plugin.py").write_text(PLUGIN)
    lab.env |= {"PYTHONPATH": str(info.parent), "SCICASE_SHELF_TOKEN": "a-token"}
    lab.unit.repeat(lab.audit("echo acgt$X > a.fa; echo plain > b.txt"), env={"X": "tt"})
    return lab


def test_a_plug_in_takes_its_files_and_a_broken_one_only_leaves_a_note(lab):
    ours, other = lab.json("sheet", "e1", "--file=a.fa", "--file=b.txt")["cells"][0]
    assert (ours["text"], other["text"]) == ("ACGT\n", "plain\n")
    assert "absent failed (ModuleNotFoundError" in other["note"]
    assert "clumsy failed (KeyError" in other["note"]
    assert lab.json("diff", "e2")["contents"][0]["summary"] == "2 more bases"
    assert {plugin["source"] for plugin in lab.json("plugins")} == {"scicase", "lab-plugin"}


def test_a_publisher_gets_the_file_and_a_paper_links_to_it(lab):
    assert b"private draft on The shelf" in lab.cli("push", "shelf").stderr
    assert (lab.work / "default.sciunit").stat().st_size
    assert lab.json("publish", "shelf", "--yes")["published"]
    (lab.top / "p.tex").write_text(r"\sciunitfigure{default}{e1}{b.txt}")
    assert (
        lab.json("latex", "p.tex")[0]["link"]
        == f"https://doi.org/10.1234/shelf.1#{lab.unit.run('e1').uuid}"
    )
    assert b"shelf, figshare, hydroshare, zenodo" in lab.cli("push", "shed").stderr
