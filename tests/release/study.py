"""A small study with every kind of run, made through public names alone."""

import shutil
import subprocess
from pathlib import Path

import scicase

TOOLS = ("drive", "upper", "join", "print", "seed", "noise", "bash")
PACKAGES = "lib/python3/site-packages"
FILES = {
    "steps": (
        "bin/upper data.csv upper.csv\n"
        f"bin/join result.csv {PACKAGES}/headings/heading.csv upper.csv\n"
        "bin/print result.csv\n"
        "bin/seed\n"
    ),
    "data.csv": "hare,1\nlynx,2\n",
    "other.csv": "hare,1\nlynx,5\n",
    "unread.txt": "Nothing reads this.\n",
    "paper.txt": "A paper.\n",
    f"{PACKAGES}/headings/heading.csv": "animal,count\n",
    f"{PACKAGES}/headings-1.2.dist-info/METADATA": "Name: headings\nVersion: 1.2\nLicense: MIT\n",
    f"{PACKAGES}/headings-1.2.dist-info/RECORD": "headings/heading.csv,,\n",
}


def lay_out(work):
    for name, text in FILES.items():
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text(text)
    (work / "bin").mkdir()
    first, *others = (work / "bin" / name for name in TOOLS)
    flags = [
        "-static",
        "-nostdlib",
        "-ffreestanding",
        "-s",
        "-O1",
        "-fno-stack-protector",
        "-fno-ident",
    ]
    subprocess.run(["cc", *flags, Path(__file__).with_name("program.c"), "-o", first], check=True)
    for other in others:
        shutil.copy(first, other)


def record(work):
    """Make the sciunit `study`. Each run has a tag, by which it can be named."""
    unit = scicase.create("study")

    def tagged(tag, run):
        run.annotate(tags=tag)
        return run

    def audit(tag, command, env=None, **options):
        env = {"SEED": "1"} | (env or {})
        return tagged(tag, unit.audit(command.split(), cwd=work, env=env, **options))

    first = audit("audit", "bin/drive steps")
    tagged("exact", unit.repeat(first))
    tagged("partial", unit.repeat(first, only=["join"], downstream=True))
    tagged("given", unit.repeat(first, give={"data.csv": work / "other.csv"}))
    tagged("modified", unit.repeat(first, env={"SEED": "2"}, args=["steps", "again"]))
    tagged("extracted", unit.extract(first, only=["upper"]))
    tagged("repacked", unit.repack(first, add=[work / "unread.txt"]))
    unit.sweep(first, env={"SEED": ["3", "4"]}, jobs=1)
    noisy = audit("noisy", "bin/noise noise.txt", {"API_TOKEN": "not-a-real-token"})
    tagged("differing", unit.repeat(noisy))
    audit("failed", "bin/print absent.txt")

    # The second stage has other bytes at one path than the first, which makes a conflict.
    (work / "data.csv").write_text("wolf,3\n")
    second = audit("second", "bin/join report.csv result.csv data.csv")
    parts = [scicase.Part(first, name="counts"), scicase.Part(second, name="report")]
    tagged("composed", unit.compose(parts, ["counts:result.csv=report:result.csv"]).run)

    first.annotate(note="naïve")
    first.annotate("result.csv", note="of a file")
    first.annotate(2, note="of a process")
    unit.annotate(title="A study", authors="author", licence="MIT", keywords="hares, lynxes")
    unit.attach(work / "paper.txt")
    unit.set_always_run("print", run=first)
    return unit
