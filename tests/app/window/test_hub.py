"""A hub, by pointing."""

import os

import pytest
from PySide6.QtWidgets import QApplication, QMessageBox

import scicase
from scicase_app.window.share.dialogs import CopyDialog, PushDialog
from scicase_app.window.share.hub_requests import RequestsDialog


@pytest.fixture
def database():
    return "sqlite"


@pytest.fixture
def lab(bob, monkeypatch):
    monkeypatch.setenv("SCICASE_HOME", str(bob.lab.home))
    monkeypatch.setenv("SCICASE_HUB_URL", bob.server.url)
    monkeypatch.setenv("SCICASE_HUB_TOKEN", bob.server.tokens["bob"])
    return bob.lab


@pytest.mark.slow
def test_opening_uploading_proposing_answering_and_copying(alice, hand, lab):
    def send(action, kind):
        hand.window.menu[action].trigger()
        dialog = hand.dialog(kind)
        hand.wait(dialog.go.isEnabled)
        hand.press(dialog.go)
        box = hand.dialog(QMessageBox)
        text = box.text()
        box.accept()
        return text

    alice.audit("seq 3 > out")
    alice.push(public=True)
    hand.window.commands.share.bring_in(alice.page)
    hand.finish("e1 finished")
    hand.window.menu["repeat"].trigger()
    hand.finish("e2 is repeatable")
    assert f"Project bob/{alice.unit.name} is private" in send("push", PushDialog)
    assert "on your clipboard" in send("copy", CopyDialog)
    assert len(scicase.open(QApplication.clipboard().text(), home=lab.top / "other").runs()) == 2

    hand.window.menu["requests"].trigger()
    dialog = hand.dialog(RequestsDialog)

    def press(button):
        hand.wait(button.isEnabled)
        hand.press(button)
        hand.wait(dialog.refresh.isEnabled)
        return dialog.outcome.headline.text()

    dialog.proposition.setCurrentIndex(2)
    assert "It is not so" in press(dialog.propose)
    dialog.proposition.setCurrentIndex(1)
    dialog.comment.setText("<b>As promised</b>")
    assert "awaits alice's answer" in press(dialog.propose)
    assert not dialog.agree.isEnabled()
    dialog.token.setText(alice.server.tokens["alice"])
    press(dialog.refresh)
    assert "bob: <b>As promised</b>" in dialog.details.toPlainText()
    if folder := os.environ.get("SCICASE_TEST_SHOTS"):
        hand.qtbot.wait(100)
        dialog.grab().save(f"{folder}/requests.png")
    assert "is agreed" in press(dialog.agree)
    assert alice.hub.requests()[0].status == "agreed"


def test_an_experiment_reports_to_the_hub(hand, lab, bob):
    hand.pages.form.reports.setChecked(True)
    hand.start(lab, "echo reported-from-the-window")
    hand.finish("e1 finished")
    assert [record.status for record in bob.hub.search("reported-from-the-window")] == ["finished"]
