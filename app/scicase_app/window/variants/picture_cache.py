"""Decodes the pictures that come into view, one at a time and off the interface thread."""

from collections import OrderedDict

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtGui import QImage

from scicase_app.window.backend.worker import Worker
from scicase_app.window.graph.preview_pane import start_decoding

_MOST_BYTES = 500_000_000


class PictureCache(QObject):
    arrived = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._images: OrderedDict[bytes, QImage] = OrderedDict()
        self._busy: tuple[bytes, Worker] | None = None

    @property
    def is_idle(self) -> bool:
        return self._busy is None

    def get(self, data: bytes) -> QImage | None:
        """None until it has `arrived`, when it is to be asked for again."""
        if data in self._images:
            self._images.move_to_end(data)
        elif self._busy is None:
            self._busy = data, start_decoding(data, self._decoded)
        return self._images.get(data)

    @Slot()
    def _decoded(self) -> None:
        if self._busy:
            (data, worker), self._busy = self._busy, None
            self._images[data] = worker.result if isinstance(worker.result, QImage) else QImage()
            while sum(image.sizeInBytes() for image in self._images.values()) > _MOST_BYTES:
                self._images.popitem(last=False)
            self.arrived.emit()
