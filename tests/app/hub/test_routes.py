"""Every route, as the owner of a private project, as another account and as nobody."""

import json
import re
import subprocess
import sys

import httpx
import pytest

from tests.support.lab import wait_until
from tests.support.sumatra import record_named

LIST_ROUTES = """
import django, json
from django.conf import settings
from scicase_app.hub import settings as fixed
settings.configure(**{name: value for name, value in vars(fixed).items() if name.isupper()})
django.setup()
from scicase_app.hub.api import urls as api
from scicase_app.hub.pages import urls as pages
from scicase_app.hub.sumatra import urls as sumatra
print(json.dumps({m.__name__.split(".")[-2]: [p.pattern.regex.pattern for p in m.urlpatterns] for m in (api, pages, sumatra)}))
"""
# What the owner, another account and nobody get. The owner goes last, since some remove things.
ROUTES = """
api GET about 200 200 200
api GET search?q=study 200 200 200
api GET project/pull/{project} 200 404 404
api POST project/push/{project} 200 404 401
api GET project/offer/{project} 200 404 404
api POST project/objects/{project} 200 404 404
api POST container/push/{project} 200 404 401
api POST record/push/{project} 201 404 401
api GET record/pull/{project} 200 404 404
api GET record/pull/{project}/e1 200 404 404
api GET record/pull/{record} 200 404 404
api GET record/display/{project} 200 404 404
api GET record/display/{project}?record=e1 200 404 404
api GET record/display/{record} 200 404 404
api GET record/offer/{record} 200 404 404
api POST record/objects/{record} 200 404 404
api POST objects/missing 200 200 401
api POST objects/room 200 200 401
api POST objects/push 200 200 401
api POST copy/push 200 409 401
api GET copy/offer 404 404 404
api POST copy/objects 404 404 404
api POST request/push 400 404 401
api GET request/list 200 200 401
api GET job/limits 200 200 401
api POST job/push 400 400 401
api GET job/display/{job} 200 404 401
api GET job/offer/{job} 404 404 401
api POST job/objects/{job} 404 404 401
api POST job/stop/{job} 200 404 401
pages GET / 200 200 200
pages GET /search?q=study 200 200 200
pages GET /style.css 200 200 200
pages GET /login 200 200 200
pages GET /account 200 200 302
pages POST /account/password 401 401 401
pages POST /projects 400 400 401
pages GET /projects/{project} 200 404 404
pages GET /projects/{project}/download 200 404 404
pages POST /projects/{project}/edit 302 404 401
pages GET /records/{record} 200 404 404
pages GET /records/{record}/graph.svg 200 404 404
pages GET /records/{record}/download 200 404 404
pages GET /records/{record}/results/0 200 404 404
pages GET /records/{record}/results/0/embed 200 404 404
pages GET /records/{record}/results/0/file 200 404 404
pages GET /records/{record}/results/stdout/file 200 404 404
pages GET /jobs/{job} 200 404 302
pages POST /jobs/{job}/stop 302 404 401
pages GET /requests 200 200 302
pages POST /requests/propose 400 404 401
pages GET /requests/{request} 200 404 302
pages POST /requests/{request}/withdraw 403 404 401
api POST request/agree/{request} 200 404 401
api POST request/deny/{request} 409 404 401
pages POST /requests/{request}/agree 302 404 401
pages POST /requests/{request}/deny 409 404 401
sumatra GET / 200 200 401
sumatra PUT /{name}/one/ 201 404 401
sumatra GET /{name}/ 200 404 401
sumatra GET /{name}/one/ 200 404 401
sumatra GET /{name}/last/ 200 404 401
sumatra GET /{name}/tag/x/ 200 404 401
sumatra DELETE /{name}/tag/x/ 200 404 401
sumatra DELETE /{name}/one/ 204 404 401
sumatra PUT /{name}/ 200 201 401
pages POST /records/{record}/repeat 302 404 401
api POST job/remove/{job} 200 404 401
pages POST /records/{second}/remove 302 404 401
api POST record/remove/{record} 200 404 401
pages POST /projects/{project}/remove 400 404 401
api POST project/publish/{project} 200 404 401
api POST project/remove/{project} 200 403 401
pages POST /account/token 200 200 401
pages POST /logout 302 302 302
"""


@pytest.mark.slow
def test_every_route_keeps_a_private_project_to_its_owner(own_hub, person):
    hub = own_hub.start("--allow-repeats")
    for name in ("owner", "other", "third"):
        hub.add(name, may_repeat=True)
    owner = person("owner", hub)
    owner.unit.annotate(description="canary")
    owner.audit("echo canary | tee out")
    owner.push(public=True)
    third = person("third", hub).opening(owner.page)
    again = third.unit.repeat("e1", fast=True)
    third.push()
    request = third.hub.propose(again)
    project, people = f"owner/{owner.unit.name}", ("owner", "other", None)
    hub.api("owner").post(f"project/push/{project}", json={"public": False}).raise_for_status()

    def sumatra(name):
        accept = {"Accept": "application/vnd.sumatra.record-v4+json, application/json"}
        return httpx.Client(
            base_url=hub.url, verify=False, headers=accept, auth=name and (name, hub.tokens[name])
        )

    doors = {"api": hub.api, "pages": hub.pages, "sumatra": sumatra}
    clients = {door: {name: make(name) for name in people} for door, make in doors.items()}
    record = owner.records()["e1"]["id"]
    job = clients["pages"]["owner"].post(f"/records/{record}/repeat").headers["Location"]
    wait_until(lambda: "e2" in owner.records())
    names = {"project": project, "name": owner.unit.name, "record": record, "request": request.id}
    names |= {"job": job.rpartition("/")[2], "second": owner.records()["e2"]["id"]}
    manifest = clients["api"]["owner"].get(f"project/offer/{project}").content
    pair = {"record": record, "target": record}
    bodies = {
        "container/push": {"content": manifest},
        "copy/push": {"content": manifest},
        "objects/room": {"json": {"bytes": 1}},
        "request/push": {"json": pair},
        "/requests/propose": {"data": pair},
        f"/{owner.unit.name}/one/": {"json": record_named("one")},
    }

    def unknown(text):
        return text.replace(record, "0" * 8 + record[8:]).replace(owner.unit.name, "absent")

    tried, wrong = {door: [] for door in doors}, []
    for door, method, path, *statuses in map(
        str.split, ROUTES.format(**names).strip().splitlines()
    ):
        tried[door].append(path.lstrip("/").partition("?")[0])
        body = next((v for k, v in bodies.items() if path.startswith(k) and method != "GET"), {})
        for name, status in reversed(list(zip(people, statuses, strict=True))):
            answer = clients[door][name].request(method, path, **body)
            leaks = name != "owner" and (
                b"canary" in answer.content or record in answer.text.replace(record, "", 2)
            )
            if status == "404" and door == "api":  # It must be just as if there were no such thing.
                absent = clients[door][name].request(
                    method,
                    unknown(path),
                    **json.loads(unknown(json.dumps(body))) if "json" in body else body,
                )
                leaks |= unknown(answer.text) != absent.text
            if answer.status_code != int(status) or leaks:
                wrong.append((name, method, path, answer.status_code, answer.text[-200:]))
    assert not wrong
    routes = json.loads(subprocess.check_output([sys.executable, "-c", LIST_ROUTES]))
    untried = [
        r for door in doors for r in routes[door] if not any(re.match(r, p) for p in tried[door])
    ]
    assert not untried


def test_the_token_may_stand_in_the_path_and_reaches_no_log(hub, alice):
    token, name = hub.tokens["alice"], alice.unit.name
    with httpx.Client(base_url=f"{hub.url}/api/v1/{token}/") as api:
        made = api.post(f"project/push/{name}", json={"description": "d", "goals": "g"})
        assert (made.status_code, made.json()["public"], made.json()["owner"]) == (
            201,
            False,
            "alice",
        )
        stated = {
            "program": ["./a", "b c"],
            "inputs": ["in"],
            "dependencies": {"R": "4.2"},
            "status": "running",
        }
        record = api.post(f"record/push/{name}", json=stated | {"label": "one"}).json()
        assert (
            api.post(f"record/push/{name}", json={"label": "one", "status": "finished"}).status_code
            == 200
        )
        (shown,) = api.get(f"record/display/{name}/").json()["records"]
        assert shown == record | {"status": "finished"}
        assert (shown["program"], shown["dependencies"][0]["version"]) == ("./a 'b c'", "4.2")
        assert "no container" in api.get(f"record/pull/{name}").json()["problem"]
        assert api.get(f"project/push/{name}").status_code == 405
        for astray in (f"/api/v2/{token}/x", f"/{token}", f"/api/v1/-/{token}", f"/?token={token}"):
            api.get(hub.url + astray)
        assert api.get(f"{hub.url}/api/v1/wrong/project/pull/{name}").status_code == 401
    assert f"/api/v1/-/record/display/{name} 200" in hub.log.read_text()
    assert token[4:] not in hub.log.read_text() + str(hub.sql("SELECT * FROM hub_account"))


@pytest.mark.parametrize(
    "path", ["project/push/{}", "record/push/{}", "request/push", "objects/room"]
)
def test_no_body_breaks_the_hub(hub, path):
    api = hub.api("alice")
    api.post("project/push/odd", json={"public": True})
    for body in (b"{", b"[]", b"\xff", b'{"seconds": NaN}', b'{"seconds": 1e999}', b"[" * 10**5):
        assert api.post(path.format("odd"), content=body).status_code == 400
    keys = {
        "project/push/{}": "description public",
        "record/push/{}": "id label run program cwd status exit_code started seconds system inputs dependencies counts notes heartbeat",
        "request/push": "record target method",
        "objects/room": "bytes",
    }[path].split()
    odd = [
        "a\0\ud800/b/c",
        -1,
        1 << 70,
        [[]],
        [{"path": "\ud800\0", "name": "\ud800"}],
        {"items": "\ud800\0"},
        "x" * 30_000,
    ]
    for key, value in ((key, value) for key in keys for value in odd):
        body = {"label": "odd", "status": "running", "record": "a", "target": "b", key: value}
        answer = api.post(path.format("odd"), content=json.dumps(body))
        assert answer.status_code in (200, 201, 400, 404), (key, value)
        if answer.is_success and "url" in answer.json():
            assert api.get(answer.json()["url"]).status_code == 200
    for name in ("a%00b", "%FF", "%2E%2E%2E", "a/b/c", "x" * 101, "%20a"):
        assert api.post(path.format(name), json={}).status_code in (201, 400, 404)
