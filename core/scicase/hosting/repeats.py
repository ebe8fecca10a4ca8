"""A repeat on the hub: sent to a cell as it would be to another machine, and taken back."""

import contextlib
import re
import stat
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from typing import NamedTuple

from scicase.api.run import stored_run
from scicase.control import Control, Supervisor
from scicase.errors import ServiceError, UsageError
from scicase.exchange.bundle import Bundle
from scicase.exchange.importer.validate import decoded, validated_manifest
from scicase.exchange.limits import MalformedError, require
from scicase.exchange.manifest import Manifest
from scicase.hosting.limits import Limits, Warden
from scicase.hosting.vault import Vault, refusing
from scicase.record import Head
from scicase.remote.executor import LinkExecutor, take_back
from scicase.remote.link import Link, link_to_server
from scicase.remote.request import RemoteRequest, remote_request
from scicase.repeat.options import RepeatOptions
from scicase.store import codec
from scicase.store.references import ATTACHED, without_documents
from scicase.subprocesses import last_words, python_command
from scicase.text import size

_SLACK = 256 << 20  # So that a limit ends a run before a full disk changes its results.


class HostConfig(NamedTuple):
    """Where, and within what limits, the hub repeats."""

    mount_point: str
    data: str
    host: str
    limits: Limits


class Order(NamedTuple):
    manifest: Manifest  # The files that are given stand in it as documents, which keeps them.
    run: str
    remote: str


def order_in(body: bytes) -> Order:
    with refusing():
        remote = decoded(RemoteRequest, body)
        loose = remote.loose
        require(all(re.fullmatch("[0-9a-f]{64}", digest) for digest in loose), "a digest is none")
        require(
            all(e.digest or not stat.S_ISREG(e.mode) for e in remote.edits), "a file is missing"
        )
        manifest = validated_manifest(remote.manifest)
        require(any(run.head.uuid == remote.run for run in manifest.runs), "it lacks the run")
    forbidden = {
        "--network": remote.network,
        "--mount": remote.mounts,
        "--borrow": remote.borrow,
        "--backend redirect": remote.backend == "redirect",
    }
    if asked := [option for option, is_on in forbidden.items() if is_on]:
        problem = "A hub repeats only in its sandbox, with no network and none of its own files."
        raise UsageError(problem, f"Leave out {' and '.join(asked)}.")
    documents = ((f"{ATTACHED}={digest.encode().hex()}", f"{digest} 0") for digest in loose)
    bare = remote._replace(manifest=manifest._replace(runs=(), notes=()))
    return Order(
        manifest._replace(notes=(*manifest.notes, *documents)),
        remote.run,
        codec.encode(bare).decode(),
    )


def repeat(
    vault: Vault,
    unit: str,
    uuid: str,
    remote: str,
    author: str,
    config: HostConfig,
    control: Control,
) -> str:
    """Return the UUID of the new run, which joins the unit. Without `remote`, it is exact."""
    parent, supervisor = stored_run(vault.run(unit, uuid)), Supervisor(control)

    def amend(head: Head) -> Head:
        caution = (
            f"It ran on a hub, with no network and at most {size(config.limits.disk)} of disk, "
            "which may be why its results differ."
        )
        differs = head.verdict in ("non-repeatable", "unknown")
        warnings = (*head.warnings, caution) if differs else head.warnings
        return head._replace(host=config.host, author=author, warnings=warnings)

    with vault.store.writer() as writer, _cell(config) as link:
        bundle = Bundle(writer, parent.unit, [parent], None, without_documents(parent.unit.row()))
        manifest = bundle.manifest._replace(absent=())
        if remote:
            asked = decoded(RemoteRequest, remote.encode())
        else:
            asked = remote_request(manifest, uuid, RepeatOptions())
        bundle.add(asked.loose)
        executor = LinkExecutor(link, config.host, supervisor, echoes=False)
        sandboxed = asked._replace(
            manifest=manifest, backend="namespace", is_trusted=False, borrows_software=False
        )
        offer = executor.execute(sandboxed, bundle)
        run = take_back(parent, offer, vault.metered(executor.objects), supervisor, amend)
        executor.finish()
    return run.head.uuid


@contextlib.contextmanager
def _cell(config: HostConfig) -> Iterator[Link]:
    arguments = f"{config.mount_point!a}, {config.data!a}, {config.limits.disk + _SLACK}"
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            python_command("scicase.hosting.cell", arguments),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            cwd="/",
            env={},
            start_new_session=True,
        ) as child,
    ):
        assert child.stdin is not None
        assert child.stdout is not None
        warden = Warden(child.pid, config.limits)
        watcher = threading.Thread(target=warden.watch, daemon=True)
        watcher.start()
        try:
            yield link_to_server(child.stdout, child.stdin)
        except (EOFError, MalformedError) as error:
            if warden.fault:
                problem = f"The repeat {warden.fault}, which is the limit on {config.host}."
                raise ServiceError(problem, "Repeat fewer steps, or on another machine.") from None
            why = last_words(child.wait(), errors) if isinstance(error, EOFError) else error
            problem = f"The repeat on {config.host} broke off: {why}."
            raise ServiceError(problem, "Tell the hub's administrator.") from None
        finally:
            child.kill()
            with contextlib.suppress(OSError):
                child.stdin.close()
            watcher.join()
