"""Partial and modified repeats, by pointing."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QMessageBox

from scicase import UsageError
from scicase.api.sciunit import stored_unit
from scicase.store.catalogue import FOREIGN
from scicase_app.window.changes.command_dialog import CommandDialog
from scicase_app.window.changes.editor import ScriptEditor
from scicase_app.window.changes.script_text import ScriptText


@pytest.fixture
def hand(hand, lab):
    lab.shell("seq 3 > a; seq 4 > b; echo 9 > new; echo 'nl ${1:-b} > y; echo $X' > number.sh")
    lab.shell("echo 'tac a > x; sh number.sh $1; cat x y | rev > result' > run.sh")
    lab.unit.audit(["sh", "run.sh"], cwd=lab.work, env=lab.env)
    hand.refresh()
    return hand


def test_selected_steps_are_repeated_with_their_partners(hand, lab):
    steps = hand.page.steps
    hand.click("rev")
    assert hand.marks == {"rev": "will run", "cat": "pulled in"}
    assert "cat is pulled in: it shares a pipe" in steps.reasons.text()
    assert f"{lab.unit.plan('e1', only='rev').container.files} files" in steps.sentence.text()
    hand.press(steps.copy)
    assert QApplication.clipboard().text().startswith("scicase --unit default repeat e1 --only=")
    hand.press(steps.repeat)
    hand.finish("e2 is repeatable")
    assert lab.names(lab.unit.run("e2").outputs) == ["result"]


def test_two_steps_are_saved_as_a_container(hand, lab):
    hand.click("tac")
    hand.click("number.sh", Qt.KeyboardModifier.ControlModifier)
    hand.press(hand.page.steps.save)
    hand.finish("e2 is a copy of e1, only tac and number.sh")
    assert lab.names(lab.unit.run("e2").inputs) == ["a", "b", "number.sh"]


@pytest.mark.parametrize("way", ["replace", "drop"])
def test_an_input_is_replaced(hand, lab, monkeypatch, way):
    if way == "replace":
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(lab.work / "new"), ""))
        hand.click("a")
        hand.press(hand.inspector.replace)
    else:
        hand.drop(hand.canvas, hand.title_of("a"), lab.work / "new")
    hand.settle()
    assert hand.marks.items() >= {"a": "replaced", "tac": "will run", "number.sh": "reused"}.items()
    hand.press(hand.page.changes.repeat)
    hand.finish("e2 gave other results")
    assert hand.marks.items() >= {"tac": "ran", "number.sh": "reused", "result": "changed"}.items()
    assert lab.unit.run("e2").read("result").startswith(b"9\n")


def test_a_drop_on_a_result_is_refused(hand, lab):
    hand.drop(hand.canvas, hand.title_of("result"), lab.work / "new")
    hand.wait(hand.pages.problem.isVisible)
    assert not hand.page.planner.has_draft


def test_a_script_is_edited_and_a_step_marked(hand, lab, qtbot):
    hand.click("tac")
    hand.press(hand.inspector.always_run)
    hand.settle()
    hand.click("number.sh")
    hand.press(hand.inspector.edit)
    editor = hand.dialog(ScriptEditor)
    qtbot.keyClicks(editor.text, "echo edited; ")
    hand.press(editor.use)
    hand.settle()
    hand.press(hand.page.changes.repeat)
    hand.finish("e2 gave other results")
    assert (lab.unit.run("e2").stdout, hand.marks["tac"]) == (b"edited\n\n", "ran")


def test_no_change_is_dropped_on_the_way(hand, lab, qtbot, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(lab.work / "new"), ""))
    asked = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()))
    monkeypatch.setattr(QMessageBox, "question", lambda *words: asked.append(words[2]))
    hand.click("a")
    hand.press(hand.inspector.replace)
    assert hand.inspector.body.content.toPlainText().strip() == "9"
    hand.press(hand.inspector.edit)
    editor = hand.dialog(ScriptEditor)
    qtbot.keyClicks(editor.text, "1")
    qtbot.keyClick(editor, Qt.Key.Key_Escape)
    hand.press(editor.use)
    assert (hand.window.close(), len(asked)) == (False, 2)
    hand.window.menu["repeat"].trigger()
    hand.finish("e2 gave other results")
    assert lab.unit.run("e2").read("x") == b"19\n"


def test_a_refused_repeat_gives_its_changes_back(hand, lab):
    hand.drop(hand.canvas, hand.title_of("a"), lab.work / "new")
    hand.settle()
    draft = hand.page.planner.draft
    (lab.work / "new").unlink()
    hand.press(hand.page.changes.repeat)
    hand.wait(lambda: hand.pages.problem.isVisible() and hand.page.changes.isVisible())
    assert hand.page.planner.draft == draft


def test_arguments_and_variables_and_a_lacking_file(hand, lab, qtbot):
    hand.window.menu["change"].trigger()
    dialog = hand.dialog(CommandDialog)
    qtbot.keyClick(dialog.arguments, Qt.Key.Key_End)
    qtbot.keyClicks(dialog.arguments, " new")
    qtbot.keyClicks(dialog.variables, "X=hello")
    hand.press(dialog.use)
    hand.press(hand.page.changes.repeat)
    hand.wait(hand.pages.problem.borrow.isVisible)
    assert "does not hold new" in hand.pages.problem.banner.headline.text()
    hand.press(hand.pages.problem.borrow)
    hand.finish("e3 gave other results")
    assert (lab.unit.run("e3").stdout, lab.unit.run("e3").read("y").split()) == (
        b"hello\n",
        [b"1", b"9"],
    )


def test_a_mount_and_a_back_end_are_chosen_and_trust_is_asked_for(hand, lab, qtbot, monkeypatch):
    stored_unit(lab.unit).annotate({FOREIGN: "yes"})
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(lab.top / "user"))
    hand.window.menu["change"].trigger()
    dialog = hand.dialog(CommandDialog)
    hand.press(dialog.add_mount)
    qtbot.keyClicks(dialog.backend, "R")
    hand.press(dialog.use)
    hand.press(hand.page.changes.repeat)
    hand.wait(hand.pages.problem.trust.isVisible)
    assert len(lab.unit.runs()) == 1
    hand.press(hand.pages.problem.trust)
    hand.finish("e2 is repeatable")
    again = lab.unit.run("e2")
    assert (again.backend, again.change.mounted) == ("redirect", (str(lab.top / "user"),))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", ["é\xa01\nb\n", "é\xa01\r\nb\r\n", "é\xa01\r\nb\nc\n", "é\xa01\rb"]
)
def test_an_edit_leaves_the_rest_of_a_script_as_it_was_saved(text, encoding):
    script = ScriptText(text.encode(encoding))
    assert script.encode(script.text + "2") == (text + "2").encode(encoding)


def test_what_cannot_be_edited_says_so():
    with pytest.raises(UsageError, match="not text"):
        ScriptText(b"\x7fELF\0")
    with pytest.raises(UsageError, match="encoding has no"):
        ScriptText(b"\xe9").encode("λ")


def test_replacing_a_file_behind_two_links_asks_which_is_meant(hand, lab, monkeypatch):
    lab.shell("mv a object; ln -s object a; rm b; ln -s object b")
    lab.unit.audit(["sh", "run.sh"], cwd=lab.work, env=lab.env)
    lab.unit.remove("e1")
    hand.refresh()
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(lab.work / "new"), ""))
    hand.click("object")
    hand.press(hand.inspector.replace)
    dialog = hand.dialog(QInputDialog)
    assert dialog.comboBoxItems() == [f"{lab.work}/a", f"{lab.work}/b", "All of them"]
    dialog.accept()
    hand.settle()
    hand.press(hand.page.changes.repeat)
    hand.finish("e3 gave other results")
    again = lab.unit.run("e3")
    assert (again.read("x"), again.read("y")) == (b"9\n", lab.unit.run("e2").read("y"))
