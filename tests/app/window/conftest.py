import pytest

from scicase_app.window.main_window import MainWindow
from scicase_app.window.workspace import Workspace
from tests.support.pointing import Hand


@pytest.fixture
def window(qtbot, lab):
    window = MainWindow(Workspace(lab.unit))
    qtbot.addWidget(window, before_close_func=MainWindow.close_without_asking)
    window.show()
    return window


@pytest.fixture
def hand(qtbot, window):
    return Hand(qtbot, window)
