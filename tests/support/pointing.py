"""Uses the window as a person does."""

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from scicase_app.window.graph.geometry import centre, toggle_box

PATIENCE_MS = 60_000
LEFT = Qt.MouseButton.LeftButton


class Hand:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.pages, self.view = window.pages, window.pages.run_view
        self.page = self.view.graph
        self.canvas, self.inspector = self.page.canvas, self.page.inspector

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        glide = self.canvas.glide
        self.wait(
            lambda: (
                self.canvas.isVisible()
                and self.window.service.idle
                and glide.state() != glide.State.Running
            )
        )

    def refresh(self):
        self.window.workspace.reload()
        self.settle()

    @property
    def shown(self):
        """The nodes by label. Of two with one label, the outer."""
        return {p.node.label: p for p in reversed(self.canvas.layout_of.scene.nodes)}

    def point(self, box):
        return QPoint(*map(round, centre(self.canvas.camera.to_screen(box))))

    def title_of(self, label):
        if self.shown[label].node.state == "leaf":
            return self.point(self.shown[label].box._replace(height=20))
        box = toggle_box(self.shown[label].box)
        return self.point(box._replace(x=box.x + box.width))

    def click(self, where, modifier=Qt.KeyboardModifier.NoModifier):
        position = self.title_of(where) if isinstance(where, str) else self.point(where)
        self.qtbot.mouseClick(self.canvas, LEFT, modifier, position)
        self.settle()

    def toggle(self, label):
        self.click(toggle_box(self.shown[label].box))

    def press(self, button):
        assert button.isVisible()
        assert button.isEnabled()
        self.qtbot.mouseClick(button, LEFT)

    def key(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(self.canvas, key, modifier)
        self.settle()

    def start(self, lab, command):
        self.window.menu["new"].trigger()
        form = self.pages.form
        for field, text in (
            (form.folder, str(lab.work)),
            (form.command, command),
            (form.unit.lineEdit(), "default"),
        ):
            field.clear()
            self.qtbot.keyClicks(field, text)
        self.press(form.start)

    def finish(self, words):
        """Wait for the jobs, and for a headline."""
        self.wait(
            lambda: (
                not self.window.workspace.jobs.current
                and words in self.view.verdict.headline.text()
            )
        )
        self.wait(lambda: self.window.service.idle)

    def tab(self, page):
        bar = self.view.tabs.tabBar()
        self.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(self.view.tabs.indexOf(page)).center())
        self.wait(lambda: self.window.service.idle)
        return page

    def dialog(self, kind):
        self.wait(lambda: any(found.isVisible() for found in self.window.findChildren(kind)))
        return next(found for found in self.window.findChildren(kind) if found.isVisible())

    def drop(self, widget, position, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromEncoded(path.as_uri().encode()) for path in paths])
        rest = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(widget, QDragEnterEvent(QPointF(position), *rest))
        QApplication.sendEvent(widget, QDropEvent(QPointF(position), *rest))

    @property
    def marks(self):
        return {
            label: mark.text
            for label, p in self.shown.items()
            if (mark := self.canvas.marks.get(p.node.id))
        }

    def labels(self, ids):
        return {label for label, placed in self.shown.items() if placed.node.id in ids}


def column(model, parent=None, number=0):
    parent = [parent] if parent else []
    return [model.index(row, number, *parent).data() for row in range(model.rowCount(*parent))]
