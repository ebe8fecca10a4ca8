"""Any choice of steps must give again what it gave, and so must its extract."""

import random

import pytest

from tests.support.effort import seeds, slow_after
from tests.support.pipelines import SHELLS, backend_for, lay_out, pipeline


@pytest.mark.parametrize("seed", slow_after(2, seeds(5)))
def test_any_steps_repeat_alone(lab, seed):
    chance = random.Random(seed)
    lay_out(lab, pipeline(seed))
    run = lab.unit.audit([SHELLS[seed % 2], "run.sh"], cwd=lab.work, env=lab.env)
    lab.empty()
    for count in (1, 2, 4):
        chosen = {
            "only": [p.id for p in chance.sample(run.processes[1:], count)],
            "downstream": chance.random() < 0.3,
        }
        again = (
            lab.unit.repeat(lab.unit.extract(run, **chosen), backend=backend_for(seed))
            if count == 2
            else lab.unit.repeat(run, backend=backend_for(seed), **chosen)
        )
        assert (again.verdict, again.differences, again.warnings) == ("repeatable", (), ()), chosen
        assert again.isomorphic is not False, (chosen, again.first_difference)
