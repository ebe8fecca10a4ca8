"""An X server with a window manager, and a person at its pointer and keyboard."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from tests.support.lab import wait_until

CHECKOUT = Path(__file__).parents[2]


@contextlib.contextmanager
def _running(start):
    with start as child:
        try:
            yield child
        finally:
            child.terminate()


@contextlib.contextmanager
def display(size):
    number, told = os.pipe()
    server = [
        "Xvfb",
        "-displayfd",
        str(told),
        "-nolisten",
        "tcp",
        "-noreset",
        "-screen",
        "0",
        f"{size}x24",
    ]
    with _running(subprocess.Popen(server, pass_fds=[told], stderr=subprocess.DEVNULL)):
        os.close(told)
        with open(number) as file:
            yield {"DISPLAY": f":{file.readline().strip()}"}


@contextlib.contextmanager
def person_at(lab, size, shots, **more_env):
    with display(size) as env, _running(lab.start(["openbox"], env=env)):
        wait_until(lambda: lab.call(["xdotool", "get_num_desktops"], env=env).returncode == 0)
        command = [sys.executable, "-m", "tests.support.watched_window"]
        with _running(
            lab.start(command, env=env | {"PYTHONPATH": str(CHECKOUT)} | more_env, stderr=None)
        ) as window:
            yield Person(lab, env, window, shots)


class Person:
    def __init__(self, lab, env, window, shots):
        self._lab, self._env, self._window, self._shots = lab, env, window, Path(shots)
        self.clicks = 0

    def see(self, screenshot=""):
        self._window.stdin.write(f"{screenshot}\n".encode())
        self._window.stdin.flush()
        return json.loads(self._window.stdout.readline())

    def wait_for(self, condition):
        def is_ready():
            facts = self.see()
            return facts["calm"] and condition(facts)

        try:
            wait_until(is_ready)
        except AssertionError:
            raise AssertionError(self.see(self._shots / "stuck.png")) from None
        return self.see()

    def read(self, words):
        return self.wait_for(lambda facts: words in facts["text"] and not facts["busy"])

    def do(self, *words):
        self._lab.call(["xdotool", *map(str, words)], env=self._env).check_returncode()
        time.sleep(0.15)

    def click(self, name):
        self.clicks += 1
        self.wait_for(lambda facts: name in facts["spots"])
        time.sleep(0.1)  # For a window that has just appeared to be placed.
        self.do("mousemove", *self.see()["spots"][name], "click", 1)

    def type(self, text):
        self.wait_for(lambda facts: True)
        self.do("type", "--delay", 4, text)

    def answer_file_dialog(self, path):
        self.wait_for(lambda facts: facts["dialog"])
        self.type(str(path))
        time.sleep(0.3)  # Its list of completions comes late, and may take the first Enter.
        for _ in range(2):
            if self.see()["dialog"]:
                self.do("key", "Return")
                time.sleep(0.3)
        self.wait_for(lambda facts: not facts["dialog"])

    def look(self, name):
        self.wait_for(lambda facts: True)
        self.do("mousemove", 0, 0)
        facts = self.see(self._shots / f"{name}.png")
        assert (facts["clipped"], facts["fits"]) == ([], True), name
        return facts
