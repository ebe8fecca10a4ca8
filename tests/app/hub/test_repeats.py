"""Repeats that a hub makes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import scicase
from tests.support.lab import descendants, is_running, wait_until


@pytest.fixture
def on_hub(monkeypatch):
    def repeat(who, run, **options):
        monkeypatch.setenv("SCICASE_HUB_TOKEN", who.server.tokens[who.name])
        return who.unit.repeat(run, on=who.server.url, **options)

    return repeat


def test_a_repeat_runs_in_the_sandbox_and_comes_back(alice, bob, on_hub):
    bob.lab.shell("seq 3 > in")
    run = bob.audit("tac in | tee out; echo said >&2; grep -c : /proc/net/dev > cards")
    done = bob.cli("repeat", "e1", "--on", "hub", "--ignore", "cards", "--check")
    assert (done.returncode, done.stdout, done.stderr[:5]) == (0, b"3\n2\n1\n", b"said\n")
    again = bob.unit.run()
    assert (again.backend, again.isomorphic, again.read("cards")) == ("namespace", True, b"1\n")
    changed = on_hub(bob, run, give={"in": b"a\nb\n"})
    assert (changed.kind, changed.read("out")) == ("modified", b"b\na\n")
    assert bob.server.api("bob").get(f"project/pull/{bob.unit.name}").status_code == 404
    for options in (
        {"network": True},
        {"borrow": True},
        {"mount": ["/etc"]},
        {"backend": "redirect"},
    ):
        with pytest.raises(scicase.UsageError, match="only in its sandbox"):
            on_hub(bob, run, **options)
    with pytest.raises(scicase.ServiceError, match="may not repeat"):
        on_hub(alice, alice.audit("true"))


@pytest.mark.slow
def test_limits_end_a_repeat_and_a_restart_loses_none(own_hub, person, on_hub):
    own_hub.start().add("bob", may_repeat=True)
    bob = person("bob", own_hub)
    run = bob.audit('sleep 0; head -c1 /dev/zero | tail -c1; eval "$MORE"')
    with pytest.raises(scicase.ServiceError, match="does not repeat"):
        on_hub(bob, run)
    own_hub.kill()
    limits = "--allow-repeats", "--repeat-memory=300MB", "--repeat-disk=50MB"
    own_hub.start(*limits)
    beyond = {
        "300 MB of memory": "head -c 900M /dev/zero | tail -c 900M | sleep 100",
        "50 MB of disk": "head -c 60M /dev/zero > /dev/shm/big; sleep 100",
    }
    for words, more in beyond.items():
        with pytest.raises(scicase.ServiceError, match=f"more than {words}"):
            on_hub(bob, run, env={"MORE": more}, reuse=False)

    printed = bytearray()
    control = scicase.Control(on_output=lambda stream, data: printed.extend(data))
    with ThreadPoolExecutor() as pool:
        slow = {"env": {"MORE": "echo begun; sleep 100"}, "reuse": False}
        waiting = pool.submit(on_hub, bob, run, **slow, control=control)
        wait_until(lambda: b"begun" in printed)
        control.stop()
        assert waiting.result().status == "interrupted"

        printed.clear()
        control = scicase.Control(on_output=lambda stream, data: printed.extend(data))
        waiting = pool.submit(on_hub, bob, run, **slow, control=control)
        wait_until(lambda: b"begun" in printed)
        cell = descendants(own_hub.process.pid)
        own_hub.kill()
        wait_until(lambda: not any(map(is_running, cell)))
        own_hub.start(*limits, "--repeat-seconds=1")
        assert "took longer than 1.0 s" in waiting.exception().problem
    assert len(bob.unit.runs()) == 2
