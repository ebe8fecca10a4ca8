"""Replicates, from the form for a sweep."""

import pytest
from PySide6.QtWidgets import QMessageBox

from scicase_app.window.variants.sweep_dialog import SweepDialog


@pytest.mark.slow
def test_replicates_need_no_other_values(hand, lab):
    lab.audit("od -An -N8 -tx8 /dev/urandom")
    hand.refresh()
    hand.window.menu["sweep"].trigger()
    dialog, page = hand.dialog(SweepDialog), hand.pages.sheet
    dialog.replicates.setValue(2)
    hand.wait(dialog.start.isEnabled)
    assert dialog.outlook.headline.text() == "2 points: 2 to run."
    hand.press(dialog.start)
    hand.wait(lambda: page.isVisible() and page.sheet)
    assert page.sheet.swept == ("replicate",)


@pytest.mark.slow
def test_a_sweep_names_the_steps_that_it_reused(hand, lab):
    lab.audit("seq 3 > a; echo $0")
    hand.refresh()
    hand.window.menu["sweep"].trigger()
    dialog = hand.dialog(SweepDialog)
    (lab.top / "points.csv").write_text("arg:3\nbash\n")
    dialog.table.set_path(str(lab.top / "points.csv"))
    hand.wait(dialog.start.isEnabled)
    hand.press(dialog.start)
    box = hand.dialog(QMessageBox)
    assert "Reused in 1 of 1 point: seq 3" in box.text()
    box.accept()
