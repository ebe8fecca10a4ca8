"""Uses the window as a person does."""

from PySide6.QtCore import QPoint, Qt

from scicase_app.window.graph.geometry import centre, toggle_box

PATIENCE_MS = 60_000
LEFT = Qt.MouseButton.LeftButton


class Hand:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.page = window.run_view.graph
        self.canvas, self.inspector = self.page.canvas, self.page.inspector

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        glide = self.canvas.glide
        self.wait(
            lambda: (
                self.canvas.isVisible()
                and self.page.navigator.service.idle
                and glide.state() != glide.State.Running
            )
        )

    def refresh(self):
        self.window._workspace.reload()
        self.settle()

    @property
    def shown(self):
        """The nodes by label. Of two with one label, the outer."""
        return {p.node.label: p for p in reversed(self.canvas.layout_of.scene.nodes)}

    def point(self, box):
        return QPoint(*map(round, centre(self.canvas.camera.to_screen(box))))

    def title_of(self, label):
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

    def labels(self, ids):
        return {label for label, placed in self.shown.items() if placed.node.id in ids}
