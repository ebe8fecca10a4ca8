"""Each case runs plainly, is audited, loses its folder, and is repeated on both back ends.

The audit and the repeat must give the plain run's output and status, the repeat must leave the
original folder alone, and the verdict must be `repeatable`, on graphs of the same shape. So must a
repeat that reuses what steps it can.
"""

import os
import platform
import tomllib
from pathlib import Path

import pytest

from tests.support.effort import has_turn

CASES = {
    name: case
    for file in sorted(Path(__file__).parent.glob("*.toml"))
    for name, case in tomllib.loads(file.read_text(encoding="utf-8")).items()
}
# How far a worker gets before it is ended, and what git must read again, depend on timing.
SHAPE_VARIES = {"process-pool", "git-history"}
BACKENDS = "namespace", "redirect"
PLACES = {name: place for place, name in enumerate(CASES)}
TURNS = [(name, "ordinary") for name in CASES]
TURNS += [(name, "root") for name in CASES if os.geteuid() == 0 and has_turn(PLACES[name], 10)]


def prepare(lab, case):
    lab.empty()
    lab.shell(case.get("setup", ""))
    lab.call(["tee", "experiment.sh"], stdin=case["run"].encode() + b"\n")


def outcome(done):
    return done.returncode, done.stdout


def marked(name, user):
    """A fifth of the cases are in the quick tier, and those that need a tool never are."""
    tools = CASES[name].get("needs", [])
    marks = [pytest.mark.needs(*tools)] if tools else []
    if "gcc-m32" in tools and platform.machine() != "x86_64":
        marks.append(pytest.mark.skip(reason="32-bit x86 programs need an x86-64 machine"))
    if user == "root" or not has_turn(PLACES[name], 5):
        marks.append(pytest.mark.slow)
    return pytest.param(name, user, marks=marks)


@pytest.mark.parametrize(("name", "user"), [marked(*turn) for turn in TURNS])
def test_case(make_lab, name, user):
    case, lab = CASES[name], make_lab(ordinary=user == "ordinary")
    command = ["bash", "experiment.sh", *case.get("arguments", [])]
    given = {"env": case.get("env"), "stdin": case.get("stdin", "").encode()}
    prepare(lab, case)
    plain = lab.call(command, **given)
    prepare(lab, case)
    audit = lab.cli("exec", "--", *command, **given)
    lab.empty()
    lab.shell(case.get("between", ""))
    assert outcome(audit) == outcome(plain), audit.stderr
    assert b"Warning:" not in audit.stderr

    before = sorted(lab.work.iterdir())
    for backend in BACKENDS:
        repeat = lab.cli(
            "repeat", "e1", "--backend", backend, cwd=lab.top, env=case.get("repeat_env")
        )
        assert outcome(repeat) == outcome(plain), repeat.stderr
        assert b" is repeatable" in repeat.stderr
        assert b"Warning:" not in repeat.stderr
        assert b"are isomorphic" in repeat.stderr or name in SHAPE_VARIES, repeat.stderr
    if not case.get("needs_tracer") and has_turn(PLACES[name] + 1, 4):
        fast = lab.cli("repeat", "e1", "--fast", "--check", cwd=lab.top)
        assert outcome(fast) == (0, plain.stdout), fast.stderr
    if not case.get("needs_tracer") and has_turn(PLACES[name], 3):
        edited = lab.top / "edited.sh"
        edited.write_text(case["run"] + "\n# Its steps can now be reused.\n")
        gift, backend = (
            f"{lab.work}/experiment.sh={edited}",
            BACKENDS[(PLACES[name] + (user == "root")) % 2],
        )
        modified = lab.cli("repeat", "e1", "--give", gift, "--backend", backend, cwd=lab.top)
        assert outcome(modified) == outcome(plain), modified.stderr
        assert b"is reproducible" in modified.stderr
    assert sorted(lab.work.iterdir()) == before
