"""Starts Qt and shows the window."""

import shlex
import signal
import sys
from collections.abc import Sequence

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from scicase import Sciunit
from scicase_app.bundled import resource
from scicase_app.window.main_window import MainWindow
from scicase_app.window.workspace import Workspace


def run_application(unit: Sciunit, command: Sequence[str], folder: str) -> None:
    """`command` and `folder` fill in the form."""
    application = QApplication(sys.argv[:1])
    application.setApplicationName("Scicase")
    application.setWindowIcon(QIcon(str(resource("icons", "scicase.svg"))))
    window = MainWindow(Workspace(unit))
    window.form.fill(shlex.join(command), folder)
    window.show()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close_without_asking())
    # Python runs signal handlers only while it runs code of its own.
    heartbeat = QTimer(application, interval=200)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    application.exec()
