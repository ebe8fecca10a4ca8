import os
import sys

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QFileDialog,
    QHeaderView,
    QInputDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
)

from scicase_app.desktop.crash_log import log_path
from scicase_app.window.application import report_fault
from scicase_app.window.main_window import MainWindow
from scicase_app.window.unit_dialog import UnitDialog
from scicase_app.window.workspace import Workspace
from tests.support.pointing import LEFT, column


def test_audit_look_repeat_and_read_the_verdict(hand, lab, qtmodeltester, qtbot):
    assert hand.pages.welcome.isVisible()
    lab.shell("seq 3 > '<b>in.csv'")
    hand.start(lab, "tac *.csv > out; wc -l < out")
    hand.finish("e1 finished")
    view = hand.view
    processes = hand.tab(view.processes).model
    assert column(processes, processes.index(0, 0)) == ["tac '<b>in.csv'", "wc -l"]
    assert column(hand.tab(view.results).model) == ["out"]
    assert column(hand.tab(view.container).model) == ["<b>in.csv"]
    assert hand.tab(view.output).pane.toPlainText() == "3\n"
    for model in (processes, view.results.model, view.container.model):
        qtmodeltester.check(model)

    lab.empty()
    qtbot.mouseClick(hand.window.menu.toolbar.widgetForAction(hand.window.menu["repeat"]), LEFT)
    hand.finish("e2 is repeatable")
    runs = hand.pages.runs
    assert [text.split()[:2] for text in column(runs.model())] == [
        ["e1", "finished"],
        ["e2", "repeatable"],
    ]
    qtbot.mouseClick(runs.viewport(), LEFT, pos=runs.visualItemRect(runs.item(0)).center())
    hand.finish("e1 finished")


def test_a_non_repeatable_run_names_its_step_in_plain_text(hand, lab):
    hand.start(lab, "head -c 9 /dev/urandom > '<i>noise'; true")
    hand.finish("e1 finished")
    hand.window.menu["repeat"].trigger()
    hand.finish("non-repeatable")
    assert "wrote a different <i>noise" in hand.view.verdict.detail.text()
    assert (hand.marks["head"], hand.marks["<i>noise"]) == ("first to differ", "changed")
    showing = [label for label in hand.window.findChildren(QLabel) if "<i>" in label.text()]
    assert {label.textFormat() for label in showing} == {Qt.TextFormat.PlainText}


def test_the_example_is_one_click_away_and_then_among_the_recent(hand, qtbot):
    welcome = hand.pages.welcome
    hand.press(welcome.buttons["example"])
    hand.finish("e1 finished")
    assert "draw.py" in hand.shown
    hand.window.menu["home"].trigger()
    assert welcome.recent.item(0).text().startswith("predator-prey")
    qtbot.mouseClick(welcome.recent.viewport(), LEFT, pos=QPoint(9, 9))
    assert hand.view.isVisible()


def test_a_dropped_script_fills_the_form_whose_command_line_works(hand, lab):
    lab.shell(
        "echo 'import os, sys; print(os.environ[\"A\"], sys.stdin.read())' > 'my study.py'; echo -n in > input"
    )
    hand.drop(hand.window, QPoint(50, 200), lab.work / "my study.py")
    form = hand.pages.form
    assert (form.command.text(), form.unit.currentText()) == ("python3 'my study.py'", "work")
    form.variables.setPlainText("# mine\nexport A = 'b c'\r\n")
    form.input_file.setText("input")
    hand.press(form.copy)
    hand.press(form.start)
    hand.finish("e1 finished")
    assert hand.window.workspace.chosen.stdout == b"b c in\n"
    assert (
        lab.shell(
            f"PATH=$PATH:{os.path.dirname(sys.executable)}; {QApplication.clipboard().text()}"
        )
        == b"b c in\n"
    )


def test_a_mistake_is_explained_on_the_form(hand, lab):
    hand.start(lab, "'open")
    assert "quote" in hand.pages.form.problem.headline.text()
    hand.start(lab, "no-such-program")
    hand.wait(hand.pages.problem.isVisible)
    assert "command not found" in hand.pages.problem.banner.headline.text()
    assert hand.pages.form.isVisible()
    hand.start(lab, "true")
    hand.finish("e1 finished")
    assert not hand.pages.problem.isVisible()


def test_runs_from_the_command_line_appear_by_themselves(hand, lab, monkeypatch):
    lab.cli("exec", "true")
    hand.finish("e1 finished")
    assert hand.view.isVisible()
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("study", True))
    hand.window.menu["create"].trigger()
    assert (hand.pages.units.currentText(), hand.pages.runs.count()) == ("study", 0)
    assert hand.pages.first_run.isVisible()


def test_results_are_opened_and_saved_without_replacing_anything(hand, lab, monkeypatch):
    lab.audit("echo new > a.txt")
    hand.refresh()
    (lab.work / "a.txt").write_text("mine")
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(lab.work))
    results = hand.tab(hand.view.results)
    assert results.preview.content.toPlainText() == "new\n"
    hand.press(results.open)
    hand.press(results.save_all)
    hand.finish("e1")
    assert lab.shell(f"cat {opened[0]} default-e1/a.txt a.txt") == b"new\nnew\nmine"


def test_unticked_data_is_asked_for_and_checked(hand, lab, qtbot, monkeypatch):
    lab.shell("seq 9 > data; cp data copy; seq 8 > wrong; echo hi > README")
    lab.audit("sort data")
    hand.refresh()
    tab, answers = hand.tab(hand.view.container), ["copy", "wrong"]
    monkeypatch.setattr(
        QFileDialog, "getOpenFileNames", lambda *_: ([str(lab.work / "README")], "")
    )
    monkeypatch.setattr(
        QFileDialog, "getOpenFileName", lambda *_: (str(lab.work / answers.pop()), "")
    )
    box = tab.table.visualRect(tab.model.index(0, 0))
    qtbot.mouseClick(tab.table.viewport(), LEFT, pos=QPoint(box.x() + 10, box.center().y()))
    hand.press(tab.add_files)
    hand.press(tab.save)
    hand.finish("e2 is a copy of e1, adding README, without the bytes of data")
    problem = hand.pages.problem
    for expected in ("bytes differ", None):
        hand.window.menu["repeat"].trigger()
        hand.wait(lambda: problem.choose.isVisible() and not hand.window.workspace.jobs.current)
        hand.press(problem.choose)
        if expected:
            hand.wait(
                lambda: problem.isVisible() and "bytes differ" in problem.banner.headline.text()
            )
    hand.finish("e3 is repeatable")


def test_a_sciunit_a_run_and_a_step_are_described(hand, lab, qtbot, monkeypatch):
    lab.shell("echo hi > paper.txt")
    lab.audit("tac paper.txt > out; true")
    hand.refresh()
    hand.click("tac")
    hand.inspector.sections.setCurrentText("Tags and note")
    qtbot.keyClicks(hand.page.notes.note, "slow")
    qtbot.keyClicks(hand.tab(hand.view.notes).tags, "a,b")
    hand.wait(lambda: "[a, b]" in hand.pages.runs.item(0).text())
    assert [(n.process, n.annotations) for n in lab.unit.run().notes] == [(2, {"note": "slow"})]

    monkeypatch.setattr(
        QFileDialog, "getOpenFileNames", lambda *_: ([str(lab.work / "paper.txt")], "")
    )
    hand.window.menu["describe"].trigger()
    dialog = hand.dialog(UnitDialog)
    qtbot.keyClicks(dialog.title, "Hares")
    hand.press(dialog.attach)
    hand.press(dialog.save)
    hand.finish("e1")
    assert (hand.window.windowTitle(), lab.unit.attachments[0].path) == (
        "Hares — Scicase",
        "paper.txt",
    )


def test_an_unexpected_error_gets_a_dialog_and_goes_to_the_log(hand):
    try:
        raise KeyError("<b>odd")
    except KeyError as error:
        report_fault(KeyError, error, error.__traceback__)
        report_fault(KeyError, error, error.__traceback__)
    (box,) = hand.window.findChildren(QMessageBox)
    assert ("<b>odd" in box.text(), log_path() in box.text()) == (True, True)
    with open(log_path()) as log:
        assert "Traceback" in log.read()


def test_layout_and_colours_are_remembered(hand, lab, qtbot):
    lab.audit("true")
    hand.refresh()
    hand.pages.work.setSizes([150, 900])
    width = hand.pages.work.sizes()[0]
    hand.window.menu["dark"].trigger()
    hand.window.close()
    again = MainWindow(Workspace(lab.unit))
    qtbot.addWidget(again)
    again.show()
    assert again.pages.work.sizes()[0] == pytest.approx(width, abs=20)
    assert again.palette().window().color().lightness() < 100


def test_every_control_has_a_name_and_every_button_a_tip(window):
    fields = (
        f
        for kind in (QLineEdit, QPlainTextEdit, QAbstractItemView, QComboBox)
        for f in window.findChildren(kind)
    )
    own = (
        f
        for f in fields
        if f.window() is window
        and not isinstance(f.parent(), QComboBox)
        and not isinstance(f, QHeaderView)
    )
    assert [field for field in own if not field.accessibleName()] == []
    buttons = [b for b in window.findChildren(QAbstractButton) if type(b) is QPushButton]
    assert len(buttons) > 20
    assert [button.text() for button in buttons if not button.toolTip()] == []


def test_runs_are_removed_space_is_freed_and_the_store_is_checked(hand, lab, monkeypatch):
    lab.shell("head -c 2000000 /dev/urandom > big")
    lab.audit("true")
    lab.audit("read line < big")
    hand.refresh()
    monkeypatch.setattr(QMessageBox, "exec", lambda *_: QMessageBox.StandardButton.Yes)
    hand.window.menu["remove"].trigger()
    assert [run.id for run in lab.unit.runs()] == ["e1"]
    hand.window.menu["storage"].trigger()
    page = hand.pages.storage
    hand.wait(lambda: page.chart.usage.stored)
    before = page.chart.usage.stored
    for button, words in ((page.free, "Freed 2."), (page.repair, "is sound")):
        hand.press(button)
        hand.wait(lambda words=words: words in page.outcome.headline.text())
    hand.wait(lambda: page.chart.usage.stored < before - 1_900_000)
    hand.window.commands.back()
    hand.window.menu["remove_unit"].trigger()
    assert (hand.pages.welcome.isVisible(), lab.json("list")) == (True, [])


@pytest.mark.needs("git")
def test_the_container_tab_marks_what_was_packed_for_git(hand, lab):
    lab.shell("git init -q; seq 9 > data; echo hi > README; touch -d 2020-01-01 *; git add .")
    lab.audit("git status; sort data")
    hand.refresh()
    tab = hand.tab(hand.view.container)
    shown = [tab.model.index(row, column).data() for row in (0, 1) for column in (0, 1)]
    assert shown == ["data", "Data", "README", "Only for git"]
