"""Hubs and their users. A test that has one runs on both kinds of database."""

import contextlib
import functools
import uuid

import pytest

import scicase
from tests.support.hub import Person, Postgres, Server


@pytest.fixture(scope="session")
def new_database():
    """Gives the URL of an empty one, or None for SQLite."""
    with contextlib.ExitStack() as stack:
        postgres = functools.cache(lambda: stack.enter_context(contextlib.closing(Postgres())))
        yield lambda kind: postgres().new_database() if kind == "postgresql" else None


@pytest.fixture(scope="session")
def shared_hub(new_database):
    with contextlib.ExitStack() as stack:

        @functools.cache
        def started(kind):
            server = stack.enter_context(contextlib.closing(Server(new_database(kind))))
            server.start("--allow-repeats")
            server.add("alice")
            server.add("bob", may_repeat=True)
            return server

        yield started


@pytest.fixture(
    params=["sqlite", pytest.param("postgresql", marks=pytest.mark.needs("postgresql"))]
)
def database(request):
    return request.param


@pytest.fixture
def hub(shared_hub, database):
    """Other tests use it too."""
    return shared_hub(database)


@pytest.fixture
def own_hub(new_database, database):
    """Not yet started."""
    with contextlib.closing(Server(new_database(database))) as server:
        yield server


@pytest.fixture
def person(make_lab, monkeypatch):
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", "keyring.backends.fail.Keyring")

    def make(name, server):
        lab = make_lab()
        return Person(
            name, lab, scicase.create(f"study-{uuid.uuid4().hex[:8]}", home=lab.home), server
        )

    return make


@pytest.fixture
def alice(person, hub):
    return person("alice", hub)


@pytest.fixture
def bob(person, hub):
    return person("bob", hub)
