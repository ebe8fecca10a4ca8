"""How fast graphs are made and shown.

    python -m tests.benchmarks.graph [SCIUNIT…]

Opens each sciunit's latest run in a real window. With none, summarizes made-up runs.
"""

import gc
import os
import statistics
import sys
import time

from PySide6.QtWidgets import QApplication

import scicase
from scicase.diagram.model import Openness
from scicase.diagram.visibility import Diagram
from scicase_app.window.main_window import MainWindow
from scicase_app.window.workspace import Workspace
from tests.benchmarks.pulse import Pulse, pause, until
from tests.support.traces import map_reduce, random_run


def summarize():
    shapes = {"map-reduce": map_reduce, "random": lambda nodes: random_run(1, nodes * 10 // 58)}
    for name, make in shapes.items():
        for nodes in (25_000, 50_000, 100_000):
            for view in ("summary", "workflow"):
                start = time.perf_counter()
                sources = make(nodes)
                Diagram(sources, view).picture(Openness())
                seconds = time.perf_counter() - start
                print(f"{name:11}{len(sources.leaves):8,} nodes  {view:9}{seconds:6.2f} s")


def explore(name):
    start = time.perf_counter()
    window = MainWindow(Workspace(scicase.open(name)))
    window.show()
    gc.freeze()
    QApplication.processEvents()
    pulse, page = Pulse(), window.pages.run_view.graph
    navigator = page.navigator
    until(lambda: page.canvas.isVisible() and page.canvas.layout_of.nodes)
    first = time.perf_counter() - start
    openings = []
    for node, *_ in page.canvas.layout_of.scene.nodes:
        if node.state == "closed":
            pause(0.3)
            closed = page.canvas.layout_of
            navigator.toggle(node.id)
            navigator.select([node.id])
            openings.append(until(lambda closed=closed: page.canvas.layout_of is not closed))
            pause(0.3)
            navigator.undo()
    summary_block = pulse.longest
    page.views.setCurrentIndex(2)
    full = until(lambda: navigator.service.idle)
    pause(0.5)
    print(
        f"{name}: first picture {first:.2f} s; opening a group {statistics.median(openings) * 1e3:.0f}"
        f" ms, at most {max(openings) * 1e3:.0f} ms; longest block {summary_block * 1e3:.0f} ms;"
        f" full view {full:.2f} s, longest block with it {pulse.longest * 1e3:.0f} ms"
    )
    window.close()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    for unit in sys.argv[1:]:
        explore(unit)
    if len(sys.argv) == 1:
        summarize()
