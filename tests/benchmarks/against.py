"""Times this Scicase and another in turns, which is the only fair way on a noisy machine.

Usage: python -m tests.benchmarks.against OTHER/bin/scicase [ROUNDS [WORKLOAD…]]
"""

import os
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from tests.benchmarks.measuring import TOP, WORKLOADS, environment, measure, prepared
from tests.support.lab import SCICASE

ON_A_WORKLOAD = ("exec ./run.sh", "repeat e1 --check", "repeat e1 --check --fast")
STARTING_UP = ("exec true", "repeat e1", "repeat e1 --env A=1", "list", "show e1", "--help")
START_UP_ROUNDS = 20


def turn(tool, commands, work):
    """The seconds of each command, and the size of the store after the first."""
    with tempfile.TemporaryDirectory(dir=TOP) as home:
        figures = {}
        shutil.copytree(TOP / "against-home", home, dirs_exist_ok=True)
        for command in commands:
            shutil.rmtree(work / "out", ignore_errors=True)
            os.sync()  # Or one command would pay for the last one's writes.
            cost = measure([tool, *command.split()], work, environment(home), watch_memory=False)
            figures[f"{command} (s)"] = cost.seconds
            packs = Path(home).glob(".local/share/scicase/store/packs/*")
            figures.setdefault("store (MB)", sum(pack.stat().st_size for pack in packs) / 1e6)
        return figures


def compare(title, commands, work, other, rounds):
    found = {other: defaultdict(list), SCICASE: defaultdict(list)}
    for number in range(rounds):
        for tool in list(found)[:: -1 if number % 2 else 1]:
            for name, figure in turn(tool, commands, work).items():
                found[tool][name].append(figure)
    for name in found[other]:
        theirs, ours = (statistics.median(figures[name]) for figures in found.values())
        print(f"{title:12} {name:30} {theirs:8.3f} {ours:8.3f} {ours / theirs:6.2f}", flush=True)


def main(other, rounds="3", *workloads):
    warm_home = TOP / "against-home"
    warm_home.mkdir(parents=True, exist_ok=True)
    print(f"{'':43} {'other':>8} {'this':>8} {'ratio':>6}")
    for workload in workloads or ("start-up", *WORKLOADS):
        if workload == "start-up":
            compare(workload, STARTING_UP, TOP, other, START_UP_ROUNDS)
            continue
        work = prepared(workload)
        measure(["./run.sh"], work, environment(warm_home), watch_memory=False)
        compare(workload, ON_A_WORKLOAD, work, other, int(rounds))


if __name__ == "__main__":
    main(*sys.argv[1:])
