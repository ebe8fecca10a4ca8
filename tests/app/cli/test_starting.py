"""What the command loads and starts before it knows that it needs it."""

import sys

import pytest

from scicase_app.cli.verbs import verbs

CHILDREN = """
import os, subprocess, sys
from scicase_app.cli.main import main
started, real = [], subprocess.Popen.__init__
subprocess.Popen.__init__ = lambda *a, **k: started.append(str(a[1])) or real(*a, **k)
try:
    main()
except SystemExit:
    left = open(f"/proc/self/task/{os.getpid()}/children").read().split()
    tracers = sum("scicase.trace." in s for s in started)
    print("\\n", tracers, len(left), "scicase_app.cli.commands.hub" in sys.modules)
"""


@pytest.mark.parametrize(
    ("words", "tracers"),
    [("exec true", 1), ("repeat e1", 1), ("exec --help", 1), ("repeat e9", 1), ("list", 0)],
)
def test_a_verb_starts_at_most_one_tracer_leaves_none_and_loads_no_other_verb(lab, words, tracers):
    lab.audit("true")
    done = lab.call([sys.executable, "-c", CHILDREN, *words.split()])
    assert done.stdout.split()[-3:] == [b"%d" % tracers, b"0", b"False"], done.stderr


def test_every_verb_goes_by_the_name_that_it_is_listed_under():
    names = verbs.list_commands(None)
    assert [verbs.get_command(None, name).name for name in names] == names
