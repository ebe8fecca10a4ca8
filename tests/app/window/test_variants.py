"""The tree, search, comparing, analogies, sweeps and the spreadsheet, by pointing."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from scicase_app.window.variants.analogy_dialog import AnalogyDialog
from scicase_app.window.variants.sweep_dialog import SweepDialog
from tests.support.pointing import LEFT, column
from tests.support.studies import OTHER_NAMES, audit_study

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def studied(hand, lab):
    lab.unit.repeat(audit_study(lab), give={"weather.csv": b"t\n10\n20.1\n"})
    audit_study(lab, lab.top / "other", OTHER_NAMES)
    hand.refresh()
    return hand


def rows(hand):
    return [text.split("\n")[0].split("  ")[0] for text in column(hand.pages.runs.model())]


def click_row(hand, name, modifier=Qt.KeyboardModifier.NoModifier):
    runs = hand.pages.runs
    place = runs.visualItemRect(runs.item(rows(hand).index(name))).center()
    hand.qtbot.mouseClick(runs.viewport(), LEFT, modifier, place)


def test_the_tree_folds_unfolds_and_is_searched(studied, lab, qtbot):
    hand = studied
    for _ in range(2):
        lab.unit.repeat("e1", fast=True)
    hand.refresh()
    assert rows(hand) == ["e1", "e2", "e4, e5", "e3"]
    assert hand.pages.runs.item(1).text().endswith("given weather.csv")
    click_row(hand, "e4, e5")
    assert rows(hand) == ["e1", "e2", "e4", "e5", "e3"]
    hand.window.menu["fold"].trigger()
    assert "e4, e5" in rows(hand)
    qtbot.keyClicks(hand.pages.search.field, "file:climate")
    hand.wait(lambda: rows(hand) == ["e3"])
    qtbot.keyClicks(hand.pages.search.field, " after:never")
    hand.wait(lambda: "is no date" in hand.pages.search.status.text())
    hand.press(hand.pages.search.clear)

    click_row(hand, "e1")
    hand.settle()
    hand.click("heat.sh")
    hand.click("join.sh", CTRL)
    hand.press(hand.page.steps.find_like)
    hand.wait(lambda: rows(hand) == ["e1", "e2"])
    click_row(hand, "e2")
    hand.settle()
    assert hand.marks == {"heat.sh": "matches", "join.sh": "matches"}


def test_two_runs_are_compared_and_the_change_is_applied_to_a_third(studied, lab, qtbot):
    hand, page = studied, studied.pages.compare
    click_row(hand, "e1")
    click_row(hand, "e2", CTRL)
    hand.window.menu["compare"].trigger()
    hand.wait(page.contrast.cells.rowCount)
    assert "verdict: unknown" in page.verdict.headline.text()
    shown = {placed.node.label: placed for placed in page.canvas.layout_of.scene.nodes}
    assert (shown["join.sh"].node.caption, shown["heat.sh"].node.caption) == ("changed", "same")
    assert (page.contrast.title.full_text, column(page.contrast.cells, number=3)) == (
        "result.csv",
        ["20.1"],
    )
    qtbot.keyClicks(page.tolerances["tolerance"], "0,01\r")
    hand.wait(lambda: "within the tolerance" in page.contrast.summary.text())
    box = page.canvas.camera.to_screen(shown["weather.csv"].box)
    qtbot.mouseClick(page.canvas, LEFT, pos=QPoint(int(box.x + 15), int(box.y + 10)))
    assert page.contrast.title.full_text == "weather.csv"

    hand.press(page.apply)
    dialog = hand.dialog(AnalogyDialog)
    hand.wait(dialog.start.isEnabled)
    assert "climate.csv, which matches weather.csv" in dialog.mapped.detail.text()
    assert len(lab.unit.runs()) == 3
    hand.press(dialog.start)
    hand.finish("e4 gave other results")
    assert (page.isVisible(), lab.unit.run("e4").change.given[0][-11:]) == (False, "climate.csv")


def test_a_sweep_ends_in_a_spreadsheet_whose_cells_zoom_together(hand, lab, qtbot, monkeypatch):
    svg = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 30 20'><rect x='12' y='8' width='6' height='4' fill='$C'/></svg>"
    lab.audit(f'echo "{svg}" > "<b>a.svg"; echo $C')
    hand.refresh()
    hand.window.menu["sweep"].trigger()
    dialog, page = hand.dialog(SweepDialog), hand.pages.sheet
    dialog.axes[0].kind.setCurrentText("Variable")
    qtbot.keyClicks(dialog.axes[0].name, "C")
    qtbot.keyClicks(dialog.axes[0].values, "red, blue")
    hand.wait(dialog.start.isEnabled)
    assert dialog.outlook.headline.text() == "2 points: 2 to run."
    hand.press(dialog.start)
    hand.wait(lambda: page.isVisible() and page.sheet)
    view = page.view
    assert page.sheet.columns == ("<b>a.svg", "/dev/stdout")

    def colours():
        """A little beside the middle of each picture."""
        image = view.viewport().grab().toImage()
        cells = (view.visualRect(view.model().index(row, 0)) for row in range(2))
        return [image.pixelColor(c.center() + QPoint(0, c.height() // 4)).name() for c in cells]

    hand.wait(lambda: colours() == ["#ffffff"] * 2 and view.pictures.is_idle)
    middle = QPointF(view.visualRect(view.model().index(0, 0)).center())
    wheel = QWheelEvent(
        middle,
        middle,
        QPoint(),
        QPoint(0, 960),
        Qt.MouseButton.NoButton,
        CTRL,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(view.viewport(), wheel)
    assert colours() == ["#ff0000", "#0000ff"]

    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *_: (str(lab.top / "s"), "PNG (*.png)")
    )
    hand.press(page.export)
    hand.wait((lab.top / "s.png").exists)
    view.setCurrentIndex(view.model().index(0, 1))
    qtbot.keyClick(view, Qt.Key.Key_Return)
    assert (page.isVisible(), hand.window.workspace.chosen.point) == (False, {"C": "red"})


def test_a_link_from_a_paper_shows_its_run(studied, lab):
    studied.window.commands.open_path(f"scicase://{lab.unit.uuid}/{lab.unit.run('e2').uuid}")
    assert studied.window.workspace.chosen.id == "e2"
    studied.window.commands.open_path("scicase://unknown/run")
    assert "not on this machine" in studied.pages.problem.banner.headline.text()
