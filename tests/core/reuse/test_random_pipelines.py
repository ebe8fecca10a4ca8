"""A modified repeat must give what a plain run of the changed experiment gives."""

import random

import pytest

from tests.support.effort import seeds
from tests.support.pipelines import SHELLS, Pipeline, backend_for, cases, contents, write_files


@pytest.mark.parametrize("seed", cases(seeds(8), quick=1))
def test_a_modified_repeat_is_never_stale(pipeline_lab, seed):
    lab, chance, pipeline = pipeline_lab, random.Random(seed), Pipeline(seed)
    command = [SHELLS[seed // 8 % 2], "-c", f"{pipeline.warm_up()}\n. ./run.sh"]
    pipeline.lay_out(lab)
    runs = [(lab.unit.audit(command, cwd=lab.work, env=lab.env, include=["."]), {}, {})]
    for turn in range(3):
        parent, changes, env = chance.choice(runs)
        gifts = pipeline.change(chance, changes)
        variables = {"N": str(turn)} if chance.random() < 0.1 else {}
        changes, env = changes | gifts, env | variables
        pipeline.lay_out(lab, changes)
        plain = lab.call(command, env=env)
        expected = contents(lab.work / "out")

        out = lab.top / f"{turn}"
        options = {"env": variables, "backend": backend_for(seed + turn), "out": out}
        only_replaces = None not in gifts.values() and gifts.keys() <= pipeline.files.keys()
        if only_replaces and chance.random() < 0.5:
            given = {name: text.encode() for name, text in gifts.items()}
            again = lab.unit.repeat(parent, give=given, **options)
        else:
            edits = lab.top / f"edits{turn}"
            lab.unit.checkout(parent, edits)
            write_files(edits, gifts)
            again = lab.unit.commit(edits, args=command[1:], **options)
        assert (again.exit_code, again.stdout) == (plain.returncode, plain.stdout)
        assert contents(out / "out") == expected
        assert any(process.reused for process in again.processes) or variables
        runs.append((again, changes, env))
