"""The Software tab and the composing canvas, by pointing."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from tests.support.lab import SCICASE
from tests.support.pointing import LEFT, column
from tests.support.software import RUN_PYTHON, install
from tests.support.stages import AUTHORS, audit_stages

_ANYWHERE = Qt.MatchFlag.MatchRecursive | Qt.MatchFlag.MatchStartsWith


def test_a_package_is_inspected_traced_and_upgraded(hand, lab, qtbot, monkeypatch):
    install(lab, "tidy", "1.0", {"tidy.py": "x=1"})
    lab.audit(f"{RUN_PYTHON} -B -c 'import tidy; print(tidy.x)'")
    install(lab, "tidy", "1.1", {"tidy.py": "x=1 # The same."})
    hand.refresh()
    tab = hand.tab(hand.view.software)
    assert tab.tree.findItems("libc6", _ANYWHERE)
    qtbot.keyClicks(tab.exclude, "lib*\r")
    hand.wait(lambda: not tab.tree.findItems("libc6", _ANYWHERE))
    tab.tree.setCurrentItem(tab.tree.findItems("tidy", _ANYWHERE)[0])
    assert column(tab.files, number=1) == ["as shipped"]
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *_: (str(lab.top / "b.cdx.json"), "")
    )
    hand.press(tab.export)
    hand.wait((lab.top / "b.cdx.json").exists)
    hand.press(tab.uses)
    box = hand.dialog(QMessageBox)
    assert box.text().startswith("1 run used tidy.")
    box.accept()
    hand.press(tab.upgrade)
    hand.finish("e2")
    assert not hand.pages.problem.isVisible()
    assert (lab.unit.run().summary, lab.unit.run().verdict) == (
        "with tidy 1.0 → 1.1",
        "reproducible",
    )


def test_no_tab_asks_about_a_run_that_is_still_running(hand, lab):
    lab.audit("true")
    hand.refresh()
    hand.tab(hand.view.software)
    with lab.start([SCICASE, "exec", "cat"]):
        hand.wait(lambda: len(lab.unit.runs()) == 2)
        hand.window.workspace.choose(lab.unit.run("e2"))
        hand.wait(lambda: hand.window.service.idle)
        assert hand.view.graph.isVisible()
        assert not hand.pages.problem.isVisible()


def drag(hand, tree, item, to):
    view, known = hand.pages.compose.view, len(hand.pages.compose.board.cards)
    data = tree.mimeData([item])
    rest = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(view, QDragEnterEvent(QPointF(to), *rest))
    QApplication.sendEvent(view, QDropEvent(QPointF(to), *rest))
    hand.wait(lambda: len(hand.pages.compose.board.cards) > known and hand.window.service.idle)


def wire(hand, feeder, output, stage, target):
    view = hand.pages.compose.view
    ends = view.port(feeder, output, True), view.port(stage, target, False)
    start, end = (QPoint(*map(round, port.point)) for port in ends)
    hand.qtbot.mousePress(view, LEFT, pos=start)
    hand.qtbot.mouseRelease(view, LEFT, pos=end)
    hand.wait(lambda: hand.window.service.idle)


def test_steps_are_dragged_wired_and_run(hand, lab, qtbot):
    audit_stages(lab)
    hand.window.menu["compose"].trigger()
    page = hand.pages.compose
    hand.wait(page.runs.topLevelItemCount)
    runs = {name: page.runs.findItems(name, _ANYWHERE)[0].child(0) for name in ("survey", "double")}
    runs["survey"].setExpanded(True)
    hand.wait(runs["survey"].childCount)
    drag(hand, page.runs, page.runs.findItems("sort", _ANYWHERE)[0], QPoint(140, 60))
    assert column(page.suggestions.model()) == ["uniq  (1 run)"]
    drag(hand, page.suggestions, page.suggestions.topLevelItem(0), QPoint(430, 60))
    assert [(w.output, w.input) for w in page.board.wires] == [("sorted.txt", "sorted.txt")]
    drag(hand, page.runs, runs["double"], QPoint(430, 260))
    assert "double is wired to nothing" in page.outlook.headline.text()
    assert not page.start.isEnabled()
    first, second, _ = page.board.cards
    wire(hand, second, "clean.txt", "double", "in.txt")
    wire(hand, "double", "size.txt", first, "raw.txt")
    assert "cycle" in page.outlook.headline.text()
    port = page.view.port(first, "raw.txt", False)
    qtbot.mouseDClick(page.view, LEFT, pos=QPoint(*map(round, port.point)))
    hand.wait(page.start.isEnabled)
    hand.press(page.start)
    hand.finish("e1")
    assert lab.unit.run().read("double/doubled.txt") == b"2\n4\n"
    assert f"{AUTHORS[0]}, {AUTHORS[1]}" in hand.view.credits.headline.text().replace(" and ", ", ")
    hand.press(hand.view.verify)
    hand.wait(lambda: "Every part comes from" in hand.view.credits.headline.text())
