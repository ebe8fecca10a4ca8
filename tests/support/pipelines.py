"""Seeded pipelines of small steps, and changes to them."""

import os
import random

INPUTS = ["in/a", "in/b", "in/c", "list/1", "list/2", "flag", "mode"]
MADE = ["out/p", "out/q", "out/r", "out/s", "out/d/t"]
ABSENT = ["maybe", "list/3"]
FILTERS = ["sort", "tac", "nl", "cksum", "head -n 2", "wc -l", "rev"]
# What a step script may do, and what the driver may do itself.
BODIES = [
    "{t} {f} > {g}",
    "{t} < {f} > {g}",
    "{t} {f} >> {g}",
    "{t} {f}",
    "{t} {f} | {u} > {g}",
    "cat {f} {h} | {t} >> {g}",
    "cp {f} {g}",
    "cp {f} tmp{n} && mv tmp{n} {g}",
    "mv {g} {k}",
    "ln -f {g} {k}",
    "cp {f} out/z{n}; ln -sf $PWD/out/z{n} {g}",
    "rm -f {g}",
    "sed -i 1s/^/{n}/ {g}",
    "sort -o {g} {f} {h}",
    "chmod +x {g}",
    "ls list out > {g}",
    "cat list/* > {g}",
    "stat -c '%s %a' {f} > {g}",
    "echo {n} > {g}",
    "echo $N {n} >> {g}",
    "if test -e maybe; then cat maybe; else echo none; fi > {g}",
    "if grep -q 1 flag; then {t} {f}; else {u} {h}; fi > {g}",
    "for i in $(head -n 2 mode); do echo $i; {t} {f}; done > {g}",
    "{{ echo start; {t} {f}; {u} {h}; echo end; }} > {g}",
    "{{ head -n 1; echo then; {t}; }} < {f} > {g}",
    "x=$({t} {f} | head -n 1); /bin/echo $x > {g}",
    "(echo top; {t} {f}) | {u} > {g}",
    "mkdir -p out/w{n}; cp {f} out/w{n}/x; rm -rf out/d; mv out/w{n} out/d",
    "{t} {f} > out/x{n} & {u} {h} > out/y{n}; wait",
    "/usr/bin/test -s {f} && {t} {h}",
]
SHELLS = ["dash", "bash"]


def line(chance, n):
    f, h = (chance.choice(INPUTS[:3] + MADE) for _ in "fh")
    g, k = chance.sample([name for name in MADE if name not in (f, h)], 2)
    t, u = chance.sample(FILTERS, 2)
    return chance.choice(BODIES).format(f=f, h=h, g=g, k=k, t=t, u=u, n=n)


def numbers(chance):
    return "".join(f"{chance.randint(0, 3)}\n" for _ in range(chance.randint(1, 5)))


def pipeline(seed):
    """Its files by path."""
    chance = random.Random(seed)
    files = {name: numbers(chance) for name in INPUTS}
    lines = ["mkdir -p out/d", *(f"cp in/{chance.choice('abc')} {name}" for name in MADE)]
    for n in range(12):
        if chance.random() < 0.5:
            files[f"step{n}.sh"] = "".join(
                f"{line(chance, n)}\n" for _ in range(chance.randint(1, 2))
            )
            redirection = chance.choice(["", "", f" > out/log{n}", " >> out/log"])
            lines.append(f"{chance.choice(SHELLS)} step{n}.sh{redirection}")
        else:
            lines.append(line(chance, n))
    files["run.sh"] = "\n".join(lines) + "\n"
    return files


def change(chance, files):
    """Other contents for some files, or None to remove one."""
    gifts = {}
    for _ in range(chance.choice([1, 1, 2])):
        name = chance.choice([*INPUTS, *ABSENT, *files])
        if name.endswith(".sh"):
            lines = files[name].splitlines()
            lines.insert(chance.randint(0, len(lines)), line(chance, 99))
            gifts[name] = "\n".join(lines) + "\n"
        else:
            gifts[name] = None if name == "list/1" else numbers(chance)
    return gifts


def lay_out(lab, files):
    lab.empty()
    for name, text in files.items():
        (lab.work / name).parent.mkdir(exist_ok=True)
        if text is not None:
            (lab.work / name).write_text(text)


def contents(folder):
    """Of the files and links below a folder, with the right to execute."""
    paths = (os.path.join(top, name) for top, _, names in os.walk(folder) for name in names)
    found = {}
    for path in paths:
        if os.path.islink(path):
            found[os.path.relpath(path, folder)] = os.readlink(path)
        else:
            with open(path, "rb") as file:
                found[os.path.relpath(path, folder)] = file.read(), os.access(path, os.X_OK)
    return found


def backend_for(seed):
    """Each goes with either shell."""
    return ("namespace", "redirect")[seed // 2 % 2]
