"""What a newer Scicase wrote is read, or refused with "upgrade". It is never called damage."""

import contextlib
import json
import re
import sqlite3
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, get_args, get_origin, get_type_hints

import pytest

import scicase
from scicase import record
from scicase.exchange.manifest import Manifest
from scicase.formats import FIRST_FORMAT, FORMAT, AddedIn, ValuesAddedIn
from scicase.remote.request import RemoteRequest
from scicase.store import codec
from scicase.store.store import Store
from tests.support import hub as hub_support
from tests.support.future import NEXT, Future
from tests.support.lab import SCICASE

GOLDEN = Path(__file__).with_name("golden")
STORED = (record.Container, record.Trace, record.Results, record.Comparison, record.Modification)


@pytest.fixture(scope="module")
def future(tmp_path_factory):
    return Future(tmp_path_factory.mktemp("future"))


@pytest.fixture(scope="module")
def careless(tmp_path_factory):
    return Future(tmp_path_factory.mktemp("careless"), is_marked=False)


def asks_for_an_upgrade(done, format=None):
    said = done.stderr.decode()
    assert done.returncode != 0
    assert "upgrade scicase" in said.lower(), said
    assert not re.search("damage|repair|fetch it again", said + done.stdout.decode(), re.I), said
    assert format is None or f"has format {format}" in said


def files_in(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.suffix in (".pack", ".sqlite")}


def fields_in(format):
    """Each record that is stored or sent, with the fields and the values of that format."""
    lines, waiting = {}, [*STORED, Manifest, RemoteRequest, scicase.Progress]

    def spelled(hint):
        origin, parts = get_origin(hint), get_args(hint)
        if origin is Annotated:
            marks = [m for m in parts[1:] if isinstance(m, ValuesAddedIn) and m.format > format]
            later = {value for mark in marks for value in mark.values}
            if not later:
                return spelled(parts[0])
            return "/".join(value for value in get_args(parts[0]) if value not in later)
        if origin is Literal:
            return "/".join(parts)
        if hasattr(hint, "_fields"):
            waiting.append(hint)
        return f"({' '.join(map(spelled, parts))})" if parts else getattr(hint, "__name__", "...")

    for kind in waiting:
        if kind.__name__ not in lines:
            lines[kind.__name__] = [
                f"{kind.__name__}.{name}: {spelled(hint)}\n"
                for name, hint in get_type_hints(kind, include_extras=True).items()
                if not any(
                    isinstance(mark, AddedIn) and mark.format > format
                    for mark in getattr(hint, "__metadata__", ())
                )
            ]
    return "".join(line for name in sorted(lines) for line in lines[name])


@pytest.mark.parametrize("format", range(FIRST_FORMAT, FORMAT + 1))
def test_no_field_or_value_is_added_without_a_format_number(format):
    assert fields_in(format) == (GOLDEN / f"fields-{format}.txt").read_text()


class Inner(NamedTuple):
    name: bytes
    kind: Annotated[Literal["old", "new"], ValuesAddedIn(4, ("new",))] = "old"
    second: Annotated[int, AddedIn(2)] = 0
    third: Annotated[tuple[bytes, ...], AddedIn(3)] = ()


class Outer(NamedTuple):
    items: tuple[tuple[int, Inner], ...]
    spare: Inner | None = None


@pytest.mark.parametrize(
    ("inner", "stored", "format"),
    [
        (Inner(b"a"), ["a", "old"], 1),
        (Inner(b"a", second=5), ["a", "old", 5], 2),
        (Inner(b"a", third=(b"x",)), ["a", "old", 0, ["x"]], 3),
        (Inner(b"a", "new"), ["a", "new"], 4),
    ],
)
def test_a_record_takes_the_oldest_format_that_can_express_it(inner, stored, format):
    outer = Outer(((7, Inner(b"b")), (8, inner)), inner)
    assert json.loads(codec.encode({"in a fact": [outer]})) == {
        "in a fact": [[[[7, ["b", "old"]], [8, stored]], stored]]
    }
    assert codec.format_of(outer) == codec.format_of(Outer((), inner)) == format
    assert codec.decode(Outer, codec.encode(outer), strict=True) == outer


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("stored", "error"),
    [
        (["a", "old", 0, [], "unknown"], codec.UnknownFieldError),
        (["a", "newest"], codec.UnknownFieldError),
        (["a", "o\x00d"], TypeError),
        (["a", "old", 1, 5, []], TypeError),  # A damaged 1.5, which has shifted the fields.
        ([], TypeError),
    ],
)
def test_an_unknown_field_is_told_from_damage(stored, error, strict):
    with pytest.raises(error):
        codec.decode(Outer, json.dumps([[[1, stored]]]).encode(), strict)


def test_a_newer_scicase_that_uses_nothing_new_shares_the_store_and_its_files(
    lab, future, make_lab
):
    assert future.cli(lab, "exec", "echo", "one").returncode == 0
    assert future.cli(lab, "export", "-o", "study.sciunit").returncode == 0
    assert lab.unit.repeat("e1").verdict == "repeatable"
    assert scicase.check(home=lab.home).ok
    opened = scicase.open(lab.work / "study.sciunit", home=make_lab().home)
    assert opened.run("e1").stdout == b"one\n"


def test_a_store_and_a_file_with_something_new_are_refused_by_their_number(lab, future, make_lab):
    lab.audit("echo one")
    future.cli(lab, "exec", "echo", "two", label="new")
    future.cli(lab, "export", "-o", "both.sciunit")
    future.cli(lab, "export", "e1", "-o", "old.sciunit")
    asks_for_an_upgrade(lab.cli("list"), NEXT)
    assert future.cli(lab, "check", "--repair").returncode == 0
    colleague = make_lab()
    asks_for_an_upgrade(colleague.cli("open", lab.work / "both.sciunit"), NEXT)
    assert colleague.cli("open", lab.work / "old.sciunit").returncode == 0
    assert future.cli(colleague, "open", lab.work / "both.sciunit").returncode == 0
    asks_for_an_upgrade(colleague.cli("list"), NEXT)


def test_an_unknown_field_in_a_head_stops_every_verb_and_nothing_is_lost(lab, careless, make_lab):
    lab.audit("echo one")
    careless.cli(lab, "exec", "echo", "two", label="new")
    careless.cli(lab, "export", "-o", "study.sciunit")
    before = files_in(lab.home)
    for words in ("list", "show e2", "repeat e2", "du", "gc", "check", "check --repair"):
        asks_for_an_upgrade(lab.cli(*words.split()))
    assert files_in(lab.home) == before
    assert lab.unit.run("e1").stdout == b"one\n"
    assert careless.cli(lab, "repeat", "e2", "--check").returncode == 0
    asks_for_an_upgrade(make_lab().cli("open", lab.work / "study.sciunit"))


def test_an_unknown_field_deep_in_a_container_keeps_gc_from_its_files(lab, tmp_path, make_lab):
    later = Future(tmp_path)
    later.edit(
        "record.py",
        "\n\n    @property\n    def is_file",
        "\n    owner: int = 7\n\n    @property\n    def is_file",
    )
    later.cli(lab, "exec", "echo", "one")
    later.cli(lab, "export", "-o", "study.sciunit")
    before = files_in(lab.home)
    assert b"echo one" in lab.cli("list").stdout
    for words in ("show e1", "repeat e1", "export -o x.sciunit", "gc", "check"):
        asks_for_an_upgrade(lab.cli(*words.split()))
    assert files_in(lab.home) == before
    asks_for_an_upgrade(make_lab().cli("open", lab.work / "study.sciunit"))


def test_a_fact_of_an_unknown_kind_is_not_lost_to_gc_or_a_repair(lab):
    lab.audit("true")
    with Store(lab.home).writer() as writer:
        writer.commit({"fact": "rule", "unit": lab.unit.uuid}, lambda: None)
    for words in ("gc", "check", "check --repair"):
        asks_for_an_upgrade(lab.cli(*words.split()))


def test_a_word_that_is_garbled_in_the_catalogue_alone_is_mended_by_a_repair(lab):
    lab.audit("true")
    with contextlib.closing(sqlite3.connect(lab.home / "store/catalogue.sqlite")) as db, db:
        (head,) = db.execute("SELECT head FROM runs").fetchone()
        db.execute("UPDATE runs SET head = ?", [head.replace(b"finished", b"finishee")])
    assert scicase.check(repair=True, home=lab.home).ok
    assert lab.unit.run("e1").status == "finished"


def through_ssh(lab, command, label=""):
    """Variables for an ssh that runs its command on this machine, with a store of its own."""
    ssh = lab.top / "ssh"
    ssh.write_text(
        f'#!/bin/sh\nfor last; do :; done\nLABEL={label} SCICASE_HOME={lab.top}/far exec sh -c "$last"\n'
    )
    ssh.chmod(0o755)
    return {"SCICASE_SSH": str(ssh), "SCICASE_REMOTE_COMMAND": str(command)}


@pytest.mark.slow
def test_over_ssh_each_side_is_sent_only_what_it_reads(lab, future):
    lab.audit("echo one")
    on = "repeat", "e1", "--on", "far", "--check"
    assert lab.cli(*on, env=through_ssh(lab, future.command)).returncode == 0
    assert future.cli(lab, *on, env=through_ssh(lab, SCICASE)).returncode == 0
    asks_for_an_upgrade(lab.cli(*on, env=through_ssh(lab, future.command, "new")), NEXT)
    assert len(lab.unit.runs()) == 3


def test_a_machine_that_cannot_read_a_run_is_named(lab, future):
    future.cli(lab, "exec", "echo", "one", label="new")
    done = future.cli(lab, "repeat", "e1", "--on", "far", env=through_ssh(lab, SCICASE))
    asks_for_an_upgrade(done, NEXT)
    assert b"Upgrade Scicase on far" in done.stderr


def test_an_unknown_field_over_ssh_asks_for_an_upgrade_on_the_older_side(lab, careless):
    lab.audit("echo one")
    on = "repeat", "e1", "--on", "far"
    done = careless.cli(lab, *on, env=through_ssh(lab, SCICASE))
    asks_for_an_upgrade(done)
    assert b"On far:" in done.stderr


def hub_variables(server):
    return {"SCICASE_HUB_URL": server.url, "SCICASE_HUB_TOKEN": server.tokens["alice"]}


@pytest.mark.slow
def test_a_hub_takes_what_it_reads_and_names_the_rest(make_lab, shared_hub, future, careless):
    env = hub_variables(shared_hub("sqlite"))
    lab, other = make_lab(), make_lab()
    future.cli(lab, "create", "from-the-future")
    future.cli(lab, "exec", "echo", "one")
    future.cli(lab, "exec", "echo", "two", label="new")
    assert future.cli(lab, "push", "hub", "e1", env=env).returncode == 0
    asks_for_an_upgrade(future.cli(lab, "push", "hub", env=env), NEXT)
    careless.cli(other, "exec", "echo", "three")
    asks_for_an_upgrade(careless.cli(other, "push", "hub", env=env))


@pytest.mark.slow
def test_a_newer_hub_serves_older_clients_what_they_read(make_lab, future, monkeypatch):
    monkeypatch.setattr(hub_support, "SCICASE", str(future.command))
    author, reader = make_lab(), make_lab()
    with contextlib.closing(hub_support.Server()) as server:
        server.start().add("alice")
        env, page = hub_variables(server), f"{server.url}/projects/alice/default"
        author.audit("echo one")
        assert author.cli("push", "hub", env=env).returncode == 0
        assert reader.cli("open", page, env=env).returncode == 0
        future.cli(author, "exec", "echo", "two", label="new")
        assert future.cli(author, "push", "hub", env=env).returncode == 0
        asks_for_an_upgrade(reader.cli("open", page, env=env), NEXT)
        assert future.cli(reader, "open", page, env=env).returncode == 0


def test_one_of_two_links_to_a_folder_is_changed_alone_over_ssh(lab):
    lab.shell("mkdir data; echo 1 > data/x; ln -s data a; ln -s data b; echo 2 > new")
    lab.audit("cat a/x b/x")
    done = lab.cli(
        "repeat", "e1", "--give", "a/x=new", "--on", "far", env=through_ssh(lab, SCICASE)
    )
    assert done.stdout == b"2\n1\n"
