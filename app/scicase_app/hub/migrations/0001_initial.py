"""Version 1 of the hub's database."""

import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Account",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                (
                    "last_login",
                    models.DateTimeField(blank=True, null=True, verbose_name="last login"),
                ),
                ("name", models.CharField(max_length=40, unique=True)),
                ("token_hash", models.CharField(max_length=64, unique=True)),
                ("folder", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("quota", models.BigIntegerField()),
                ("may_repeat", models.BooleanField(default=False)),
                ("sweep_after", models.DateTimeField(null=True)),
                ("last_upload", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="LoginAttempt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=40)),
                ("address", models.CharField(max_length=64)),
                ("made", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Project",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("title", models.TextField(default="")),
                ("description", models.TextField(default="")),
                ("goals", models.TextField(default="")),
                ("public", models.BooleanField(default=False)),
                ("unit", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("origin", models.CharField(default="", max_length=36)),
                ("pushed_texts_json", models.TextField(default="{}")),
                ("words", models.TextField(default="")),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="projects",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("label", models.CharField(max_length=200)),
                ("run", models.CharField(db_index=True, default="", max_length=36)),
                ("program", models.TextField(default="")),
                ("stated_status", models.CharField(max_length=20)),
                ("silent_after", models.DateTimeField(null=True)),
                ("stated_verdict", models.CharField(default="", max_length=20)),
                ("facts_json", models.TextField(default="{}")),
                ("sumatra_json", models.TextField(default="")),
                ("size", models.BigIntegerField(default=0)),
                ("words", models.TextField(default="")),
                ("pushed", models.DateTimeField(null=True)),
                ("container_files", models.BigIntegerField(default=0)),
                ("container_bytes", models.BigIntegerField(default=0)),
                ("started", models.DateTimeField(default=django.utils.timezone.now)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "project",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="records",
                        to="hub.project",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("proposition", models.CharField(max_length=20)),
                ("method", models.CharField(max_length=20)),
                ("comment", models.TextField(default="")),
                ("verdict", models.CharField(max_length=20)),
                ("evidence", models.TextField()),
                ("status", models.CharField(default="proposed", max_length=20)),
                ("reply", models.TextField(default="")),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("answered", models.DateTimeField(null=True)),
                (
                    "record",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sent",
                        to="hub.record",
                    ),
                ),
                (
                    "target",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="received",
                        to="hub.record",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Stash",
            fields=[
                ("unit", models.UUIDField(primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
                ("origin", models.CharField(max_length=36)),
                ("secret_hash", models.CharField(db_index=True, default="", max_length=64)),
                ("expires", models.DateTimeField()),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="stashes",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("errand", models.TextField(default="")),
                ("run", models.CharField(max_length=36)),
                ("status", models.CharField(default="queued", max_length=20)),
                ("failure_json", models.TextField(default="null")),
                ("new_run", models.CharField(default="", max_length=36)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="jobs",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "new_record",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="hub.record",
                    ),
                ),
                (
                    "record",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="hub.record",
                    ),
                ),
                (
                    "stash",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="hub.stash",
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="project",
            constraint=models.UniqueConstraint(fields=("owner", "name"), name="one_project"),
        ),
        migrations.AddConstraint(
            model_name="record",
            constraint=models.UniqueConstraint(
                condition=models.Q(("run", ""), _negated=True),
                fields=("project", "run"),
                name="one_run",
            ),
        ),
    ]
