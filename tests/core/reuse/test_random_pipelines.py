"""A modified repeat must give what a plain run of the changed experiment gives."""

import random

import pytest

from tests.support.effort import seeds, slow_after
from tests.support.pipelines import SHELLS, backend_for, change, contents, lay_out, pipeline

SEEDS = seeds(6)
# Every program and input is packed, so that any changed path can be taken.
WARM_UP = "for t in sort tac nl cksum head wc rev cat cp mv ln rm sed chmod ls stat grep mkdir bash dash /bin/echo /usr/bin/test; do env $t --version; done < /dev/null > /dev/null 2>&1"


@pytest.mark.parametrize("seed", slow_after(2, SEEDS))
def test_a_modified_repeat_is_never_stale(lab, seed):
    chance, files = random.Random(seed), pipeline(seed)
    command = [SHELLS[seed % 2], "-c", f"{WARM_UP}\n. ./run.sh"]
    lay_out(lab, files)
    runs = [(lab.unit.audit(command, cwd=lab.work, env=lab.env, include=["."]), files, {})]
    for turn in range(3):
        parent, files, env = chance.choice(runs)
        gifts = change(chance, files)
        variables = {"N": str(turn)} if chance.random() < 0.1 else {}
        files, env = files | gifts, env | variables
        lay_out(lab, files)
        plain = lab.call(command, env=env)
        expected = contents(lab.work / "out")

        lay_out(lab, files)
        edits = lab.top / f"edits{turn}"
        lab.unit.checkout(parent, edits)
        for name, text in gifts.items():
            (edits / name).unlink(missing_ok=True) if text is None else (edits / name).write_text(
                text
            )
        again = lab.unit.commit(
            edits,
            env=variables,
            args=command[1:],
            backend=backend_for(seed + turn),
            out=lab.top / f"{turn}",
        )
        assert (again.exit_code, again.stdout) == (plain.returncode, plain.stdout)
        assert contents(lab.top / f"{turn}" / "out") == expected
        assert any(process.reused for process in again.processes) or variables
        runs.append((again, files, env))
