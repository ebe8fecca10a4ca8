"""Opens a hub's folder and database, making them or bringing them up to date."""

import contextlib
import fcntl
import os
import secrets
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from scicase import PlatformError, StoreError, UsageError
from scicase.frontend.text import printable
from scicase_app.hub.options import Options

_SQLITE = "hub.sqlite"


def open_hub(options: Options, database: str | None, may_make: bool) -> None:
    """Only after this may the hub's other modules be imported."""
    try:
        import dj_database_url  # noqa: F401
        import django
        import psutil  # noqa: F401
        import waitress  # noqa: F401
    except ImportError as error:
        remedy = "Install Scicase with its hub extra: pip install 'path/to/scicase[hub]'"
        raise PlatformError(f"A hub needs {error.name}, which is not installed.", remedy) from None
    from django.conf import settings

    from scicase_app.hub import settings as fixed

    options = options._replace(data=os.path.realpath(options.data), url=_checked(options.url))
    if not (may_make or os.path.exists(os.path.join(options.data, "secret-key"))):
        problem = f"There is no hub in {printable(options.data)}, or it is another user's."
        raise UsageError(problem, "Check the folder's name.")
    os.umask(0o077)
    with _explained(options.data), _being_set_up(options.data):
        remembered = _read(options.data, "database-url")
        if not (key := _read(options.data, "secret-key")):
            _write(options.data, "secret-key", key := secrets.token_urlsafe(50))
        settings.configure(
            **{name: value for name, value in vars(fixed).items() if name.isupper()}
            | _for_address(options.url)
            | {"HUB": options, "SECRET_KEY": key}
            | {"DATABASES": {"default": _database(options.data, database or remembered)}}
        )
        django.setup()
        _migrate()
        if database and database != remembered:
            _check_same_hub(options.data)
            _write(options.data, "database-url", database)


def _checked(url: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if not url or (parts.scheme in ("http", "https") and parts.hostname and parts.port != 0):
            return url.rstrip("/")
    raise UsageError(f"'{printable(url[:100])}' is no web address.", "Write it as https://HOST.")


def _for_address(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    return {
        "ALLOWED_HOSTS": ["127.0.0.1", "localhost", "[::1]", *filter(None, [parts.hostname])],
        "CSRF_TRUSTED_ORIGINS": [f"{parts.scheme}://{parts.netloc}"] * bool(url),
        "CSRF_COOKIE_SECURE": parts.scheme == "https",
        "SESSION_COOKIE_SECURE": parts.scheme == "https",
    }


def _database(data: str, url: str) -> dict[str, Any]:
    import dj_database_url

    file = os.path.join(data, _SQLITE)
    if not url:
        waits = {"transaction_mode": "IMMEDIATE", "timeout": 120}
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": file, "OPTIONS": waits}
    if os.path.exists(file):
        raise UsageError(
            f"The hub in {printable(data)} keeps its accounts and projects in SQLite.",
            "Leave the database URL out, or give a new folder for a new hub.",
        )
    with contextlib.suppress(ValueError):
        if url.startswith(("postgres://", "postgresql://")):
            return dict(dj_database_url.parse(url, conn_max_age=600, conn_health_checks=True))
    remedy = "Write it as postgresql://USER:PASSWORD@HOST/NAME, with %40 for an @ in the password."
    raise UsageError("That database URL is not one of PostgreSQL.", remedy)


def _migrate() -> None:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    loader = executor.loader
    if any(
        key[0] == "hub" and key not in loader.disk_migrations for key in loader.applied_migrations
    ):
        raise StoreError("The hub's database is of a newer Scicase.", "Upgrade Scicase.")
    if executor.migration_plan(loader.graph.leaf_nodes()):
        executor.migrate(loader.graph.leaf_nodes())


def _check_same_hub(data: str) -> None:
    from scicase_app.hub.models import Account

    folder = os.path.join(data, "accounts")
    known = {account.folder.hex for account in Account.objects.all()}
    if os.path.isdir(folder) and (present := os.listdir(folder)) and known.isdisjoint(present):
        problem = f"That database knows none of the accounts in {printable(data)}."
        raise UsageError(problem, "Give the hub's own database, or a new folder for a new hub.")


@contextlib.contextmanager
def _being_set_up(data: str) -> Iterator[None]:
    os.makedirs(data, exist_ok=True)
    with open(os.path.join(data, "set-up.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def _explained(data: str) -> Iterator[None]:
    from django.db import Error

    try:
        yield
    except OSError as error:
        problem = f"Cannot keep a hub in {printable(data)}: {error.strerror}."
        raise StoreError(problem, "Name a folder that this user may write to.") from None
    except Error as error:
        cause = printable(" ".join(str(error).split())[:300])
        remedy = "Check that it exists, that its server runs, and the name and password."
        raise StoreError(f"Cannot use the hub's database: {cause}", remedy) from None


def _read(data: str, name: str) -> str:
    with contextlib.suppress(FileNotFoundError), open(os.path.join(data, name)) as file:
        return file.read().strip()
    return ""


def _write(data: str, name: str, text: str) -> None:
    with open(draft := os.path.join(data, f"{name}.new"), "w") as file:
        print(text, file=file, flush=True)
        os.fsync(file.fileno())
    os.replace(draft, os.path.join(data, name))
