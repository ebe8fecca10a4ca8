import os

import pytest
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel

from scicase_app.window.graph.geometry import chip_box
from tests.support.pointing import LEFT

Key, CONTROL = Qt.Key, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def drawn(lab, hand):
    lab.shell("printf 'b,2\\na,1\\n' > in.csv; seq 3 > other")
    lab.audit("sort in.csv > sorted.csv; tac sorted.csv > result.csv; nl other > numbered; true")
    hand.refresh()
    return hand


def section(hand, title):
    sections = hand.inspector.sections
    sections.setCurrentIndex(sections.findText(title, Qt.MatchFlag.MatchStartsWith))
    model = hand.inspector.body.model
    return [model.index(row, 0).data() for row in range(model.rowCount())]


def test_selecting_lights_the_lineage_and_fills_the_inspector(drawn, lab):
    drawn.click("tac")
    assert drawn.labels(drawn.canvas.emphasis.lit) == {"in.csv", "sort", "tac", "result.csv"}
    fields = dict(drawn.inspector.facts.fields)
    assert (fields["Command"], fields["Exit status"]) == ("tac sorted.csv", "0")
    assert fields["Folder"] == str(lab.work)
    assert section(drawn, "Read")[0] == "sorted.csv"
    assert section(drawn, "Wrote") == ["result.csv"]
    assert "LANG" in section(drawn, "Environment")
    drawn.click("nl", CONTROL)
    assert drawn.labels(drawn.page.navigator.selection) == {"tac", "nl"}


def test_a_rubber_band_selects(drawn, qtbot):
    corner = drawn.canvas.rect().bottomRight()
    qtbot.mousePress(drawn.canvas, LEFT, pos=QPoint(1, 1))
    qtbot.mouseMove(drawn.canvas, corner)
    qtbot.mouseRelease(drawn.canvas, LEFT, pos=corner)
    assert drawn.labels(drawn.page.navigator.selection) == set(drawn.shown)


def test_a_group_opens_in_place_and_undo_closes_it(drawn):
    before = drawn.point(drawn.shown["sort"].box)
    drawn.toggle("sort")
    assert drawn.shown["sorted.csv"].node.parent == drawn.shown["sort"].node.id
    assert QRectF(*drawn.canvas.camera.to_screen(drawn.shown["sort"].box)).contains(before)
    drawn.window.activateWindow()
    drawn.wait(drawn.window.isActiveWindow)
    drawn.key(Key.Key_Z, CONTROL)
    assert "sorted.csv" not in drawn.shown


def test_the_keyboard_alone_moves_and_opens(drawn):
    drawn.click("Software")
    drawn.key(Key.Key_Return)
    assert drawn.shown["Software"].node.state == "open"
    drawn.key(Key.Key_Escape)
    visited = set()
    for key in (Key.Key_Right, Key.Key_Right, Key.Key_Down, Key.Key_Left):
        drawn.key(key)
        visited.update(drawn.page.navigator.selection)
    assert len(visited) > 1


def test_a_badge_can_be_selected_and_made_a_node(drawn):
    placed = drawn.shown["nl"]
    badge = placed.chips[0].badge
    drawn.click(chip_box(placed.box, placed.chips[0]))
    assert drawn.inspector.facts.id == badge.id
    drawn.press(drawn.inspector.show_node)
    drawn.settle()
    assert badge.id in drawn.canvas.layout_of.nodes


def test_search_opens_the_way_to_a_library(drawn, qtbot):
    qtbot.keyClicks(drawn.page.search, "libc.so")
    drawn.settle()
    qtbot.keyClick(drawn.page.search, Key.Key_Return)
    drawn.settle()
    assert drawn.canvas.rect().contains(drawn.point(drawn.shown["libc.so.6"].box))
    assert "sort in.csv" in section(drawn, "Read by")


def test_zoom_keeps_the_point_under_the_pointer_and_brings_the_minimap(drawn):
    canvas, at = drawn.canvas, QPointF(drawn.title_of("tac"))
    before = canvas.camera.to_scene(at.x(), at.y())
    assert not canvas.minimap.isVisible()
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(canvas, QWheelEvent(at, at, QPoint(), QPoint(0, 720), *nothing, False))
    assert canvas.camera.to_scene(at.x(), at.y()) == pytest.approx(before)
    assert canvas.minimap.isVisible()


def test_a_file_is_previewed_and_saved_and_the_view_exported(drawn, lab, monkeypatch):
    names = [lab.top / "view.svg", lab.top / "copy.csv"]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(names.pop()), ""))
    drawn.click("result.csv")
    assert drawn.inspector.body.content.model().index(0, 1).data() == "2"
    drawn.press(drawn.inspector.save)
    drawn.toggle("Software")
    drawn.press(drawn.page.buttons["Export…"])
    drawn.settle()
    assert (lab.top / "copy.csv").read_text() == "b,2\na,1\n"
    assert "libc6 ×" in (lab.top / "view.svg").read_text()


def test_a_picture_with_an_odd_name_is_shown_and_the_name_stays_text(hand, lab):
    image = QImage(30, 20, QImage.Format.Format_RGB32)
    image.save(str(lab.work / "a.png"))
    os.rename(lab.work / "a.png", bytes(lab.work) + b'/<b>"\xff\n.png')
    lab.audit("cksum *.png")
    hand.refresh()
    name = '<b>"\\xff\\n.png'
    hand.click(name)
    hand.wait(lambda: hand.inspector.body.content.image is not None)
    assert hand.inspector.body.content.image.size() == image.size()
    (label,) = [label for label in hand.inspector.findChildren(QLabel) if label.text() == name]
    assert label.textFormat() == Qt.TextFormat.PlainText


def test_the_other_views_and_hiding(drawn, qtbot):
    for place, label in ((1, "sorted.csv"), (2, "libc.so.6")):
        assert label not in drawn.shown
        qtbot.mouseClick(drawn.page.views, LEFT, pos=drawn.page.views.tabRect(place).center())
        drawn.settle()
        assert label in drawn.shown
    qtbot.keyClicks(drawn.page.hidden, "*.csv")
    qtbot.keyClick(drawn.page.hidden, Key.Key_Return)
    drawn.settle()
    assert not [label for label in drawn.shown if label.endswith(".csv")]
