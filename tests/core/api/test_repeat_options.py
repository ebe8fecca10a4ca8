"""Every way to repeat a run takes the same options, and heeds them."""

import inspect
import json

import pytest

import scicase
from scicase.repeat import runner
from scicase.repeat.options import RepeatOptions
from scicase.trace import protocol
from scicase_app.cli.verbs import verbs

CHANGES = {"only", "downstream", "give", "env", "args", "upgrade"}
LEFT_OUT = {  # With the reason why each method lacks them.
    "repeat": set(),
    # A checkout is the change, and a changed run needs the tracer.
    "commit": {"only", "downstream", "give", "upgrade", "fast"},
    # The analogy is the change.
    "analogy": CHANGES | {"fast"},
    # Its own give, env and args take lists. It has a scheduler, and its points print nothing.
    "sweep": {"only", "downstream", "upgrade", "fast", "on", "attach"},
    # It is a first run, on this machine, with nothing to reuse or to compare with.
    "compose": CHANGES | {"fast", "supply", "reuse", "ignore", "on", "allow"},
}
TWO_STEPS = "cat data/in > a; cat other > b; true"


@pytest.mark.parametrize("method", LEFT_OUT)
def test_a_method_and_its_verb_have_every_option_that_makes_sense(method):
    wanted = set(RepeatOptions._fields) - LEFT_OUT[method]
    parameters = inspect.signature(getattr(scicase.Sciunit, method)).parameters
    assert wanted == set(RepeatOptions._fields) & set(parameters)
    defaults = {name: parameters[name].default for name in wanted}
    assert RepeatOptions.of(**defaults) == RepeatOptions()
    spelled = {"no_reuse": "reuse", "arg": "args"}
    flags = {spelled.get(p.name, p.name) for p in verbs.get_command(None, method).params}
    assert wanted - {"attach"} <= flags


def test_a_plan_takes_just_the_options_that_are_passed_to_it():
    everything = RepeatOptions(**dict.fromkeys(RepeatOptions._fields, "set"))
    parameters = set(inspect.signature(scicase.Sciunit.plan).parameters) - {"self", "run"}
    assert set(everything.for_a_plan().keywords()) == parameters


@pytest.fixture
def study(lab):
    lab.shell("mkdir data; echo 1 > data/in; echo 2 > other; echo 3 > new; cp other same")
    lab.audit(TWO_STEPS)
    return lab


def test_commit_takes_the_supply_that_it_asks_for(study):
    study.cli("repack", "e1", "--drop", "data/in")
    study.cli("checkout", "e2", "edit")
    (study.work / "edit/other").write_text("edited\n")
    refused = study.cli("commit", "edit", "--no-reuse")
    assert (refused.returncode, b"--supply FILE" in refused.stderr) == (125, True)
    assert study.cli("commit", "edit", "--no-reuse", "--supply", "data/in").returncode == 0
    assert (study.unit.run().read("a"), study.unit.run().read("b")) == (b"1\n", b"edited\n")


def test_check_passes_the_same_results_after_a_change_that_was_asked_for(study):
    assert study.cli("repeat", "e1", "--env", "UNUSED=1", "--check").returncode == 0
    assert study.unit.run().verdict == "reproducible"
    assert study.cli("repeat", "e1", "--give", "other=new", "--check").returncode == 1
    study.cli("checkout", "e1", "edit")
    (study.work / "edit/notes").write_text("unread")
    assert study.cli("commit", "edit", "--check").returncode == 0


def test_check_fails_a_change_that_nobody_asked_for(lab):
    lab.shell("mkdir data moved; echo 1 > data/in; echo 2 > moved/in")
    lab.audit("wc -l < data/in")
    assert lab.cli("repeat", "e1", "--mount", "moved:data", "--check").returncode == 1
    assert lab.unit.run().verdict == "reproducible"


def test_a_dry_run_heeds_a_mount_as_the_repeat_does(study):
    change = "repeat", "e1", "--give", "other=new"

    def expected(*more):
        plan = json.loads(study.cli(*change, *more, "--dry-run", "--json").stdout)
        return [p["argv"] for p in plan["processes"] if p["expected"] == "reused"]

    assert (expected(), expected("--mount", "data")) == ([["cat", "data/in"]], [])
    assert expected("--mount", "/there:data", "--on", "far") == []
    study.cli(*change, "--mount", "data")
    assert not any(process.reused for process in study.unit.run().processes)
    missing = study.cli(*change, "--mount", "/nonexistent", "--dry-run")
    assert (missing.returncode, b"/nonexistent" in missing.stderr) == (125, True)


def test_trust_is_stored_only_once_a_repeat_has_run(study, make_lab):
    study.unit.export(study.top / "study.sciunit")
    unit = scicase.open(study.top / "study.sciunit", home=make_lab().home)
    with pytest.raises(scicase.NotFoundError):
        unit.repeat("e1", only=["no-such-step"], trust=True)
    with pytest.raises(scicase.UsageError):
        unit.repeat("e1", fast=True, env={"A": "1"}, trust=True)
    unit.sweep("e1", env={"A": [1]}, trust=True, dry_run=True)
    assert not unit.trusted
    assert unit.repeat("e1", backend="redirect", trust=True).verdict == "repeatable"
    assert unit.trusted


def test_the_caller_lends_nothing_to_a_tracer_that_asks_without_leave(study, monkeypatch):
    run_for_real, answers = runner._Repeat.run, []

    def ask_first(repeat, tracer):
        answers.append(repeat.answer(protocol.Borrow(b"/usr/bin/env", b"/usr/bin/env", "name")))
        return run_for_real(repeat, tracer)

    monkeypatch.setattr(runner._Repeat, "run", ask_first)
    assert study.unit.repeat("e1").change is None
    study.unit.repeat("e1", borrow=True)
    assert [answer.done for answer in answers] == [False, True]


def test_an_old_handle_never_reaches_a_new_sciunit_of_its_name(lab):
    old = scicase.create("study")
    scicase.remove("study")
    new = scicase.create("study")
    new.audit(["echo", "private"])
    new.annotate(title="Private")
    assert (old.runs(), old.annotations, old.is_current, new.is_current) == ([], {}, False, True)
    with pytest.raises(scicase.NotFoundError, match="no run yet"):
        old.export(lab.work / "leak.sciunit")
    with pytest.raises(scicase.NotFoundError, match="removed"):
        old.make_current()
    assert not (lab.work / "leak.sciunit").exists()


def test_a_summary_loses_a_secret_however_it_was_worded(study, monkeypatch, make_lab):
    secret = "s3cr3t " * 10  # It gets quoted and cut short.
    monkeypatch.setattr("scicase.repeat.request._summary", lambda *_: f"with {secret[:20]}…")
    study.unit.repeat("e1", only=["other"], env={"API_TOKEN": secret, "MODE": "fast"})
    study.unit.export(study.top / "study.sciunit")
    shared = scicase.open(study.top / "study.sciunit", home=make_lab().home).run("e2")
    assert shared.summary == "only 1 step, API_TOKEN=(withheld), MODE=fast"
