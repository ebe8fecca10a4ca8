"""Any choice of steps must give again what it gave, and so must its extract."""

import random

import pytest

from tests.support.effort import seeds
from tests.support.pipelines import SHELLS, Pipeline, backend_for, cases


@pytest.mark.parametrize("seed", cases(seeds(8), quick=2))
def test_any_steps_repeat_alone(pipeline_lab, seed):
    lab, chance = pipeline_lab, random.Random(seed)
    Pipeline(seed).lay_out(lab)
    run = lab.unit.audit([SHELLS[seed // 8 % 2], "run.sh"], cwd=lab.work, env=lab.env)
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
