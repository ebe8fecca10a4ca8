"""The graph process. Summarizing would hold Python's lock, and Graphviz cannot be interrupted."""

import gc
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import pygraphviz  # noqa: F401 - loaded while the user has not asked for anything yet

import scicase
from scicase.diagram import visibility  # noqa: F401 - likewise
from scicase.diagram.layout import Metrics
from scicase.explorer import Explorer
from scicase_app.window.details import load_details
from scicase_app.window.graph.protocol import LENGTH, Reply, Request, ScenePiece, Subject, frame

_PIECE = 1000


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the terminal is for the window.
    gc.set_threshold(200_000)  # Graphs are many small objects, and few of them are garbage.
    messages = _messages()
    server = _Server(next(messages, Metrics({})))
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        for request in messages:
            answers.writelines(map(frame, server.answer(request)))
            answers.flush()


def _messages() -> Iterator[Any]:
    while header := sys.stdin.buffer.read(LENGTH.size):
        yield pickle.loads(sys.stdin.buffer.read(LENGTH.unpack(header)[0]))


class _Server:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._run = lru_cache(2)(lambda unit, run, status: scicase.open(unit).run(run))
        self._explorer = lru_cache(4)(self._explore)

    def _explore(self, subject: Subject) -> Explorer:
        return Explorer(self._run(*subject[:3]), subject.view, subject.hide, self._metrics)

    def _value(self, request: Request) -> Any:
        if request.question == "details":
            return load_details(self._run(*request.subject[:3]))
        return getattr(self._explorer(request.subject), request.question)(*request.arguments)

    def answer(self, request: Request) -> Iterator[ScenePiece | Reply]:
        try:
            value = self._value(request)
        except scicase.ScicaseError as error:
            yield Reply(None, (error.problem, error.remedy))
            return
        except Exception as error:
            traceback.print_exc()
            yield Reply(
                None, (f"Unexpected {type(error).__name__}: {error}", "This is a fault in Scicase.")
            )
            return
        if request.question == "scene":
            state, scene = value
            for start in range(0, max(len(scene.nodes), len(scene.routes)), _PIECE):
                yield ScenePiece(
                    scene.nodes[start : start + _PIECE], scene.routes[start : start + _PIECE]
                )
            value = state, scene._replace(nodes=(), routes=())
        yield Reply(value)
