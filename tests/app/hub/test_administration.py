"""Accounts, logins, a proxy, and the hub's folder."""

import json
import sys

import httpx
import pytest

from tests.support.hub import PASSWORD
from tests.support.lab import SCICASE


@pytest.mark.slow
def test_accounts_logins_and_a_proxy(own_hub, lab):
    hub = own_hub.start("--url=https://lab.example.org/hub")
    *before, token = hub.admin("add", "Ada").stdout.splitlines()
    hub.tokens["ada"] = token
    project = hub.api("ada").post("project/push/a b", json={}).json()
    assert project["url"] == "https://lab.example.org/hub/projects/ada/a%20b"
    assert "already" in hub.admin("add", "ada").stderr
    second = lab.call([SCICASE, "hub", "serve", "--data", hub.data, "--port=0"])
    assert (second.returncode, b"already serving" in second.stderr) == (2, True)
    assert httpx.get(hub.url, headers={"Host": "other.example.org"}).status_code == 400

    def log_in(password, address, query=""):
        cookie = "a" * 32
        headers = {
            "Cookie": f"csrftoken={cookie}",
            "X-CSRFToken": cookie,
            "X-Forwarded-For": address,
        }
        headers |= {"Origin": "https://lab.example.org"}
        form = {"username": "ada", "password": password}
        return httpx.post(f"{hub.url}/hub/login{query}", data=form, headers=headers)

    password = before[0].split()[-1]
    assert (
        httpx.post(
            f"{hub.url}/hub/login", data={"username": "ada", "password": password}
        ).status_code
        == 403
    )
    assert [log_in("wrong", "192.0.2.1").status_code for _ in range(6)] == [403] * 5 + [429]
    assert log_in(password, "192.0.2.1").status_code == 429
    answer = log_in(password, "192.0.2.2", "?next=//other.example.org")
    assert (answer.headers["Location"], "Secure" in answer.headers["Set-Cookie"]) == ("/hub/", True)

    hub.admin("reset", "ada", "--password-stdin", stdin=f"\ufeff{PASSWORD}\r\n")
    assert hub.api("ada").get("search").status_code == 401
    assert log_in(PASSWORD, "192.0.2.2").status_code == 302
    hub.admin("set", "ada", "--quota=1.5 GB", "--may-repeat")
    (row,) = json.loads(hub.admin("list", "--json").stdout)
    assert (row["quota"], row["may_repeat"]) == (1_500_000_000, True)
    assert hub.admin("remove", "ada", "--yes").returncode == 0
    assert (hub.sql("SELECT * FROM hub_project"), [*(hub.data / "accounts").iterdir()]) == ([], [])
    assert hub.data.stat().st_mode & 0o77 == 0

    hub.sql(
        "INSERT INTO django_migrations (app, name, applied) VALUES ('hub', '9999', '2030-01-01')"
    )
    assert "newer Scicase" in hub.admin("list").stderr


def test_a_database_that_cannot_be_used_is_named(lab):
    faults = {
        "mysql://x/y": b"not one of PostgreSQL",
        "postgresql://u:canary@%2Fnowhere/x": b"Cannot use",
    }
    for url, words in faults.items():
        done = lab.cli("hub", "user", "add", "ada", "--data=hub", f"--database={url}")
        assert (words in done.stderr, b"canary" in done.stderr) == (True, False)
    assert b"There is no hub in" in lab.cli("hub", "user", "list", "--data=hbu").stderr


def test_the_migrations_match_the_models(lab):
    code = """if True:
        from scicase_app.hub import configuring, options
        configuring.open_hub(options.Options("hub"), None, may_make=True)
        from django.core.management import call_command
        call_command("makemigrations", "--check", "--dry-run")"""
    done = lab.call([sys.executable, "-c", code])
    assert done.returncode == 0, done.stdout + done.stderr


def test_without_the_extra_only_hosting_is_refused(lab):
    code = "import sys; sys.modules['django'] = None; from scicase_app.cli.main import main; main()"
    done = lab.call([sys.executable, "-c", code, "hub", "serve", "--data=hub"])
    assert (done.returncode, b"scicase[hub]" in done.stderr) == (1, True)
    assert b"No hub is known" in lab.call([sys.executable, "-c", code, "push", "hub"]).stderr
