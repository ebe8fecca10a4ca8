"""A real hub on loopback, on SQLite or on a PostgreSQL of its own, and people who use it."""

import contextlib
import functools
import hashlib
import os
import pwd
import re
import secrets
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from typing import NamedTuple

import httpx
import psycopg
from django.contrib.auth.hashers import PBKDF2PasswordHasher

import scicase
from tests.support import become_ordinary
from tests.support.lab import SCICASE, wait_until
from tests.support.needs import program

PASSWORD = "a long password"


@functools.cache
def _password_hash():
    return PBKDF2PasswordHasher().encode(PASSWORD, secrets.token_hex(16))


class Postgres:
    """It listens only on a socket in its own folder."""

    def __init__(self):
        self._count = 0
        self.folder = tempfile.mkdtemp(prefix="scicase-postgres-")
        as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses root, and a user who has no name.
            nobody = pwd.getpwnam("nobody").pw_uid
            os.chown(self.folder, nobody, nobody)
            as_user = [sys.executable, become_ordinary.__file__, f"--uid={nobody}"]
        quiet = {"cwd": "/", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        data = f"{self.folder}/data"
        options = ["-N", "-U", "hub", "-A", "trust", "-E", "UTF8", "--no-locale"]
        subprocess.run([*as_user, program("initdb"), *options, data], check=True, **quiet)
        self._server = subprocess.Popen(
            [*as_user, program("postgres"), "-D", data, "-k", self.folder, "-h", "", "-F"], **quiet
        )
        wait_until(self._answers)

    def _connect(self):
        return psycopg.connect(host=self.folder, user="hub", dbname="postgres", autocommit=True)

    def _answers(self):
        with contextlib.suppress(psycopg.OperationalError), self._connect():
            return True

    def new_database(self):
        self._count += 1
        with self._connect() as db:
            db.execute(f"CREATE DATABASE hub{self._count}")
        return f"postgresql://hub@{self.folder.replace('/', '%2F')}/hub{self._count}"

    def close(self):
        self._server.send_signal(3)
        self._server.wait()
        shutil.rmtree(self.folder)


class Server:
    def __init__(self, database=None):
        self.top = Path(tempfile.mkdtemp(prefix="scicase-hub-"))
        self.data, self.log, self.database = self.top / "data", self.top / "log", database
        self.port, self.process, self.tokens = 0, None, {}

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self, *options):
        start = self.log.stat().st_size if self.log.exists() else 0
        words = [
            "--port",
            str(self.port),
            *options,
            *[f"--database={self.database}"] * bool(self.database),
        ]
        with open(self.log, "ab") as log:
            self.process = subprocess.Popen(
                [SCICASE, "hub", "serve", "--data", self.data, *words],
                stdout=log,
                stderr=log,
                cwd="/",
            )

        def is_listening():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(rb"listening on http://127.0.0.1:(\d+)", self.log.read_bytes()[start:])

        wait_until(is_listening)
        self.port = int(is_listening()[1])
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def admin(self, *words, stdin=""):
        argv = [SCICASE, "hub", "user", *words, "--data", self.data]
        return subprocess.run(argv, input=stdin, capture_output=True, text=True)

    def add(self, name, may_repeat=False, quota=10**9):
        """Not by the command, which takes a second each time."""
        self.tokens[name] = f"sch_{secrets.token_hex(20)}"
        token_hash = hashlib.sha256(self.tokens[name].encode()).hexdigest()
        self.sql(
            "INSERT INTO hub_account (name, password, token_hash, folder, quota, may_repeat, last_upload) "
            f"VALUES ('{name}', '{_password_hash()}', '{token_hash}', '{uuid.uuid4().hex}', {quota}, {may_repeat}, '2020-01-01')"
        )

    def sql(self, statement):
        """For what would take long otherwise."""
        connection = (
            psycopg.connect(self.database)
            if self.database
            else sqlite3.connect(self.data / "hub.sqlite", timeout=60)
        )
        with contextlib.closing(connection) as db:
            cursor = db.execute(statement)
            rows = cursor.fetchall() if cursor.description else None
            db.commit()
            return rows

    def api(self, name):
        """None is nobody."""
        headers = {"Authorization": f"Bearer {self.tokens[name]}"} if name else {}
        return httpx.Client(
            base_url=f"{self.url}/api/v1/-/", headers=headers, timeout=120, verify=False
        )

    def pages(self, name):
        client = httpx.Client(base_url=self.url, timeout=120, verify=False)
        client.get("/login")
        client.event_hooks["request"].append(
            lambda request: request.headers.update({"X-CSRFToken": client.cookies["csrftoken"]})
        )
        if name:
            assert (
                client.post("/login", data={"username": name, "password": PASSWORD}).status_code
                == 302
            )
        return client

    def close(self):
        if self.process:
            self.kill()
        said = self.log.read_text() if self.log.exists() else ""
        shutil.rmtree(self.top)
        assert "Traceback" not in said, said[said.index("Traceback") - 300 :][:6000]
        assert not any(token[4:] in said for token in self.tokens.values())


class Person(NamedTuple):
    """With a machine of their own, and a sciunit whose name no other test has."""

    name: str
    lab: object
    unit: scicase.Sciunit
    server: Server

    @property
    def account(self):
        return {"url": self.server.url, "token": self.server.tokens[self.name]}

    @property
    def hub(self):
        return scicase.Hub(**self.account, home=self.lab.home)

    @property
    def page(self):
        return f"{self.server.url}/projects/{self.name}/{self.unit.name}"

    def audit(self, script, **options):
        return self.unit.audit(["sh", "-c", script], cwd=self.lab.work, env=self.lab.env, **options)

    def push(self, *runs, public=False):
        deposit = self.unit.push("hub", runs, **self.account)
        return self.unit.publish("hub", **self.account) if public else deposit

    def cli(self, *words, **options):
        env = {
            "SCICASE_HUB_URL": self.server.url,
            "SCICASE_HUB_TOKEN": self.server.tokens[self.name],
        }
        return self.lab.cli(*words, env=env, **options)

    def opening(self, address):
        """The same person, at work on that sciunit."""
        return self._replace(unit=scicase.open(address, home=self.lab.home))

    def records(self):
        """By label."""
        found = self.server.api(self.name).get(f"record/display/{self.unit.name}").json()
        return {record["label"]: record for record in found["records"]}


def smt():
    return program("smt")
