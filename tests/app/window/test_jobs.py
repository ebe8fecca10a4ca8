from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

from scicase_app.window.widgets.output_pane import OutputPane
from tests.support.lab import is_running


def start_waiting(hand, lab):
    hand.start(lab, "echo $$; sleep 600")
    hand.wait(hand.pages.jobs.output.toPlainText)
    return int(hand.pages.jobs.output.toPlainText())


def type_line(hand, line):
    hand.qtbot.keyClicks(hand.pages.jobs.input, line)
    hand.qtbot.keyClick(hand.pages.jobs.input, Qt.Key.Key_Return)


def test_the_graph_grows_and_the_program_can_be_answered(hand, lab):
    hand.start(lab, "seq 3 > a; tac a > b; echo Name?; read name; nl b > $name")
    hand.wait(lambda: {"seq", "tac"} <= hand.shown.keys())
    assert "nl" not in hand.shown
    assert "Running: 3 processes" in hand.pages.jobs.activity.text()
    type_line(hand, "answer")
    hand.finish("e1 finished")
    assert {"nl", "answer"} <= hand.shown.keys()
    assert lab.unit.repeat("e1").verdict == "repeatable"


def test_a_shell_is_recorded(hand, lab):
    hand.pages.form.shell.setChecked(True)
    hand.start(lab, "")
    jobs = hand.pages.jobs
    for prompt, line in (
        ("work$", "mkdir d; cd d"),
        ("d$", "for n in 1 2; do"),
        (">", "echo $n; done > f"),
    ):
        hand.wait(lambda prompt=prompt: jobs.prompt.text() == prompt)
        type_line(hand, line)
    hand.wait(lambda: jobs.prompt.text() == "d$")
    hand.press(jobs.end_input)
    hand.finish("e1 finished")
    assert lab.unit.repeat("e1").read("d/f") == b"1\n2\n"


def test_jobs_wait_their_turn_and_can_be_cancelled_and_stopped(hand, lab):
    pid, jobs = start_waiting(hand, lab), hand.pages.jobs
    for name in ("second", "third"):
        hand.start(lab, f"touch {name}")
    assert jobs.waiting.count() == 2
    jobs.waiting.setCurrentRow(0)
    hand.press(jobs.cancel)
    hand.press(jobs.stop)
    hand.finish("e2 finished")
    assert [run.status for run in lab.unit.runs()] == ["interrupted", "finished"]
    assert ([path.name for path in lab.work.iterdir()], is_running(pid), jobs.isVisible()) == (
        ["third"],
        False,
        False,
    )


def test_closing_during_a_run_asks_and_records_it(hand, lab, monkeypatch):
    pid = start_waiting(hand, lab)
    answers = [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.pop())
    assert (hand.window.close(), is_running(pid)) == (False, True)
    assert (hand.window.close(), is_running(pid)) == (True, False)
    assert lab.unit.run().exit_code == 130


def test_a_progress_bar_rewrites_its_line(qtbot):
    pane = OutputPane("Output")
    for text in ("a\r\n\x1b[1m1%\r", "50%\r9", "9%\r", "\nend"):
        pane.add(text)
    assert pane.toPlainText() == "a\n99%\nend"
