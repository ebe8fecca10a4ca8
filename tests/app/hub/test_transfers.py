"""Containers to a hub and back."""

import contextlib
import json
import os
import socket
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from blake3 import blake3

import scicase
from scicase.store import packs
from tests.support.lab import wait_until
from tests.support.tap import Tap

MB = 10**6


@pytest.fixture
def tap(hub):
    with contextlib.closing(Tap(hub.port)) as tap:
        yield tap


def stopping_half_way():
    control = scicase.Control(on_progress=lambda p: p.bytes_done > 6 * MB and control.stop())
    return control


def chunk(data, digest=None):
    digest = digest or blake3(data).digest()
    return packs.serialize(packs.Packed(packs.CHUNK, packs.RAW, digest, len(data), data))


@pytest.mark.slow
def test_only_missing_chunks_move_and_a_broken_transfer_goes_on(alice, bob, tap, monkeypatch):
    monkeypatch.setattr("scicase.control.Supervisor.is_due", lambda *_: True)
    data = os.urandom(24 * MB)
    (alice.lab.work / "data").write_bytes(data)
    alice.audit("cksum data > sum")
    account, page = alice.account | {"url": tap.url}, alice.page.replace(alice.server.url, tap.url)
    with pytest.raises(scicase.StoppedError):
        alice.unit.push("hub", **account, control=stopping_half_way())
    first = tap.take("up")
    assert alice.server.api("alice").get(f"project/pull/{alice.unit.name}").status_code == 404
    tap.cut_at = 5 * MB
    alice.unit.push("hub", **account)
    assert first > 6 * MB
    assert first + tap.take("up") < 31 * MB
    alice.unit.publish("hub", **account)

    with pytest.raises(scicase.StoppedError):
        scicase.open(page, home=bob.lab.home, control=stopping_half_way())
    first = tap.take("down")
    assert len(scicase.units(home=bob.lab.home)) == 1
    assert scicase.open(page, home=bob.lab.home).run().read("data") == data
    assert first > 6 * MB
    assert first + tap.take("down") < 31 * MB

    (alice.lab.work / "data").write_bytes(data := data[:MB] + b"new" + data[MB:])
    alice.audit("cksum data > sum")
    alice.unit.push("hub", **account)
    assert tap.take("up") < MB / 2
    unit = scicase.open(page, home=bob.lab.home)
    assert tap.take("down") < MB / 2
    assert (unit.run("e2").read("data"), unit.trusted) == (data, False)
    assert scicase.check(home=bob.lab.home).ok


def test_records_describe_their_runs_and_follow_their_notes(alice, bob):
    alice.lab.env["API_TOKEN"] = "canary-1234567"
    alice.lab.shell("seq 3 > in; echo PASSWORD=canary-7654321 > .env")
    run = alice.audit("wc -l .env; tac in > \"$(printf 'caf\\351')\"")
    alice.unit.annotate(description="On hares", goals="Cycles")
    run.annotate(note="ÜBER draft")
    deposit = alice.push()
    assert (deposit.url, deposit.published) == (alice.page, False)
    assert deposit.withheld.variables == ("API_TOKEN",)
    record = alice.records()["e1"]
    assert record["inputs"] == [vars(run.inputs[-1])]
    assert record["outputs"] == [vars(run.outputs[0])]
    assert {"libc6", "coreutils"} <= {package["name"] for package in record["dependencies"]}
    assert (record["status"], record["system"]["kernel"]) == ("finished", run.machine.kernel)
    assert [found.id for found in alice.hub.search(f"über tac {alice.unit.name}")] == [record["id"]]
    assert not bob.hub.search(alice.unit.name)
    assert not alice.hub.search(f"{alice.unit.name} %")

    run.annotate(note="")
    alice.unit.annotate(description="On lynx")
    alice.push()
    api = alice.server.api("alice")
    project = api.get(f"project/pull/{alice.unit.name}").json()
    assert (project["description"], project["goals"]) == ("On lynx", "Cycles")
    assert [entry["record"] for entry in project["history"]] == [record["id"]]
    file = bob.lab.top / "pulled.sciunit"
    file.write_bytes(api.get(f"record/pull/{alice.unit.name}").content)
    pulled = scicase.open(file, home=bob.lab.home)
    assert (pulled.uuid, pulled.run().annotations) == (alice.unit.uuid, {})
    assert "API_TOKEN" not in pulled.run().processes[0].environment


def test_a_run_that_is_removed_and_pushed_again_loses_its_secret(alice, hub):
    alice.lab.shell("echo PASSWORD=canary-7654321 > .env")
    alice.unit.annotate(description="Draft")
    alice.audit("wc -l .env; exit 3")
    alice.unit.push("hub", **alice.account, allow=[".env"])
    api, name = hub.api("alice"), alice.unit.name
    assert api.post(f"record/push/{name}", json={"label": "e1"}).status_code == 409
    assert api.post(f"record/remove/alice/{name}/e1").status_code == 200
    alice.unit.annotate(description="")
    alice.push(public=True)
    assert api.get(f"project/pull/{name}").json()["description"] == ""
    assert [record["status"] for record in alice.records().values()] == ["failed"]
    with pytest.raises(scicase.IncompleteContainerError, match="withheld"):
        scicase.open(alice.page, home=alice.lab.top / "other").run().read(".env")


def test_two_machines_push_to_one_project(alice, person, hub):
    second = person("alice", hub)
    runs = [who.audit("true").uuid for who in (alice, second)]
    assert alice.push(public=True).warnings == ()
    assert "e1 is e2" in second.unit.push(alice.page, token=hub.tokens["alice"]).warnings[0]
    opened = second.opening(alice.page).unit
    assert (opened.uuid, [run.uuid for run in opened.runs()]) == (second.unit.uuid, runs[::-1])


def test_a_digest_reveals_nothing_of_another_account_or_of_a_private_project(
    alice, bob, person, hub
):
    secret = os.urandom(1000)
    (alice.lab.work / "data").write_bytes(secret)
    alice.audit("cksum data")
    alice.push()
    other = person("alice", hub)
    other.audit("echo public")
    other.push(public=True)
    digest, api = blake3(secret).digest(), hub.api("bob")
    assert hub.api("alice").post("objects/missing", content=digest + b"\1").content == b""
    assert api.post("objects/missing", content=digest + b"\1").content == digest
    assert api.post(f"project/objects/alice/{other.unit.name}", content=digest).status_code == 404

    manifest = hub.api("alice").get(f"project/offer/{alice.unit.name}").content
    assert api.post(f"container/push/{bob.unit.name}", content=manifest).status_code == 409
    assert api.get(f"project/pull/{bob.unit.name}").status_code == 404


def test_uploads_are_verified_and_one_that_breaks_off_leaves_nothing(hub):
    api, data = hub.api("alice"), os.urandom(500)
    listed, good = blake3(data).digest() + b"\1", chunk(data)
    forged = chunk(b"forged", blake3(b"other").digest())
    for body in (good + forged, good + good[:-3], good + zlib.compress(good)):
        refusal = api.post("objects/push", content=body)
        assert (refusal.status_code, "refuses" in refusal.json()["problem"]) == (400, True)
    with socket.create_connection(("127.0.0.1", hub.port)) as broken:
        head = f"POST /api/v1/{hub.tokens['alice']}/objects/push HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n"
        broken.sendall(head.encode() + good)
    assert api.post("objects/missing", content=listed).content == listed[:32]
    for body in (b"", b"[]", json.dumps(["x", "y", [], []]).encode()):
        assert api.post("container/push/half", content=body).status_code == 400
    assert api.get("project/pull/half").status_code == 404


def test_a_copy_opens_by_its_token_until_it_expires(alice, bob, make_lab):
    alice.audit("echo handed over > note")
    token = alice.cli("copy").stdout.decode().strip()
    assert b"Opened sciunit" in bob.lab.cli("open", token).stderr
    assert scicase.open(home=bob.lab.home).run().read("note") == b"handed over\n"
    secret, _, place = token.partition("@")
    assert secret not in alice.server.log.read_text() + str(
        alice.server.sql("SELECT * FROM hub_stash")
    )
    with pytest.raises(scicase.NotFoundError, match="expired, or its token is wrong"):
        scicase.open(f"copy-{'0' * 40}@{place}", home=bob.lab.home)
    alice.server.sql("UPDATE hub_stash SET expires = '2020-01-01' WHERE secret_hash <> ''")
    with pytest.raises(scicase.NotFoundError, match="expired"):
        scicase.open(token, home=make_lab().home)


def test_the_token_goes_only_to_its_own_hub(alice, tap, monkeypatch):
    alice.audit("true")
    alice.push()
    monkeypatch.setenv("SCICASE_HUB_URL", alice.server.url)
    monkeypatch.setenv("SCICASE_HUB_TOKEN", alice.server.tokens["alice"])
    assert scicase.open(alice.page, home=alice.lab.home).uuid == alice.unit.uuid
    with pytest.raises(scicase.NotFoundError, match="If it is private"):
        scicase.open(alice.page.replace(alice.server.url, tap.url), home=alice.lab.home)
    with pytest.raises(scicase.UsageError, match="no token"):
        alice.unit.push(tap.url)


@pytest.mark.slow
def test_a_quota_refuses_early_and_a_removal_makes_room(own_hub, person):
    own_hub.start().add("carol", quota=9 * MB)
    first, second = person("carol", own_hub), person("carol", own_hub)
    for carol in (first, second):
        (carol.lab.work / "data").write_bytes(os.urandom(5 * MB))
        carol.audit("cksum data")
    first.push()
    with pytest.raises(scicase.ServiceError, match=r"quota of 9\.0 MB"):
        second.push()
    api = own_hub.api("carol")
    batch = b"".join(chunk(os.urandom(200_000)) for _ in range(20))
    assert api.post("objects/push", content=batch).status_code == 413
    big = {"inputs": [f"{n}{'x' * 4000}" for n in range(1000)]}
    assert api.post(f"record/push/{first.unit.name}", json=big).status_code == 413
    assert api.post(f"project/remove/{first.unit.name}").status_code == 200
    second.push()
    second.unit.run().annotate(**{f"note{n}": "x" * MB for n in range(4)})
    with pytest.raises(scicase.ServiceError, match="quota"):
        second.unit.copy(**second.account)
    assert [p["name"] for p in api.get("search").json()["projects"]] == [second.unit.name]

    api.post(f"project/remove/{second.unit.name}")
    own_hub.kill()
    own_hub.sql("UPDATE hub_account SET last_upload = '2020-01-01'")
    (vault,) = (own_hub.data / "accounts").iterdir()
    assert scicase.disk_usage(home=vault).stored > 5 * MB
    own_hub.start()
    wait_until(lambda: scicase.disk_usage(home=vault).stored < MB)


@pytest.mark.slow
def test_twenty_clients_lose_nothing_when_the_server_is_killed_half_way(own_hub, person, make_lab):
    own_hub.start()
    for name in ("alice", "bob"):
        own_hub.add(name)
    clients = [person(("alice", "bob")[n % 2], own_hub) for n in range(20)]
    pages = [f"{own_hub.url}/projects/{c.name}/shared-{n % 6}" for n, c in enumerate(clients)]
    for client in clients:
        (client.lab.work / "data").write_bytes(os.urandom(MB))
    runs = [client.audit("exec 3< data") for client in clients]

    def push(client, page):
        client.unit.push(page, token=own_hub.tokens[client.name])

    with ThreadPoolExecutor(20) as pool:
        pushes = [pool.submit(push, *pair) for pair in zip(clients, pages, strict=True)]
        wait_until(lambda: own_hub.log.read_text().count("container/push") >= 4)
        own_hub.kill()
        assert not all(each.done() for each in pushes)
        own_hub.start()
        assert [each.exception() for each in pushes] == [None] * 20

    home, found = make_lab().home, {}
    for client, page in zip(clients[:6], pages, strict=False):
        client.unit.publish(page, token=own_hub.tokens[client.name])
        found |= {run.uuid: run.read("data") for run in scicase.open(page, home=home).runs()}
    assert found == {run.uuid: run.read("data") for run in runs}
    assert own_hub.sql("SELECT count(*) FROM hub_record") == [(20,)]
    assert [scicase.check(home=vault).ok for vault in (own_hub.data / "accounts").iterdir()] == [
        True
    ] * 2
