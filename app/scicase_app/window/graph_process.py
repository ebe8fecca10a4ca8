"""The graph process. Summarizing would hold Python's lock, and Graphviz cannot be interrupted."""

import gc
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, get_args

import pygraphviz  # noqa: F401 - loaded while the user has not asked for anything yet

import scicase
from scicase.frontend.diagrams import Metrics
from scicase.frontend.explorer import Explorer
from scicase_app.window.backend.graph_protocol import (
    OfPipelines,
    OfTheRun,
    OfTheUnit,
    Piece,
    Reply,
    Request,
    Subject,
)
from scicase_app.window.backend.messages import failure_of, frame, from_the_window, to_the_window
from scicase_app.window.backend.run_details import RunDetails
from scicase_app.window.composing.questions import PipelineQuestions
from scicase_app.window.graph.marks import outlook
from scicase_app.window.variants.questions import UnitQuestions

_NODES, _ROWS = 1000, 5000  # In one piece.


def main() -> None:
    gc.set_threshold(200_000)  # Graphs are many small objects, and few of them are garbage.
    messages = from_the_window()
    server = _Server(next(messages, Metrics({})))
    with to_the_window() as answers:
        for request in messages:
            answers.writelines(map(frame, server.answer(request)))
            answers.flush()


class _Server:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._run = lru_cache(2)(lambda unit, run, status: scicase.open(unit).run(run))
        self._unit = lru_cache(1)(lambda unit, uuid: UnitQuestions(unit, metrics))
        self._explorer = lru_cache(4)(self._explore)

    def _explore(self, subject: Subject) -> Explorer:
        return Explorer(self._run(*subject.run_key), subject.view, subject.hide, self._metrics)

    def _value(self, request: Request) -> Any:
        question, subject, arguments = request
        if question in get_args(OfTheUnit):
            questions = self._unit(subject.unit, scicase.open(subject.unit).uuid)
            return getattr(questions, question)(*arguments)
        if question in get_args(OfPipelines):
            return getattr(PipelineQuestions(subject.unit), question)(*arguments)
        if question in get_args(OfTheRun):
            return getattr(RunDetails(self._run(*subject.run_key)), question)(*arguments)
        if question == "outlook":
            return outlook(self._explorer(subject), self._run(*subject.run_key), *arguments)
        return getattr(self._explorer(subject), question)(*arguments)

    def answer(self, request: Request) -> Iterator[Piece | Reply]:
        try:
            value = self._value(request)
        except Exception as error:
            yield Reply(None, failure_of(error))
            return
        if request.question == "scene":
            state, scene = value
            for start in range(0, max(len(scene.nodes), len(scene.routes)), _NODES):
                yield Piece(
                    [], scene.nodes[start : start + _NODES], scene.routes[start : start + _NODES]
                )
            value = state, scene._replace(nodes=(), routes=())
        elif isinstance(value, list):
            yield from (
                Piece(value[start : start + _ROWS]) for start in range(0, len(value), _ROWS)
            )
            value = []
        yield Reply(value)
