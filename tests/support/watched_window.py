"""The real application, which also says where its controls are, so that a real pointer can find them.

It answers each line on its input with a line of JSON. A line that names a file gets a screenshot too.
"""

import json
import sys

from PySide6.QtCore import QPoint, QSocketNotifier
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QLabel,
    QListWidget,
    QMenu,
    QMenuBar,
    QTabBar,
    QTableView,
    QWidget,
)

import scicase
from scicase_app.window.application import run_application, start_qt
from scicase_app.window.graph.canvas import Canvas
from scicase_app.window.graph.geometry import centre, toggle_box
from scicase_app.window.main_window import MainWindow
from scicase_app.window.widgets.labels import ElidedLabel


def spots_of(widget):
    if isinstance(widget, QAbstractButton) and widget.isEnabled():
        yield widget.text(), QPoint(12, widget.height() // 2)
    elif isinstance(widget, QTabBar):
        yield from ((widget.tabText(n), widget.tabRect(n).center()) for n in range(widget.count()))
    elif isinstance(widget, QMenu | QMenuBar):
        yield from (
            (f"menu:{a.text()}", widget.actionGeometry(a).center()) for a in widget.actions()
        )
    elif isinstance(widget, QListWidget):
        for item in map(widget.item, range(widget.count())):
            yield f"item:{item.text().split()[0]}", widget.visualItemRect(item).center()
    elif isinstance(widget, QTableView):
        for index in (widget.model().index(n, 0) for n in range(min(widget.model().rowCount(), 9))):
            area = widget.visualRect(index).translated(widget.viewport().pos())
            yield f"row:{index.data()}", QPoint(area.x() + 10, area.center().y())
    elif isinstance(widget, Canvas):
        for node, box, _ in reversed(widget.layout_of.scene.nodes):
            sign = toggle_box(box)
            for name, place in (("node", sign._replace(x=sign.x + sign.width)), ("sign", sign)):
                yield (
                    f"{name}:{node.label}",
                    QPoint(*map(round, centre(widget.camera.to_screen(place)))),
                )
    if widget.accessibleName():
        yield f"field:{widget.accessibleName()}", widget.rect().center()


def is_clipped(widget):
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.heightForWidth(widget.width()) > widget.height() + 1
    is_rigid = isinstance(widget, QAbstractButton | QLabel) and not isinstance(widget, ElidedLabel)
    wanted = widget.minimumSizeHint()
    return (
        is_rigid
        and bool(widget.text())
        and (wanted.width() > widget.width() + 1 or wanted.height() > widget.height() + 2)
    )


def survey():
    (window,) = [w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow)]
    top = QApplication.activePopupWidget() or QApplication.activeModalWidget() or window
    widgets = [w for w in (top, *top.findChildren(QWidget)) if w.isVisible() and w.window() is top]
    canvas = window.pages.run_view.graph.canvas
    labels = {p.node.id: p.node.label for p in canvas.layout_of.scene.nodes}
    labels |= {r.link.files: r.link.label for r in canvas.layout_of.scene.routes}
    return {
        "spots": {
            name.replace("&", ""): w.mapToGlobal(point).toTuple()
            for w in widgets
            for name, point in spots_of(w)
        },
        "text": "\n".join(
            getattr(w, "full_text", None) or w.text() for w in widgets if isinstance(w, QLabel)
        ),
        "marks": {labels.get(node, ""): mark.text for node, mark in canvas.marks.items()},
        "clipped": [w.text() for w in widgets if is_clipped(w)],
        "fits": top.screen().geometry().contains(top.geometry()),
        "calm": window.service.idle
        and canvas.glide.state() != canvas.glide.State.Running
        and bool(QApplication.activeWindow()),
        "busy": window.workspace.jobs.current is not None,
        "dialog": QApplication.activeModalWidget() is not None,
        "frame": window.geometry().getRect(),
    }


def answer():
    line = sys.stdin.readline()
    if not line:
        notifier.setEnabled(False)
        return
    path = line.strip()
    facts = survey()
    if path:
        QApplication.primaryScreen().grabWindow(0, *facts["frame"]).save(path)
    print(json.dumps(facts), flush=True)


if __name__ == "__main__":
    start_qt()
    notifier = QSocketNotifier(0, QSocketNotifier.Type.Read)
    notifier.activated.connect(answer)
    run_application(scicase.open())
