"""The plain run, Scicase and its peers in turn, on five workloads. Prints Markdown tables.

python -m tests.benchmarks.speed [--rounds N] [--tools plain,scicase] [WORKLOAD…]
"""

import argparse
import os
import shutil
import signal
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from tests.benchmarks.contenders import CONTENDERS
from tests.benchmarks.measuring import TOP, WORKLOADS, environment, measure, prepared

# The peers are slow, and so far off that noise cannot change the order. Ours get twice the turns.
TURNS = "plain,floor,scicase,reprozip,plain,floor,scicase,sciunit"


def bytes_in(path):
    files = [path] if path.is_file() else path.rglob("*")
    return sum(file.lstat().st_size for file in files if file.is_file() and not file.is_symlink())


def one_turn(contender, work, wanted, watch_memory):
    """Yield the name and the cost of each command that works, and after the audit the size."""
    home = TOP / "home"
    shutil.rmtree(home, ignore_errors=True)
    shutil.copytree(TOP / "warm-home", home)
    env = environment(home)
    if contender.before:
        measure(contender.before, work, env)
    for place, (name, argv) in enumerate(contender.commands.items()):
        shutil.rmtree(work / "out", ignore_errors=True)
        root = home / contender.result if place and contender.result else Path("/")
        result = root / work.relative_to("/") / "out/result.csv"
        result.unlink(missing_ok=True)
        os.sync()  # Or one command would pay for the last one's writes.
        time.sleep(0.5)
        try:
            cost = measure(argv, work, env, watch_memory)
        except subprocess.CalledProcessError as error:
            said = error.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            print(f"{work.name}, {name}: fails: {said}", file=sys.stderr)
            continue
        if (place and not contender.result) or (result.exists() and result.read_bytes() == wanted):
            yield name, cost, 0 if place else bytes_in(home / contender.store)
        else:
            print(f"{work.name}, {name}: fails: not the plain run's result", file=sys.stderr)


def compare(workload, tools, rounds):
    """The first round warms the caches and watches memory. The others are timed.

    A tool that is named twice has two turns in each of those.
    """
    work = prepared(workload)
    (TOP / "warm-home").mkdir(exist_ok=True)
    measure(["./run.sh"], work, environment(TOP / "warm-home"))
    wanted = (work / "out/result.csv").read_bytes()
    seconds, memory, stored = defaultdict(list), {}, {}
    for turn in range(rounds + 1):
        for tool in tools if turn else dict.fromkeys(tools):
            for name, cost, size in one_turn(CONTENDERS[tool], work, wanted, not turn):
                print(f"{workload}, {name}: {cost.seconds:.2f} s", file=sys.stderr)
                if turn:
                    seconds[name].append(cost.seconds)
                else:
                    memory[name] = f"{cost.peak_bytes / 1e6:.0f}"
                    stored[name] = f"{size / 1e6:.1f}" if size and CONTENDERS[tool].store else None
    plain = statistics.median(seconds.pop("plain"))
    times = {name: f"{statistics.median(found) / plain:.2f}" for name, found in seconds.items()}
    return {"plain": f"{plain:.1f} s", **times}, memory, stored


def print_table(title, names, columns):
    print(f"\n| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name in names:
        cells = [column.get(name, "fails") for column in columns.values()]
        if any(cells):
            print(f"| {name} | {' | '.join(cell or '' for cell in cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--tools", default=TURNS)
    parser.add_argument("workloads", nargs="*", default=WORKLOADS)
    asked = parser.parse_args()
    # A shell's & ignores SIGINT, children inherit that, and reprounzip then refuses to run.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    turns = asked.tools.split(",")
    turns = turns if "plain" in turns else ["plain", *turns]
    found = {workload: compare(workload, turns, asked.rounds) for workload in asked.workloads}
    tools = list(dict.fromkeys(turns))
    names = [name for tool in tools for name in CONTENDERS[tool].commands]
    audits = [next(iter(CONTENDERS[tool].commands)) for tool in tools]
    for place, (title, rows) in enumerate(
        {"Time": names, "Peak memory, MB": names, "Stored, MB": audits}.items()
    ):
        print_table(title, rows, {workload: tables[place] for workload, tables in found.items()})
