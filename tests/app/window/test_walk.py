"""From an empty store to saved results, on a real X server with real mouse and key events.

With SCICASE_TEST_SHOTS set to a folder, the screenshots stay there.
"""

import os
from pathlib import Path

import pytest

from scicase_app.bundled import copy_example
from tests.support.desktop import person_at
from tests.support.effort import sample


@pytest.mark.parametrize(
    ("size", "scheme"),
    sample(
        [("1280x720", "Light"), ("1920x1080", "Dark")], ("1280x720", "Dark"), ("1920x1080", "Light")
    ),
)
@pytest.mark.needs("x11")
def test_the_walk(lab, size, scheme):
    study = Path(copy_example(str(lab.work / "study")))
    original = study / "parameters.csv"
    (lab.work / "other").write_text(original.read_text().replace("0.55", "0.75"))
    (lab.work / "saved").mkdir()
    shots = Path(os.environ.get("SCICASE_TEST_SHOTS", lab.top)) / f"{size}-{scheme}"
    shots.mkdir(parents=True, exist_ok=True)
    with person_at(lab, size, shots) as person:
        person.click("menu:View")
        person.click(f"menu:{scheme}")
        person.look("01-welcome")
        person.clicks = 0
        person.click("New experiment")
        person.click("Choose script…")
        person.answer_file_dialog(study / "run.sh")
        person.look("02-form")
        person.click("Run and record")
        person.read("files packed")
        assert person.clicks + 1 <= 4  # One more picks the file in the dialog.
        person.look("03-graph")

        person.click("sign:simulate.py")
        person.look("04-opened")
        person.click("Close all")
        person.click("node:find_peaks.py")
        person.click("And all that depend on them")
        person.read("is pulled in")
        assert person.look("05-steps")["marks"]["find_peaks.py"] == "will run"
        person.click("Repeat these steps")
        person.read("e2 is repeatable")
        person.look("06-partial")

        person.click("item:e1")
        person.click(f"node:{original.name}")
        person.click("Replace…")
        person.answer_file_dialog(lab.work / "other")
        person.read("should be reused")
        assert person.look("07-changed")["marks"][original.name] == "replaced"
        person.click("Arguments and variables")
        person.wait_for(lambda facts: "Use these" in facts["spots"])
        person.look("08-arguments")
        person.click("Cancel")
        person.click("Repeat with changes")
        person.read("e3 gave other results")
        assert {"ran", "changed"} <= {*person.look("09-modified")["marks"].values()}

        person.click("Container")
        person.click(f"row:{original.name}")
        person.read("keep only the digest")
        person.look("10-container")
        person.click("Results")
        person.click("row:out/cycles.svg")
        person.look("11-results")
        person.click("Save all…")
        person.answer_file_dialog(lab.work / "saved")
        person.read("")
        person.wait_for(lambda facts: (lab.work / "saved/out/cycles.svg").exists())
    assert (lab.work / "saved/out/cycles.svg").read_bytes() != (
        study / "out/cycles.svg"
    ).read_bytes()
