"""The window goes on when a helper process cannot be started."""

import sys

import pytest
from PySide6.QtCore import QObject

from scicase.diagram.layout import Metrics
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import Subject
from scicase_app.window.backend.job_protocol import Done, Task
from scicase_app.window.backend.job_queue import JobQueue

PATIENCE_MS = 60_000


@pytest.fixture
def owner(qapp):
    return QObject()


@pytest.fixture(
    # Qt reports the first from its event loop, and the second from inside `start`.
    params=[("/nonexistent/python", "No such file or directory"), ("", "No program defined")],
    ids=["removed", "unknown"],
)
def broken_python(request):
    return request.param


def test_a_job_that_cannot_start_fails_and_the_queue_goes_on(
    qtbot, lab, owner, monkeypatch, broken_python
):
    program, cause = broken_python
    queue, endings = JobQueue(owner), []
    queue.ended.connect(lambda task, ending: endings.append((task.title, ending)))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", program)
        queue.add(Task(lab.unit.name, "first", "check"))
    queue.add(Task(lab.unit.name, "second", "check"))

    qtbot.waitUntil(lambda: len(endings) == 2, timeout=PATIENCE_MS)

    (first, failure), (second, done) = endings
    assert (first, second, queue.current) == ("first", "second", None)
    assert f"could not start {program}" in failure.problem
    assert cause in failure.problem
    assert "open it again" in failure.remedy
    assert isinstance(done, Done)


def test_questions_fail_until_the_graph_process_can_start(
    qtbot, lab, owner, monkeypatch, broken_python
):
    program, cause = broken_python
    run = lab.audit("echo hello")
    subject = Subject(lab.unit.name, run.uuid, run.status)
    answers, failures = [], []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", program)
        service = GraphService(Metrics({}), owner)
        service.attend_to(subject)
        service.failed.connect(failures.append)
        service.ask("processes", subject, (), answers.append)
        service.ask("results", subject, (), answers.append)
        qtbot.waitUntil(lambda: len(failures) == 2, timeout=PATIENCE_MS)
    assert service.idle
    assert all(cause in failure.problem for failure in failures)

    service.ask("processes", subject, (), answers.append)
    qtbot.waitUntil(lambda: service.idle, timeout=PATIENCE_MS)
    service.close()

    assert (len(answers), len(failures)) == (1, 2)
