"""Makes the README's picture: python -m tests.support.screenshot"""

import tempfile
from pathlib import Path

from scicase_app.bundled import copy_example
from tests.support.desktop import CHECKOUT, person_at
from tests.support.lab import Lab

if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="") as top:
        lab = Lab(top)
        study = Path(copy_example(str(lab.work / "predator-prey")))
        with person_at(lab, "1280x860", CHECKOUT / "docs") as person:
            person.click("New experiment")
            person.click("Choose script…")
            person.answer_file_dialog(study / "run.sh")
            person.click("Run and record")
            person.read("files packed")
            person.click("Repeat")
            person.read("e2 is repeatable")
            person.click("item:e1")
            person.click("node:draw.py")
            person.click("Edit script…")
            person.wait_for(lambda facts: "Use this version" in facts["spots"])
            person.click("field:Script")
            person.do("key", "ctrl+End")
            person.type('print("Drawn.")\n')
            person.click("Use this version")
            person.click("Repeat with changes")
            person.read("e3 gave other results")
            person.click("node:out/cycles.svg")
            person.look("window")
