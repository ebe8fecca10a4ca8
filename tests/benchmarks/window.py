"""How soon the window opens, and how it bears a flood of output and of files.

python -m tests.benchmarks.window
"""

import gc
import os
import statistics
import subprocess
import tempfile
import time

from scicase_app.window.application import start_qt
from scicase_app.window.experiment import Experiment
from scicase_app.window.main_window import MainWindow
from scicase_app.window.workspace import Workspace
from tests.benchmarks.pulse import Pulse, pause, until
from tests.support.desktop import display
from tests.support.lab import SCICASE, Lab


def seconds_to_open(lab, env):
    start = time.perf_counter()
    with lab.start([SCICASE], env=env) as child:
        search = ["xdotool", "search", "--onlyvisible", "--name", "— Scicase"]
        while subprocess.run(search, env=os.environ, capture_output=True).returncode:
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        child.terminate()
    return seconds


def bear(window, lab, title, command):
    pulse, view = Pulse(), window.pages.run_view
    window.commands.start(Experiment(command, str(lab.work), "default").task())
    until(lambda: not window.workspace.jobs.current and window.service.idle)
    print(f"{title}: longest block while it ran {pulse.longest * 1e3:.0f} ms", end="")
    for place in range(1, 5):
        pulse.longest = 0
        view.tabs.setCurrentIndex(place)
        pause(0.1)
        until(lambda: window.service.idle)
        if view.tabs.currentWidget() is view.container:
            view.container.kinds.setCurrentRow(0)
            view.container.filter.setText("7")
        pause(0.3)
        print(f"; {view.tabs.tabText(place)} {pulse.longest * 1e3:.0f} ms", end="")
    print()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as top, display("1440x900") as env:
        lab = Lab(top)
        os.environ.update(env, SCICASE_HOME=str(lab.home), XDG_CONFIG_HOME=top, LANG="C.UTF-8")
        print(f"opens in {statistics.median(seconds_to_open(lab, env) for _ in range(5)):.2f} s")
        application = start_qt()
        window = MainWindow(Workspace(lab.unit))
        window.show()
        gc.freeze()
        pause(0.5)
        bear(window, lab, "a million lines", "for n in $(seq 100); do seq 10000; sleep 0.02; done")
        bear(window, lab, "100,000 files", "seq 100000 | split -a 5 -d -l 1")
        window.close()
        application.shutdown()
