"""Diff requests, and live reports."""

import json
import os
import signal

import pytest

import scicase
from scicase_app.text.hub_text import PROPOSITIONS
from tests.support.lab import SCICASE, wait_until


@pytest.mark.slow
def test_each_proposition_needs_its_verdict(alice, bob):
    alice.lab.shell("seq 20 > in")
    alice.audit("sort -n in > out")
    alice.audit("cat /proc/sys/kernel/random/uuid > out")
    alice.push(public=True)
    bob = bob.opening(alice.page)
    runs = {
        "repeats": bob.unit.repeat("e1", fast=True),
        "reproduces": bob.unit.repeat("e1", give={"in": alice.lab.shell("seq 20 | tac")}),
        "fails-to-repeat": bob.unit.repeat("e2", fast=True),
        "fails-to-reproduce": bob.unit.repeat("e1", give={"in": alice.lab.shell("seq 19")}),
    }
    with pytest.raises(scicase.NotFoundError, match="Push it first"):
        bob.hub.propose(runs["repeats"])
    bob.push()
    made = {}
    for fitting, run in runs.items():
        for wrong in PROPOSITIONS.keys() - {fitting}:
            with pytest.raises(scicase.ServiceError, match=f"It is not so.*{run.verdict}"):
                bob.hub.propose(run, proposition=wrong, method="visual")
        made[fitting] = bob.hub.propose(run, proposition=fitting)
    assert made["fails-to-reproduce"].evidence == (
        "Inputs that differ: in.",
        "out differs: Levenshtein similarity 94.1%.",
    )
    target = alice.records()["e1"]["url"]
    refusals = {
        "only a copy": (bob.unit.run("e1"), {}),
        "is proposed": (runs["repeats"], {}),
        "must be described": (runs["repeats"], {"method": "custom"}),
    }
    for words, (run, options) in refusals.items():
        with pytest.raises(scicase.ScicaseError, match=words):
            bob.hub.propose(run, target, **options)
    with pytest.raises(scicase.ServiceError, match="Only alice"):
        bob.hub.answer(made["repeats"], True)

    assert b"is agreed" in alice.cli("hub", "agree", str(made["repeats"].id)).stderr
    assert alice.hub.answer(made["fails-to-repeat"], False, comment="No seed").status == "denied"
    assert [r.awaits_me for r in alice.hub.requests()[:4]] == [True, False, True, False]
    project = alice.server.api(None).get(f"project/pull/alice/{alice.unit.name}").json()
    assert project["agreed"] == dict.fromkeys(PROPOSITIONS, 0) | {"repeats": 1}
    assert "A private record of bob" in alice.server.api(None).get(alice.page).text
    api, theirs = alice.server.api("alice"), bob.records()
    assert api.get(f"record/pull/{theirs['e3']['id']}").status_code == 200
    assert api.get(f"record/pull/{theirs['e1']['id']}").status_code == 404


def test_records_without_a_container_are_judged_by_what_they_state(alice, bob, hub):
    def state(who, output, **more):
        api = hub.api(who.name)
        api.post(f"project/push/{who.unit.name}", json={"public": True})
        facts = {
            "label": "one",
            "program": "./sim",
            "status": "finished",
            "outputs": {"out": output},
        }
        return api.post(f"record/push/{who.unit.name}", json=facts | more).json()["url"]

    target = state(alice, "aa")
    with pytest.raises(scicase.UsageError, match="without a digest"):
        bob.hub.propose(state(bob, None), target)
    with pytest.raises(scicase.ServiceError, match="non-repeatable"):
        bob.hub.propose(state(bob, "bb"), target, proposition="repeats")
    with pytest.raises(scicase.UsageError, match="different kinds"):
        bob.hub.propose(state(bob, "md5:aa"), target)
    swapped = [
        state(who, None, label="two", outputs={f"{top}/a/out": a, f"{top}/b/out": b})
        for who, top, a, b in ((bob, "/b", "11", "22"), (alice, "/home/a", "22", "11"))
    ]
    assert bob.hub.propose(*swapped).proposition == "fails-to-repeat"
    request = bob.hub.propose(state(bob, "AA", program="./other"), target)
    assert alice.hub.answer(request, True).proposition == "reproduces"
    state(bob, "aa", program="./other", notes={"tags": "x"})
    assert bob.hub.requests()[0].status == "agreed"
    state(bob, "cc")
    assert bob.hub.requests()[0].status == "outdated"


@pytest.mark.slow
def test_an_audit_reports_live_and_a_crash_leaves_a_record(alice):
    env = {"SCICASE_HUB_TOKEN": alice.server.tokens["alice"], "API_KEY": "canary-1234567"}
    words = ["exec", "--report", alice.server.url, "--", "sh", "-c"]
    done = alice.lab.cli(*words, "echo 1 > out", "canary-1234567", env=env)
    record = alice.records()["e1"]
    assert f"Reported: {record['url']}".encode() in done.stderr
    assert (record["status"], record["container"], len(record["outputs"])) == ("finished", None, 1)
    assert record["program"] == "sh -c 'echo 1 > out' '(withheld)'"
    alice.push()
    assert alice.records()["e1"]["id"] == record["id"]

    with alice.lab.start([SCICASE, *words, "sleep 100"], env=env) as audit:
        wait_until(lambda: "e2" in alice.records())
        assert alice.records()["e2"]["status"] == "running"
        os.killpg(audit.pid, signal.SIGKILL)
    alice.server.sql(
        "UPDATE hub_record SET silent_after = '2020-01-01' WHERE silent_after IS NOT NULL"
    )
    assert alice.records()["e2"]["status"] == "crashed"

    refused = alice.lab.cli(*words, "touch ran", env={"SCICASE_HUB_TOKEN": "sch_wrong"})
    alice.lab.cli("exec", "--report", alice.server.url, "no-such-program", env=env)
    assert alice.records().keys() == {"e1", "e2"}
    assert (refused.returncode, (alice.lab.work / "ran").exists()) == (125, False)


@pytest.mark.slow
def test_a_sender_cannot_set_a_difference_aside(alice, bob):
    script = "cat /proc/sys/kernel/random/uuid > out"
    alice.lab.env["API_KEY"] = "canary-1234567"
    alice.audit(script)
    alice.audit("echo 1 > out")
    alice.push(public=True)
    bob.lab.env = alice.lab.env
    own = bob.audit(script, exclude=["out"])
    bob.push()
    assert bob.hub.propose(own, f"alice/{alice.unit.name}/e1").proposition.startswith("fails")

    bob = bob.opening(alice.page)
    keyed = bob.unit.repeat("e2", env={"API_KEY": "another-1234567"})
    bob.push()
    request = bob.hub.propose(keyed)
    assert (request.verdict, request.evidence[0]) == (
        keyed.verdict,
        "It was given its own API_KEY.",
    )
    with pytest.raises(scicase.UsageError, match="True or False"):
        alice.hub.answer(request, "no")

    api = alice.server.api("alice")
    assert json.loads(api.get(f"record/offer/{request.record}").content)[1] != alice.unit.uuid
    alice.hub.answer(request, False)
    assert api.get(f"record/offer/{request.record}").status_code == 404


@pytest.mark.slow
def test_the_button_keeps_a_senders_private_record_private(alice, bob, hub):
    bob.audit("echo 1 > out")
    bob.push(public=True)
    alice = alice.opening(bob.page)
    run = alice.unit.repeat("e1", args=["-c", "echo canary > out"])
    alice.push()
    pages = hub.pages("bob")
    job = pages.post(f"{alice.hub.propose(run).record_url}/repeat").headers["Location"]
    wait_until(lambda: "The new record" in pages.get(job).text)
    assert list(bob.records()) == ["e1"]
    assert (
        hub.api(None).get("search", params={"q": f"canary {bob.unit.name}"}).json()["records"] == []
    )
    made = hub.api("bob").get(f"record/display/{bob.unit.name}-of-alice").json()["records"]
    assert [record["made_here"] for record in made] == [True, False]
