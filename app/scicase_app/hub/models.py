"""The hub's database. It says what exists; the accounts' stores only hold the bytes."""

import json
import uuid
from functools import cached_property
from typing import Any

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone


class Account(AbstractBaseUser):
    name = models.CharField(max_length=40, unique=True)
    token_hash = models.CharField(max_length=64, unique=True)
    folder = models.UUIDField(default=uuid.uuid4, unique=True)
    quota = models.BigIntegerField()
    may_repeat = models.BooleanField(default=False)
    sweep_after = models.DateTimeField(null=True)  # Its store may hold what nothing needs.
    last_upload = models.DateTimeField(default=timezone.now)

    USERNAME_FIELD = "name"
    objects = BaseUserManager()


class LoginAttempt(models.Model):
    name = models.CharField(max_length=40)
    address = models.CharField(max_length=64)
    made = models.DateTimeField(default=timezone.now, db_index=True)


class Project(models.Model):
    owner = models.ForeignKey(Account, models.CASCADE, related_name="projects")
    name = models.CharField(max_length=100)
    title = models.TextField(default="")
    description = models.TextField(default="")
    goals = models.TextField(default="")
    public = models.BooleanField(default=False)
    unit = models.UUIDField(default=uuid.uuid4, unique=True)  # In its owner's store.
    origin = models.CharField(max_length=36, default="")  # The sciunit that was first pushed.
    pushed_texts_json = models.TextField(default="{}")  # So that only a change there replaces them.
    words = models.TextField(default="")
    created = models.DateTimeField(default=timezone.now)
    updated = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["owner", "name"], name="one_project"),)

    def __str__(self) -> str:
        return f"{self.owner.name}/{self.name}"

    def get_absolute_url(self) -> str:
        return reverse("project", args=[self.owner.name, self.name])


class Record(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    project = models.ForeignKey(Project, models.CASCADE, related_name="records")
    label = models.CharField(max_length=200)
    run = models.CharField(max_length=36, default="", db_index=True)  # Scicase's UUID of it.
    program = models.TextField(default="")
    stated_status = models.CharField(max_length=20)
    silent_after = models.DateTimeField(null=True)  # When the next live report is overdue.
    stated_verdict = models.CharField(max_length=20, default="")
    facts_json = models.TextField(default="{}")  # ASCII, so that any path fits in any database.
    sumatra_json = models.TextField(default="")
    size = models.BigIntegerField(default=0)  # Of those two.
    words = models.TextField(default="")
    pushed = models.DateTimeField(null=True)  # When its container came.
    container_files = models.BigIntegerField(default=0)
    container_bytes = models.BigIntegerField(default=0)
    started = models.DateTimeField(default=timezone.now)
    created = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["project", "run"], condition=~Q(run=""), name="one_run"
            ),
        )

    def __str__(self) -> str:
        return f"{self.project}/{self.label}"

    def get_absolute_url(self) -> str:
        return reverse("record", args=[self.id])

    @cached_property
    def facts(self) -> dict[str, Any]:
        return dict(json.loads(self.facts_json))

    @property
    def status(self) -> str:
        is_silent = self.silent_after and self.silent_after < timezone.now()
        return "crashed" if is_silent else self.stated_status


class Proposal(models.Model):
    """A diff request."""

    record = models.ForeignKey(Record, models.CASCADE, related_name="sent")
    target = models.ForeignKey(Record, models.CASCADE, related_name="received")
    proposition = models.CharField(max_length=20)
    method = models.CharField(max_length=20)
    comment = models.TextField(default="")
    verdict = models.CharField(max_length=20)
    evidence = models.TextField()  # A sentence a line.
    status = models.CharField(max_length=20, default="proposed")  # Or agreed, denied, outdated.
    reply = models.TextField(default="")
    created = models.DateTimeField(default=timezone.now)
    answered = models.DateTimeField(null=True)

    def get_absolute_url(self) -> str:
        return reverse("request", args=[self.id])

    @property
    def sender(self) -> Account:
        return self.record.project.owner

    @property
    def receiver(self) -> Account:
        return self.target.project.owner


class Stash(models.Model):
    """Runs that are kept for a while outside any project: a copy, or those of a job."""

    unit = models.UUIDField(primary_key=True)
    owner = models.ForeignKey(Account, models.CASCADE, related_name="stashes")
    name = models.CharField(max_length=100)
    origin = models.CharField(max_length=36)
    secret_hash = models.CharField(max_length=64, default="", db_index=True)
    expires = models.DateTimeField()


class Job(models.Model):
    """A repeat: of a `record` for the page's button, or of an `errand` for `repeat --on`."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    owner = models.ForeignKey(Account, models.CASCADE, related_name="jobs")
    record = models.ForeignKey(Record, models.SET_NULL, null=True, related_name="+")
    errand = models.TextField(default="")
    stash = models.ForeignKey(Stash, models.SET_NULL, null=True, related_name="+")
    run = models.CharField(max_length=36)
    status = models.CharField(max_length=20, default="queued")  # running, done, failed, stopped.
    failure_json = models.TextField(default="null")
    new_run = models.CharField(max_length=36, default="")
    new_record = models.ForeignKey(Record, models.SET_NULL, null=True, related_name="+")
    created = models.DateTimeField(default=timezone.now)

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.id])

    @property
    def failure(self) -> Any:
        return json.loads(self.failure_json)

    @property
    def is_open(self) -> bool:
        return self.status in ("queued", "running")
