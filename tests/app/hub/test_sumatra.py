"""Sumatra's own client, and records that would make it run code."""

import httpx
import pytest

from tests.support.hub import smt
from tests.support.sumatra import record_named

CODE = "__import__('os').getpid()"


@pytest.mark.needs("git", "sumatra")
def test_smt_runs_lists_and_tags(alice, hub):
    lab, name = alice.lab, alice.unit.name
    lab.shell("""
        echo 'mkdir -p Data; cat "$*" > Data/out.txt' > sim.sh; printf 'n = 3\\nword = "a"\\n' > one.param
        git init -q; git add .; git -c user.name=A -c user.email=a@example.org commit -qm first
    """)

    def run(*words):
        done = lab.call([smt(), *words], env={"USER": "alice"})
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    run("init", "-s", hub.url.replace("//", f"//alice:{hub.tokens['alice']}@") + "/", name)
    run("run", "-e", "/bin/bash", "-m", "sim.sh", "-l", "first try", "-r", "Why not", "one.param")
    run("tag", "figure", "first try")
    listed = run("list", "-l", "figure")
    assert all(words in listed for words in ("first try", "Why not", "out.txt", "n = 3", "figure"))
    record = alice.records()["first try"]
    assert (record["status"], record["notes"]["tags"]) == ("finished", "figure")
    assert [file["path"] for file in record["outputs"]] == ["out.txt"]
    assert "bash sim.sh" in hub.pages("alice").get(record["url"]).text


def test_what_the_client_would_evaluate_is_vetted(alice, hub):
    api = httpx.Client(
        base_url=f"{hub.url}/{alice.unit.name}/", auth=("alice", hub.tokens["alice"])
    )
    assert api.put("", json={}).status_code == 201
    contents = {
        "dict": [CODE, f"{{'a': {CODE}}}", "{'a': [x for x in ()]}", "{'a': 9**9**9}"],
        "NTParameterSet": ["{'a': url('x')}", "{'a': 'file://x'}", "other.params"],
        "SimpleParameterSet": [f"a = 1\nb = {CODE}", f"a = '' + {CODE} + ''", "/tmp/x=1"],
        "YAMLParameterSet": ["/etc/hostname"],
        "JSONParameterSet": ["/etc/hostname"],
        "ConfigParserParameterSet": ["/etc/hostname"],
        "build_parameters": ["{}"],
    }
    hostile = [
        *(
            {"parameters": {"type": k, "content": c}}
            for k, texts in contents.items()
            for c in texts
        ),
        {"launch_mode": {"type": "SerialLaunchMode", "parameters": CODE}},
        {"launch_mode": {"type": "run", "parameters": {"args": "true"}}},
        {
            "launch_mode": {
                "type": "DistributedLaunchMode",
                "parameters": {"mpirun": "true; mpirun"},
            }
        },
        {"datastore": {"type": "FileSystemDataStore", "parameters": CODE}},
        {"input_datastore": {"type": "FileSystemDataStore", "parameters": CODE}},
        {"repository": {"type": "check_version", "url": ""}},
        {"dependencies": [{"name": "x", "module": "warnings"}]},
        {"input_data": CODE},
        {"data_key": CODE},
        {"timestamp": None},
    ]
    assert [
        r for r in hostile if api.put("x/", json=record_named("x", **r)).status_code != 400
    ] == []
    assert api.put("last/", json=record_named("last")).status_code == 400
    assert api.get("").json()["records"] == []

    fine = {
        "a/b: c": {"parameters": {"type": "dict", "content": "{'a': [1, -2.5, 'x()', None]}"}},
        "old": {
            "timestamp": "2020-01-02T03:04:05.678",
            "executable": {"path": "x; y"},
            "tags": ["t"],
        },
    }
    for label, changes in fine.items():
        assert [
            api.put(f"./{label}/", json=record_named(label, **changes)).status_code for _ in "12"
        ] == [201, 200]
    assert [api.get(url).json()["label"] for url in api.get("").json()["records"]] == [
        "old",
        "a/b: c",
    ]
    old = api.get("old/").json()
    assert (old["timestamp"], old["executable"]["version"]) == (
        "2020-01-02 03:04:05+0000",
        "unknown",
    )
    assert (api.get("last/").json()["label"], api.delete("tag/t/").text) == ("a/b: c", "1")
    assert api.get("", auth=("bob", hub.tokens["alice"])).status_code == 401
