"""Starts Qt and shows the window."""

import gc
import os
import signal
import sys
from types import TracebackType

from PySide6.QtCore import QMessageLogContext, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from scicase import Sciunit
from scicase_app.bundled import resource
from scicase_app.desktop.crash_log import log_fault
from scicase_app.desktop.desktop_entry import APP_ID
from scicase_app.desktop.qt_libraries import explain_no_platform
from scicase_app.window.main_window import MainWindow
from scicase_app.window.problems import tell
from scicase_app.window.workspace import Workspace


def run_application(unit: Sciunit, path: str | None = None) -> None:
    """`path` is treated as if it were dropped on the window."""
    application = start_qt()
    window = MainWindow(Workspace(unit))
    if path:
        window.commands.open_path(path)
    sys.excepthook = report_fault
    gc.freeze()  # Or each full collection walks all of Qt's wrappers, and the window stutters.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close_without_asking())
    # Python runs signal handlers only while it runs code of its own.
    heartbeat = QTimer(application, interval=200)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.show()  # Only now, so that a signal to a visible window always closes it in order.
    application.exec()


def start_qt() -> QApplication:
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    qInstallMessageHandler(_instead_of_aborting)
    application = QApplication(sys.argv[:1])
    qInstallMessageHandler(None)
    application.setApplicationName("Scicase")
    application.setDesktopFileName(APP_ID)
    application.setWindowIcon(QIcon(str(resource("icons", "scicase.svg"))))
    return application


def report_fault(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    problem, remedy = log_fault(error)
    windows = [
        w
        for w in QApplication.topLevelWidgets()
        if isinstance(w, MainWindow | QMessageBox) and w.isVisible()
    ]
    # A fault in painting would else bring a new box with every repaint.
    if windows and not any(isinstance(window, QMessageBox) for window in windows):
        tell(windows[0], QMessageBox.Icon.Critical, problem, remedy)


def _instead_of_aborting(kind: QtMsgType, context: QMessageLogContext, message: str) -> None:
    if kind == QtMsgType.QtFatalMsg:
        error = explain_no_platform()
        print(f"scicase: {error.problem}\n         {error.remedy}", file=sys.stderr, flush=True)
        os._exit(1)
