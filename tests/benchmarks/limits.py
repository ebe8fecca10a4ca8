"""Start-up times, the cost of auditing again, and how time and memory grow.

python -m tests.benchmarks.limits [start_up|again|one_file|tenfold…]
"""

import contextlib
import os
import shutil
import statistics
import sys
import time
from unittest import mock

import scicase
from scicase.store.writer import Writer
from tests.benchmarks.measuring import TOP, WORKLOADS, environment, measure, prepared
from tests.support.lab import PYTHON, SCICASE, container_of

HOME = TOP / "home"
STORE = HOME / ".local/share/scicase"


def empty_store():
    shutil.rmtree(STORE, ignore_errors=True)
    HOME.mkdir(parents=True, exist_ok=True)
    os.sync()


def run(words, work=TOP, watch_memory=False):
    return measure([SCICASE, *words], work, environment(HOME), watch_memory)


def start_up():
    def median(*words):
        return f"{statistics.median(run(words).seconds for _ in range(15)) * 1000:.0f} ms"

    empty_store()
    yield "`--help`", median("--help")
    yield "`exec -- true`", median("exec", "--", "true")
    yield "`list`", median("list")
    unit = scicase.open(home=STORE)
    first = unit.run("e1")
    while len(unit.runs()) < 1000:
        for _ in range(5):
            unit.extract(first, only=["true"])
    yield "`list` with 1,000 runs", median("list")


def again():
    for workload in WORKLOADS:
        work = prepared(workload)
        empty_store()
        unit, sizes = scicase.open(home=STORE), []
        for _ in range(2):
            shutil.rmtree(work / "out", ignore_errors=True)
            with _files_read() as opened:
                audit = unit.audit(["./run.sh"], cwd=work, env=environment(HOME))
            sizes.append(scicase.disk_usage(home=STORE).stored)
        known = {os.fsencode(e.path) for e in container_of(audit).entries if e.stored}
        yield (
            f"`{workload}` audited again",
            f"adds {(sizes[1] - sizes[0]) / 1e6:.2f} MB, reads {len(known & opened)} known files",
        )


@contextlib.contextmanager
def _files_read():
    """The paths of the files whose bytes go to the store."""
    paths, put_file = set(), Writer.put_file

    def noting(writer, descriptor, *more, **options):
        paths.add(os.readlink(b"/proc/self/fd/%d" % descriptor))
        return put_file(writer, descriptor, *more, **options)

    with mock.patch.object(Writer, "put_file", noting):
        yield paths


def one_file():
    for count in (1000, 1_000_000):
        empty_store()
        loop = f"import os\nfor _ in range({count}): os.close(os.open('/etc/passwd', 0))"
        cost = run(["exec", PYTHON, "-c", loop], watch_memory=True)
        stored = scicase.disk_usage(home=STORE).stored
        yield (
            f"One file opened {count:,} times",
            f"{stored:,} bytes stored, {cost.peak_bytes / 1e6:.0f} MB of memory",
        )


def tenfold():
    costs = []
    for work in (prepared("watershed"), prepared("watershed", 10)):
        empty_store()
        shutil.rmtree(work / "out", ignore_errors=True)
        os.sync()
        time.sleep(1)
        costs.append(run(["exec", "./run.sh"], work, watch_memory=True))
    small, large = costs
    yield (
        "`watershed` at ten times its size",
        f"{large.seconds / small.seconds:.1f} times the time, {large.peak_bytes / 1e6:.0f} MB",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start_up, again, one_file, tenfold)}
    print("\n| | |\n|---|---|")
    for name in sys.argv[1:] or parts:
        for row in parts[name]():
            print(f"| {' | '.join(row)} |", flush=True)
