"""Today's hub starts on a folder that the release wrote, and serves all that is in it."""

import base64
import contextlib
import json
import uuid

import pytest

import scicase
from tests.release.goldens import GOLDEN, noted, runs_the_program, unpack, without_additions
from tests.release.routes import sumatra_client
from tests.support.hub import Server
from tests.support.lab import wait_until
from tests.support.sumatra import record_named

KNOWN = noted("hub")


@pytest.fixture(scope="module")
def old_hub():
    with contextlib.closing(Server()) as server:
        unpack(GOLDEN / "hub.tar.gz", server.top)
        assert server.sql("SELECT name FROM django_migrations WHERE app = 'hub'") == [
            ("0001_initial",)
        ]
        # Jobs and copies expire, so this copy is dated as if the release had only just stopped.
        server.sql("UPDATE hub_job SET created = datetime('now')")
        server.sql("UPDATE hub_stash SET expires = datetime('now', '+1 day')")
        server.tokens = KNOWN["tokens"]
        yield server.start("--allow-repeats")


@pytest.fixture(autouse=True)
def no_keyring(monkeypatch):
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.fail.Keyring")


@pytest.mark.parametrize(
    ("name", "path", "release"), KNOWN["answers"], ids=[path for _, path, _ in KNOWN["answers"]]
)
def test_the_old_tokens_get_the_old_answers(old_hub, name, path, release):
    with old_hub.api(name) as api:
        today = json.loads(api.get(path).text.replace(old_hub.url, KNOWN["url"]))
    assert without_additions(today, release) == release


def test_the_old_password_opens_the_pages(old_hub):
    with contextlib.closing(old_hub.pages(None)) as pages, old_hub.api("author") as api:
        assert pages.get("/projects/author/notebook").status_code == 404
        pages.post("/login", data={"username": "author", "password": KNOWN["password"]})
        assert "To count." in pages.get("/projects/author/notebook").text
        assert "Thank you." in pages.get("/requests/1").text
        (record,) = api.get("record/display/author/study/e1").json()["records"]
        assert "result.csv" in pages.get(record["url"]).text


def test_a_project_comes_down_whole(old_hub, lab):
    unit = scicase.open(f"{old_hub.url}/projects/author/study", home=lab.home)
    release = noted("file")["stored"]
    assert scicase.check(home=lab.home).ok
    wanted = {key: run["show"]["uuid"] for key, run in release.items() if key[1:].isdigit()}
    assert {run.id: run.uuid for run in unit.runs()} == wanted
    assert unit.run("audit").read("result.csv") == b"animal,count\nHARE,1\nLYNX,2\n"
    assert unit.run("audit").annotations["note"] == "naïve"


def test_a_copy_opens_by_its_token(old_hub, lab):
    unit = scicase.open(f"{KNOWN['copy']}@{old_hub.url}", home=lab.home)
    assert [run.read("upper.csv") for run in unit.runs()] == [b"HARE,1\nLYNX,5\n"]


def test_sumatra_gets_its_record_back(old_hub):
    with sumatra_client(old_hub, "author") as sumatra:
        today, sent = sumatra.get("/notebook/smt/").json(), record_named("smt")
    assert without_additions(today, sent) == sent


@runs_the_program
@pytest.mark.parametrize(
    ("name", "stdout"),
    [
        ("changed", b"animal,count\nHARE,1\nLYNX,5\nSEED=7\nqueued"),
        ("partial", b"animal,count\nHARE,1\nLYNX,2\n"),
    ],
    ids=["changed", "partial"],
)
def test_a_queued_job_is_carried_out_with_its_options(old_hub, name, stdout):
    with old_hub.api("author") as api:

        def job():
            return api.get(f"job/display/{uuid.UUID(KNOWN['jobs'][name])}").json()

        wait_until(lambda: job()["status"] not in ("queued", "running"))
        assert (job()["status"], job()["failure"]) == ("done", None)
        assert base64.b64decode(job()["stdout"]) == stdout
