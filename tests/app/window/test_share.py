"""The Share menu, by pointing."""

import contextlib
import os

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox

import scicase
from scicase_app.window.share.dialogs import (
    ElsewhereDialog,
    ExportDialog,
    PublishDialog,
    PushDialog,
)
from tests.support.services.stand_in import TOKEN
from tests.support.services.zenodo import Zenodo


@pytest.fixture
def hand(hand, lab):
    lab.shell("echo DB_PASSWORD=canary-db > .env; seq 3 > a")
    lab.env["API_TOKEN"] = "canary-1234567"
    lab.audit("wc -l .env; tac a > x; echo $API_TOKEN > log; :")
    hand.refresh()
    return hand


def reviewed(hand, action, kind):
    hand.window.menu[action].trigger()
    dialog = hand.dialog(kind)
    hand.wait(dialog.go.isEnabled)
    if folder := os.environ.get("SCICASE_TEST_SHOTS"):
        hand.qtbot.wait(100)
        dialog.grab().save(f"{folder}/{action}.png")
    return dialog


def told(hand):
    box = hand.dialog(QMessageBox)
    text = box.text()
    box.accept()
    return text


def test_an_export_is_reviewed_and_a_dropped_file_opens(hand, lab, monkeypatch):
    file = lab.top / "out.sciunit"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(file), ""))
    dialog = reviewed(hand, "export", ExportDialog)
    assert "also in log" in dialog.secrets.warnings.headline.text()
    dialog.secrets.secrets.item(1).setCheckState(Qt.CheckState.Checked)
    hand.press(dialog.go)
    assert "$API_TOKEN" in told(hand)
    assert (
        scicase.open(file, home=lab.top / "other").run().read(".env") == b"DB_PASSWORD=canary-db\n"
    )

    scicase.create("elsewhere")
    hand.window.commands.open_unit("elsewhere")
    scicase.remove("default")
    hand.drop(hand.window, QPoint(5, 5), file)
    hand.finish("e1 finished")
    assert (hand.window.workspace.unit.name, hand.window.workspace.unit.trusted) == (
        "default",
        False,
    )
    file.write_bytes(file.read_bytes()[:-9])
    hand.drop(hand.window, QPoint(5, 5), file)
    hand.wait(hand.pages.problem.isVisible)
    assert "cut short" in hand.pages.problem.banner.headline.text()


def test_a_draft_is_uploaded_published_and_opened_by_its_doi(hand, lab, qtbot, monkeypatch):
    lab.unit.annotate(authors="A. Author")
    with contextlib.closing(Zenodo()) as zenodo:
        monkeypatch.setenv("SCICASE_ZENODO_URL", zenodo.url)
        dialog = reviewed(hand, "push", PushDialog)
        qtbot.keyClicks(dialog.token, TOKEN)
        hand.press(dialog.go)
        assert "private draft on Zenodo" in told(hand)

        dialog = reviewed(hand, "publish", PublishDialog)
        qtbot.keyClicks(dialog.token, TOKEN)
        for answer in (QMessageBox.StandardButton.Cancel, QMessageBox.StandardButton.Yes):
            assert hand.window.workspace.jobs.current is None
            monkeypatch.setattr(QMessageBox, "exec", lambda box, answer=answer: answer)
            hand.press(dialog.go)
        assert zenodo.doi("ab0-cd") in told(hand)

        scicase.create("elsewhere")
        hand.window.commands.open_unit("elsewhere")
        monkeypatch.setattr(QInputDialog, "getText", lambda *_: (zenodo.doi("ab0-cd"), True))
        hand.window.menu["open_link"].trigger()
        hand.wait(lambda: hand.window.workspace.unit.name == "default")


def test_the_selected_step_is_repeated_on_another_machine(hand, lab, qtbot, sshd):
    hand.click("tac")
    dialog = reviewed(hand, "elsewhere", ElsewhereDialog)
    qtbot.keyClicks(dialog.host, sshd.host)
    hand.press(dialog.go)
    hand.finish("e2 is repeatable")
    assert (lab.unit.run("e2").kind, lab.unit.run("e2").host) == ("partial", sshd.host)
