"""The queue of repeats. One runs at a time, and one that a restart cut short runs again."""

import contextlib
import json
import logging
import os
import threading
from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.db import close_old_connections
from django.utils import timezone

from scicase import Control, NotFoundError, ScicaseError, ServiceError, StoppedError
from scicase.frontend.hosting import HostConfig, Limits, failure_told, order_in, repeat
from scicase_app.hub import access, containers, storage
from scicase_app.hub.errors import ForbiddenError, TooLargeError
from scicase_app.hub.models import Account, Job, Record, Stash
from scicase_app.hub.refusals import for_users

LIFE = timedelta(days=7)
STREAMS = {"stdout": 1, "stderr": 2}
_MOST_WAITING, _MOST_PRINTED_AT_ONCE, _IDLE_SECONDS = 10, 1 << 20, 5
_OPEN = ("queued", "running")


def is_allowed(account: Account | None) -> bool:
    return bool(settings.HUB.allows_repeats and account and account.may_repeat)


def limits_for(account: Account) -> Limits:
    options = settings.HUB
    if not options.allows_repeats:
        remedy = "Its administrator can start it with --allow-repeats."
        raise ForbiddenError("This hub does not repeat runs.", remedy)
    if not account.may_repeat:
        remedy = (
            f"Its administrator can allow that: scicase hub user set {account.name} --may-repeat"
        )
        raise ForbiddenError("Your account may not repeat runs on this hub.", remedy)
    return Limits(options.repeat_seconds, options.repeat_memory, options.repeat_disk)


def order(account: Account, body: bytes) -> Job:
    _check_turn(account)
    asked = order_in(body)
    stash = containers.stash(account, asked.manifest, LIFE)
    return QUEUE.add(Job(owner=account, errand=asked.remote, stash=stash, run=asked.run))


def order_record(account: Account, record: Record) -> Job:
    _check_turn(account)
    return QUEUE.add(Job(owner=account, record=record, run=storage.run_of(record).uuid))


def _check_turn(account: Account) -> None:
    limits_for(account)
    if account.jobs.filter(status__in=_OPEN).count() >= _MOST_WAITING:
        raise TooLargeError(f"{_MOST_WAITING} repeats of yours are waiting.", "Let one end first.")


def ahead_of(job: Job) -> int:
    return Job.objects.filter(status__in=_OPEN, created__lt=job.created).count()


def printed(job: Job, stream: int, start: int) -> bytes:
    with contextlib.suppress(FileNotFoundError), open(_log_of(job, stream), "rb") as file:
        return os.pread(file.fileno(), _MOST_PRINTED_AT_ONCE, start)
    return b""


def remove(job: Job) -> None:
    QUEUE.stop(job)
    if job.stash_id:
        Stash.objects.filter(unit=job.stash_id).update(expires=timezone.now())
    for stream in STREAMS.values():
        with contextlib.suppress(FileNotFoundError):
            os.unlink(_log_of(job, stream))
    job.delete()


def _log_of(job: Job, stream: int) -> str:
    return storage.folder_of(job.owner, "jobs", f"{job.id}.{stream}")


class _Queue:
    def __init__(self) -> None:
        self._has_work = threading.Event()
        self._lock = threading.Lock()
        self._current: tuple[Job, Control] | None = None

    def add(self, job: Job) -> Job:
        job.save()
        self._has_work.set()
        return job

    def stop(self, job: Job) -> None:
        with self._lock:
            Job.objects.filter(id=job.id, status="queued").update(status="stopped")
            if self._current and self._current[0].id == job.id:
                self._current[1].stop()

    def work(self) -> None:
        while True:
            self._has_work.clear()
            try:
                close_old_connections()
                if self._take_one():
                    continue
            except Exception:
                logging.getLogger("scicase.hub").exception("The queue of repeats has failed.")
            self._has_work.wait(_IDLE_SECONDS)

    def _take_one(self) -> bool:
        with self._lock:
            job = Job.objects.filter(status__in=_OPEN).order_by("created").first()
            if job is None:
                return False
            Job.objects.filter(id=job.id).update(status="running")
            self._current = job, (control := Control())
        try:
            ending = {"status": "done", **_carry_out(job, control)}
        except StoppedError:
            ending = {"status": "stopped"}
        except ScicaseError as error:
            ending = _failed(for_users(error))
        except Exception:
            logging.getLogger("scicase.hub").exception("A repeat has failed.")
            ending = _failed(ServiceError("The hub has failed.", "Tell its administrator."))
        Job.objects.filter(id=job.id).update(**ending)
        return True


def _failed(error: ScicaseError) -> dict[str, object]:
    return {"status": "failed", "failure_json": json.dumps(failure_told(error))}


def _carry_out(job: Job, control: Control) -> dict[str, object]:
    owner, gone = job.owner, NotFoundError("What was to be repeated is gone.", "Push it again.")
    limits_for(owner)  # It may have been taken away meanwhile.
    if job.errand:
        if job.stash is None:
            raise gone
        return {"new_run": _repeat(job, job.stash, control)}
    if job.record_id is None:
        raise gone
    record = access.record(owner, str(job.record_id))
    offer = storage.record_offer(owner, record)._replace(has_notes=False)
    stash = containers.stash(owner, offer.manifest(), LIFE, offer.objects)
    try:
        made = _repeat(job, stash, control)
        both = storage.stash_offer(stash, [job.run, made])
        return {"new_run": made, "new_record": containers.adopt(owner, both, record.project, made)}
    finally:
        stash.delete()


def _repeat(job: Job, stash: Stash, control: Control) -> str:
    options, owner = settings.HUB, job.owner
    host = urlsplit(options.url).netloc or "the hub"
    config = HostConfig(os.path.join(options.data, "cell"), options.data, host, limits_for(owner))
    for folder in (config.mount_point, storage.folder_of(owner, "jobs")):
        os.makedirs(folder, exist_ok=True)
    with contextlib.ExitStack() as stack:
        if job.errand:
            logs = {
                n: stack.enter_context(open(_log_of(job, n), "wb", 0)) for n in STREAMS.values()
            }

            def keep(stream: int, data: bytes) -> None:
                logs[stream].write(data)

            control.on_output = keep
        vault, unit = storage.for_upload(owner), str(stash.unit)
        return repeat(vault, unit, job.run, job.errand, owner.name, config, control)


QUEUE = _Queue()
