"""Made-up runs of any size and shape, for what needs no tracer."""

import random

from scicase.diagram.sources import Sources
from scicase.record import (
    Container,
    Entry,
    Exec,
    Launch,
    Pipe,
    Process,
    Recorded,
    Results,
    Trace,
    Version,
)

CWD = b"/study"
LIBRARIES = [
    b"/usr/lib/libc.so.6",
    b"/usr/lib/libm.so.6",
    *(
        b"/usr/lib/python3/dist-packages/%s/%d.py" % (p, n)
        for p in (b"numpy", b"yaml")
        for n in range(20)
    ),
]


class Sketch:
    def __init__(self):
        self.processes, self.versions, self.pipes = [], [], []
        self.libraries = [self.file(path) for path in LIBRARIES]

    def file(self, path, writer=None):
        path = path if path.startswith(b"/") else CWD + b"/" + path
        self.versions.append(Version(path, 1, 0o100644, 0, (writer,) if writer else (), None))
        return len(self.versions) - 1

    def process(self, argv, parent, reads=()):
        number = len(self.processes) + 1
        start = Exec(b"/usr/bin/" + argv[0], tuple(argv), 0, CWD, ())
        facts = number, parent, number, tuple(argv), (start,), number, number + 1, 0
        self.processes.append(Process(*facts, tuple(dict.fromkeys(reads)), (), (), (), (0, 0)))
        return number

    def sources(self):
        launch = Launch((b"sh",), CWD, (), (), 0o22, (), (), (), 0, 0, b"host", "x86_64")
        trace = Trace(tuple(self.processes), tuple(self.versions), tuple(self.pipes), (), ((),))
        left = tuple(Entry(v.path, v.mode, 1, 0, 0) for v in self.versions if v.writers)
        run = Recorded(Container(launch, (), (), ()), trace, Results(left, (), "", ""), 0)
        return Sources(run, lambda path: False)


def random_run(seed, steps=None):
    """Processes of a few kinds in a tree, which read what earlier ones wrote."""
    chance, sketch = random.Random(seed), Sketch()
    files = [sketch.file(b"data/in%d.%s" % (n, chance.choice([b"csv", b"py"]))) for n in range(8)]
    sketch.process([b"sh", b"run.sh"], None, [sketch.file(b"run.sh")])
    for n in range(steps or chance.choice([1, 5, 30, 150])):
        parent = chance.choice([1, 1, n + 1, chance.randint(1, n + 1)])
        program = chance.choice([b"sh", b"make", b"sort", b"awk", b"fit", b"tool%d" % (n % 40)])
        reads = chance.sample(files, chance.randint(0, 3)) + chance.sample(sketch.libraries, 3)
        number = sketch.process([program], parent, reads)
        for _ in range(chance.choice([0, 1, 1, 2, 20])):
            name = b"out/%d.%s" % (chance.randint(0, 50 + n), chance.choice([b"txt", b"png"]))
            files.append(sketch.file(name, number))
        if chance.random() < 0.2:
            sketch.pipes.append(Pipe((number - 1,), (number,)))
    return sketch.sources()


def map_reduce(nodes):
    """A driver, and two steps and three files for each of many samples."""
    sketch = Sketch()
    sketch.process([b"sh", b"run.sh"], None, [sketch.file(b"run.sh")])
    made = []
    for n in range(nodes // 5):
        file = sketch.file(b"data/%d.txt" % n)
        for program in (b"clean", b"fit"):
            number = sketch.process([program], 1, [file, *sketch.libraries[:2]])
            file = sketch.file(b"out/%d.%s" % (n, program), number)
        made.append(file)
    sketch.file(b"result.csv", sketch.process([b"merge"], 1, made))
    return sketch.sources()
