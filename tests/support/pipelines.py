"""Seeded pipelines of small steps, and changes to them."""

import os
import random
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.effort import slow_after
from tests.support.lab import PYTHON

INPUTS = ["in/a", "in/b", "in/c", "list/1", "list/2", "flag", "mode"]
MADE = ["out/p", "out/q", "out/r", "out/s", "out/d/t"]
ABSENT = ["maybe", "list/3"]
# Each reads all its input, or a closed pipe would stop its sender by chance.
FILTERS = ["sort", "tac", "nl", "cksum", "sed -n 1,2p", "wc -l", "rev"]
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
PROGRAMS = (
    "sort tac nl cksum head wc rev cat cp mv ln rm sed chmod ls stat grep mkdir bash dash "
    "/bin/echo /usr/bin/test"
)
OLD = 1_600_000_000  # The time of each file that no change has touched.


class Kind(NamedTuple):
    """A way, other than plain reads and writes, in which a step can depend on something."""

    bodies: tuple[str, ...]
    warm_up: str = ""  # It uses all the programs that the bodies use.
    inputs: tuple[str, ...] = ()  # More files for a change to choose from.
    set_up: str = ""  # Done before the run, without Scicase.


_PYTHON = f"{PYTHON} -S"
_GIT = "git -c user.name=a -c user.email=a@example.org"
KINDS = {
    "bytecode": Kind(
        (f"{_PYTHON} main.py {{f}} > {{g}}", f"{_PYTHON} main.py {{f}} | {{t}} >> {{g}}"),
        f'{_PYTHON} -c \'import warnings, linecache, traceback; warnings.warn("a"); open("flag"); 1/0\'',
        ("model.py",),
        f"{_PYTHON} -c 'import model'; touch -d @{OLD} __pycache__/*",
    ),
    "links": Kind(
        (
            "{t} twins/a > {g}",
            "cat twins/b {f} > {g}",
            "{t} < twins/c >> {g}",
            "cat twins/* | {t} > {g}",
        ),
        inputs=("twins/a", "twins/b", "twins/c", "twins/d"),
        set_up="mkdir objects; mv twins/a objects/1; ln -sf ../objects/1 twins/a;"
        "ln -sf ../objects/1 twins/b; ln -f twins/c twins/d",
    ),
    "mappings": Kind(
        ("$SHARE map {f} {g}", "$SHARE mark {g}", "cp {f} {g}; $SHARE mark {g}; {t} {g} > {k}"),
        "$SHARE",
    ),
    "locks": Kind(
        (
            "exec 9< $(grep -q 1 flag && echo mode || echo flag); flock 9; "
            "flock -n mode {t} {f} 9<&- > {g}; exec 9<&-",
            "flock -s $(grep -q 2 mode && echo mode || echo flag) flock -n mode {t} {f} > {g}",
            "flock out/lock {t} {f} >> {g}",
        ),
        "flock --version",
    ),
    "system-v": Kind(
        (
            "$SHARE put $KEY {f}; $SHARE get $KEY > {g}",
            "$SHARE send $KEY {f}; {t} {h} > {k}; $SHARE receive $KEY >> {g}",
        ),
        "$SHARE",
    ),
    "ages": Kind(
        (
            "if /usr/bin/test in/a -nt stamp; then {t} {f}; else {u} {h}; fi > {g}",
            "find in list -type f -newer stamp | sort > {g}",
            "cp -p in/b {g}; bash -c 'cat {g}; test {g} -nt stamp && echo new' > {k}",
            "dash -c 'cat in/c stamp; test in/c -nt stamp && echo new' >> {g}",
        ),
        "find --version",
        set_up=f"echo > stamp; touch -d @{OLD + 1} stamp",
    ),
    "failures": Kind(
        (
            "{t} maybe > {g}; echo $? >> {k}",
            "dash -c '{t} {f}; grep -q 3 {h} || exit 3' > {g} || echo failed >> {g}",
            "dash -c '{t} {f}; grep -q 2 flag || kill -9 $$' > {g}; echo $? > {k}",
            "grep 1 {f} > {g} && {t} {h} > {k}",
        )
    ),
    # It comes last, so that it commits what the others set up.
    "git": Kind(
        (
            "git status --porcelain -uno > {g}",
            "git describe --always --dirty >> {g}",
            "git diff --stat -- in list > {g}",
            "if git diff --quiet in/a flag; then {t} {f}; else {u} {h}; fi > {g}",
        ),
        "git --version",
        set_up=f"git init -q --template=; git add .; GIT_AUTHOR_DATE=@{OLD} "
        f"GIT_COMMITTER_DATE=@{OLD} {_GIT} commit -qm one",
    ),
}
_MAIN = "import sys, model\nprint(model.scale(len(open(sys.argv[1]).read())))\n"


def kinds_of(seed):
    """Two kinds, so that they meet. Eight seeds in a row have them all."""
    names = list(KINDS)
    first = names.pop(seed % len(names))
    return first, names[(seed + seed // len(KINDS)) % len(names)]


def cases(seeds, quick):
    """Seeds for `parametrize`, of which the `quick` first that need no tool are in the quick tier."""
    plain = [seed for seed in seeds if "git" not in kinds_of(seed)]
    with_git = [pytest.param(s, marks=pytest.mark.needs("git")) for s in seeds if s not in plain]
    return [*slow_after(quick, plain), *with_git]


def numbers(chance):
    return "".join(f"{chance.randint(0, 3)}\n" for _ in range(chance.randint(1, 5)))


def module(chance):
    """All are of one size, which is half of what Python checks its bytecode by."""
    return f"def scale(x):\n    return x * 60 // {chance.randint(0, 6)}\n"


class Pipeline:
    """Its `files` are texts by path."""

    def __init__(self, seed):
        self._kinds = [KINDS[name] for name in kinds_of(seed)]
        self._inputs = [name for kind in self._kinds for name in kind.inputs]
        chance = random.Random(seed)
        self.files = {name: self._text(chance, name) for name in [*INPUTS, *self._inputs]}
        self.files["main.py"] = _MAIN
        if "twins/a" in self.files:
            self.files |= {"twins/b": self.files["twins/a"], "twins/d": self.files["twins/c"]}
        lines = ["mkdir -p out/d", *(f"cp in/{chance.choice('abc')} {name}" for name in MADE)]
        for n in range(12):
            if chance.random() < 0.5:
                self.files[f"step{n}.sh"] = "".join(
                    f"{self._line(chance, n)}\n" for _ in range(chance.randint(1, 2))
                )
                redirection = chance.choice(["", "", f" > out/log{n}", " >> out/log"])
                lines.append(f"{chance.choice(SHELLS)} step{n}.sh{redirection}")
            else:
                lines.append(self._line(chance, n))
        self.files["run.sh"] = "\n".join(lines) + "\n"

    def _text(self, chance, name):
        return module(chance) if name.endswith(".py") else numbers(chance)

    def _line(self, chance, n):
        f, h = (chance.choice(INPUTS[:3] + MADE) for _ in "fh")
        g, k = chance.sample([name for name in MADE if name not in (f, h)], 2)
        t, u = chance.sample(FILTERS, 2)
        bodies = chance.choice(self._kinds).bodies if chance.random() < 0.4 else BODIES
        return chance.choice(bodies).format(f=f, h=h, g=g, k=k, t=t, u=u, n=n)

    def warm_up(self):
        """A command that has every program packed, so that any changed path can be taken."""
        uses = [f"for t in {PROGRAMS}; do env $t --version; done"]
        uses += [kind.warm_up for kind in self._kinds if kind.warm_up]
        return f"{{ {'; '.join(uses)}; }} < /dev/null > /dev/null 2>&1"

    def change(self, chance, earlier):
        """Other contents for some files, or None to remove one."""
        files, gifts = self.files | earlier, {}
        scripts = [name for name in files if name.endswith(".sh")]
        for _ in range(chance.choice([1, 1, 2])):
            name = chance.choice([*INPUTS * 2, *ABSENT, *self._inputs * 3, *scripts])
            if name in scripts:
                lines = files[name].splitlines()
                lines.insert(chance.randint(0, len(lines)), self._line(chance, 99))
                gifts[name] = "\n".join(lines) + "\n"
            else:
                text = self._text(chance, name)
                while text == files.get(name):  # The same bytes would be no change, and not newer.
                    text = self._text(chance, name)
                gifts[name] = None if name == "list/1" else text
        return gifts

    def lay_out(self, lab, changes=None):
        """Make the work folder anew, as a user would leave it after those changes."""
        lab.empty()
        write_files(lab.work, self.files)
        for name in self.files:
            os.utime(lab.work / name, (OLD, OLD))
        set_ups = [kind.set_up for kind in KINDS.values() if kind in self._kinds and kind.set_up]
        if set_ups:
            lab.shell("\n".join(set_ups))
        write_files(lab.work, changes or {})


def write_files(folder, files):
    """Each is a new file, as most editors make it, so that no other name for it changes."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).unlink(missing_ok=True)
        if text is not None:
            (folder / name).write_text(text)


@pytest.fixture(scope="session")
def _share(tmp_path_factory):
    program = tmp_path_factory.mktemp("share") / "share"
    subprocess.run(["gcc", "-o", program, Path(__file__).with_name("share.c")], check=True)
    return program


@pytest.fixture
def pipeline_lab(lab, _share):
    """With the variables that the pipelines use. A part of one may leave a System V object."""
    key = str(0x5C000000 + os.getpid())
    lab.env |= {"SHARE": str(_share), "KEY": key}
    yield lab
    for verb in ("get", "receive"):
        lab.call([_share, verb, key])


def contents(folder):
    """Of the files and links below a folder, with the right to execute, or where they lead."""
    paths = (os.path.join(top, name) for top, _, names in os.walk(folder) for name in names)
    found = {}
    for path in paths:
        if os.path.islink(path):
            target = os.path.join(os.path.dirname(path), os.readlink(path))
            found[os.path.relpath(path, folder)] = os.path.relpath(target, folder)
        else:
            with open(path, "rb") as file:
                found[os.path.relpath(path, folder)] = file.read(), os.access(path, os.X_OK)
    return found


def backend_for(seed):
    """Each goes with either shell."""
    return ("namespace", "redirect")[seed // 2 % 2]
