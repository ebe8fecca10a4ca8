"""Clears away what has expired, what was removed, and uploads that never came to an end."""

import logging
import time
from datetime import timedelta

from django.contrib.sessions.models import Session
from django.db import close_old_connections
from django.db.models import Q
from django.utils import timezone

from scicase_app.hub import jobs, logins, storage
from scicase_app.hub.models import Account, Job, LoginAttempt

_PAUSE_SECONDS = 60
_QUIET = timedelta(minutes=10)  # A sweep would take the chunks of an upload that is going on.
_log = logging.getLogger("scicase.hub")


def keep_up() -> None:
    while True:
        try:
            close_old_connections()
            _one_round()
        except Exception:
            _log.exception("The upkeep has failed.")
        time.sleep(_PAUSE_SECONDS)


def _one_round() -> None:
    now = timezone.now()
    LoginAttempt.objects.filter(made__lt=now - logins.WINDOW).delete()
    Session.objects.filter(expire_date__lt=now).delete()
    Job.objects.filter(created__lt=now - jobs.LIFE).delete()
    is_due = Q(sweep_after__lt=now) | Q(sweep_after=None, stashes__expires__lt=now)
    for account in Account.objects.filter(is_due, last_upload__lt=now - _QUIET).distinct():
        storage.sweep(account)
