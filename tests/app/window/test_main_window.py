import os
import subprocess

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QLabel, QMessageBox

from tests.support.lab import SCICASE, is_running, wait_until

PATIENCE_MS = 60_000


def click(qtbot, button):
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


def audit(qtbot, window, lab, command):
    for field, text in ((window.form.folder, str(lab.work)), (window.form.command, command)):
        field.clear()
        qtbot.keyClicks(field, text)
    click(qtbot, window.form.audit)


def wait_for_headline(qtbot, window, words):
    view = window.run_view
    qtbot.waitUntil(
        lambda: view.isVisible() and words in view.verdict.headline.text(), timeout=PATIENCE_MS
    )
    qtbot.waitUntil(lambda: view.graph.navigator.service.idle, timeout=PATIENCE_MS)


def column(model, parent=None):
    parent = [parent] if parent else []
    return [model.index(row, 0, *parent).data() for row in range(model.rowCount(*parent))]


def test_audit_look_repeat_and_read_the_verdict(qtbot, window, lab, qtmodeltester):
    lab.shell("seq 3 > '<b>in.csv'")
    audit(qtbot, window, lab, "tac *.csv > out; wc -l < out")
    wait_for_headline(qtbot, window, "e1 finished")
    view = window.run_view
    processes, files = view.processes.model(), view.files.model()
    assert column(processes, processes.index(0, 0)) == ["tac '<b>in.csv'", "wc -l"]
    assert column(files) == ["out", "<b>in.csv"]
    assert view.output.toPlainText() == "3\n"
    view.system_files.click()
    assert any("libc.so" in name for name in column(files))
    qtmodeltester.check(processes)
    qtmodeltester.check(files)

    lab.empty()
    click(qtbot, view.repeat)
    wait_for_headline(qtbot, window, "e2 is repeatable")
    assert [window.runs.item(row).text().split()[:2] for row in (0, 1)] == [
        ["e1", "finished"],
        ["e2", "repeatable"],
    ]
    first = window.runs.visualItemRect(window.runs.item(0)).center()
    qtbot.mouseClick(window.runs.viewport(), Qt.MouseButton.LeftButton, pos=first)
    wait_for_headline(qtbot, window, "e1 finished")


def test_a_non_repeatable_run_names_its_step_in_plain_text(qtbot, window, lab):
    audit(qtbot, window, lab, "head -c 9 /dev/urandom > '<i>noise'; true")
    wait_for_headline(qtbot, window, "e1 finished")
    click(qtbot, window.run_view.repeat)
    wait_for_headline(qtbot, window, "non-repeatable")
    assert "wrote a different <i>noise" in window.run_view.verdict.detail.text()
    showing = [label for label in window.findChildren(QLabel) if "<i>" in label.text()]
    assert {label.textFormat() for label in showing} == {Qt.TextFormat.PlainText}


def start_waiting(qtbot, window, lab):
    audit(qtbot, window, lab, "echo $$; sleep 600")
    qtbot.waitUntil(lambda: window.live_view.output.toPlainText() != "", timeout=PATIENCE_MS)
    return int(window.live_view.output.toPlainText())


def test_watch_and_stop(qtbot, window, lab):
    pid = start_waiting(qtbot, window, lab)
    qtbot.waitUntil(lambda: "Running:" in window.live_view.activity.text(), timeout=PATIENCE_MS)
    assert window.live_view.isVisible()
    assert not window.form.audit.isEnabled()
    click(qtbot, window.live_view.stop)
    wait_for_headline(qtbot, window, "e1 was interrupted")
    assert window.form.audit.isEnabled()
    assert not is_running(pid)


def test_closing_during_a_run_asks_and_records_it(qtbot, window, lab, monkeypatch):
    pid = start_waiting(qtbot, window, lab)
    answers = [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.pop())
    assert (window.close(), is_running(pid)) == (False, True)
    assert (window.close(), is_running(pid)) == (True, False)
    assert lab.unit.run().exit_code == 130


def test_a_mistake_is_explained_and_the_window_goes_on(qtbot, window, lab):
    audit(qtbot, window, lab, "no-such-program")
    qtbot.waitUntil(window.problem.isVisible, timeout=PATIENCE_MS)
    assert "command not found" in window.problem.headline.text()
    audit(qtbot, window, lab, "true")
    wait_for_headline(qtbot, window, "e1 finished")
    assert not window.problem.isVisible()


def test_a_new_sciunit_starts_empty(qtbot, window, lab, monkeypatch):
    audit(qtbot, window, lab, "true")
    wait_for_headline(qtbot, window, "e1 finished")
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("study", True))
    click(qtbot, window.new_unit)
    assert (window.units.currentText(), window.runs.count()) == ("study", 0)
    qtbot.keyClick(window.units, Qt.Key.Key_Up)
    wait_for_headline(qtbot, window, "e1 finished")


def test_the_example_opens_on_a_real_x_server(lab):
    """Offscreen tests never load the xcb plug-in, so they would hide its missing libraries."""
    number, told = os.pipe()
    with subprocess.Popen(
        ["Xvfb", "-displayfd", str(told), "-nolisten", "tcp", "-noreset"], pass_fds=[told]
    ) as server:
        try:
            env = {"DISPLAY": f":{os.read(number, 9).decode().strip()}"}
            with lab.start([SCICASE, "example", "--window"], env=env) as child:
                search = ["xdotool", "search", "--onlyvisible", "--name", "predator-prey"]
                wait_until(lambda: child.poll() is not None or lab.call(search, env=env).stdout)
                assert child.poll() is None, child.stderr.read()
                child.terminate()
                assert child.wait() == 0
        finally:
            server.terminate()
            os.close(number)
            os.close(told)
