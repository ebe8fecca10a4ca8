"""The forms for an export, an upload, a copy, a publication, and a repeat on another machine."""

import os
import shlex
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QWidget,
)

import scicase
from scicase import Run, ScicaseError, Sciunit
from scicase.frontend.text import printable
from scicase_app.text import run_text
from scicase_app.text.sharing_text import ENDINGS, has_usual_hub, services
from scicase_app.window.backend.job_protocol import Task
from scicase_app.window.problems import confirm
from scicase_app.window.share.secrets_pane import SecretsPane, add_tick, ticked
from scicase_app.window.widgets.controls import button, column, copy_to_clipboard, named, row
from scicase_app.window.widgets.labels import Banner, plain_label

_FORMATS = {
    "sciunit": "Sciunit file: opens and repeats in Scicase",
    "oci": "Image of one run, for Docker or Podman",
    "ro-crate": "RO-Crate: inputs, outputs and metadata",
}


class _ShareDialog(QDialog):
    """Nothing leaves before the review of the secrets has been shown."""

    task_wanted = Signal(object)

    def __init__(self, unit: Sciunit, title: str, verb: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self._unit = unit
        self._ids: list[str] = []
        self.fields = QFormLayout()
        self.runs = named(QListWidget(), "Runs")
        self.secrets = SecretsPane(unit)
        self.problem = Banner()
        self.go = button(verb, title, self._go, primary=True)
        self.copy = button("Copy command", "The same, for a terminal", self._copy)
        buttons = row(self.copy, None, button("Cancel", "Send nothing", self.reject), self.go)
        self.setLayout(column(self.fields, self.secrets, self.problem, None, buttons, margin=14))
        self.resize(640, 200)
        self.secrets.changed.connect(self._update_enabled)
        self.runs.itemChanged.connect(self._review)

    @property
    def chosen(self) -> tuple[str, ...]:
        return tuple(self._ids[place] for place in ticked(self.runs))

    def _offer(self, runs: Sequence[Run]) -> None:
        ended = [run for run in runs if run.status != "running"]
        self._ids = [run.id for run in ended]
        self.runs.blockSignals(True)
        for run in ended:
            add_tick(self.runs, f"{run.id}  {run_text.subject(run)}", True)
        self.runs.blockSignals(False)
        self._review()

    def _add(self, *fields: QWidget) -> None:
        for field in fields:
            self.fields.addRow(field.accessibleName(), field)

    @Slot()
    def _review(self) -> None:
        self.secrets.review(self.chosen)

    @Slot()
    def _update_enabled(self) -> None:
        self.go.setEnabled(self.secrets.is_ready)

    @Slot()
    def _go(self) -> None:
        try:
            if self._submit():
                self.accept()
        except ScicaseError as error:
            self.problem.say("bad", error.problem, [error.remedy], unfolded=True)

    @Slot()
    def _copy(self) -> None:
        allowed = (f"--allow={word}" for word in self.secrets.allowed)
        copy_to_clipboard(
            shlex.join(["scicase", "--unit", self._unit.name, *self._words(), *allowed])
        )

    def _submit(self) -> bool:
        raise NotImplementedError

    def _words(self) -> list[str]:
        raise NotImplementedError


class ExportDialog(_ShareDialog):
    def __init__(self, unit: Sciunit, runs: Sequence[Run], parent: QWidget) -> None:
        super().__init__(unit, "Export to a file", "Export…", parent)
        self.format = named(QComboBox(), "Format")
        self.format.addItems(list(_FORMATS.values()))
        self._add(self.format, self.runs)
        self._offer(runs)

    @property
    def _format(self) -> str:
        return list(_FORMATS)[self.format.currentIndex()]

    def _submit(self) -> bool:
        if self._format == "oci" and len(self.chosen) > 1:
            raise scicase.UsageError("An image holds one run.", "Tick just that one.")
        if path := QFileDialog.getSaveFileName(
            self, "Export as", self._unit.name + ENDINGS[self._format]
        )[0]:
            options = {"format": self._format, "allow": self.secrets.allowed}
            title = f"Writing {printable(os.path.basename(path))}"
            self.task_wanted.emit(
                Task(self._unit.name, title, "export", (path, self.chosen), options)
            )
        return bool(path)

    def _words(self) -> list[str]:
        return ["export", *self.chosen, f"--format={self._format}"]


class _RepositoryDialog(_ShareDialog):
    def __init__(self, unit: Sciunit, title: str, verb: str, parent: QWidget) -> None:
        super().__init__(unit, title, verb, parent)
        self.service = named(QComboBox(), "Repository")
        self.service.addItems(list(services().values()))
        self.url = named(
            QLineEdit(placeholderText="For a new hub, a sandbox, or another installation"),
            "Address",
        )
        self.token = named(
            QLineEdit(placeholderText="Leave it empty if it is in your keyring"), "Token"
        )
        self.token.setEchoMode(QLineEdit.EchoMode.Password)
        self.remember = QCheckBox("Keep the token in my keyring")
        if has_usual_hub():
            self.service.setCurrentIndex(list(services()).index("hub"))
        self._add(self.service, self.url, self.token, self.remember)

    @property
    def _service(self) -> str:
        return list(services())[self.service.currentIndex()]

    def _account(self) -> dict[str, Any]:
        url, token = self.url.text().strip() or None, self.token.text().strip() or None
        if token and self.remember.isChecked():
            scicase.login(self._service, token, url=url)
        return {"url": url, "token": token}

    def _url_words(self) -> list[str]:
        url = self.url.text().strip()
        return [f"--url={url}"] if url else []


class PushDialog(_RepositoryDialog):
    def __init__(self, unit: Sciunit, runs: Sequence[Run], parent: QWidget) -> None:
        super().__init__(unit, "Upload, in private", "Upload", parent)
        self._add(self.runs)
        self._offer(runs)

    def _submit(self) -> bool:
        options = self._account() | {"allow": self.secrets.allowed}
        title = f"Uploading to {services()[self._service]}"
        self.task_wanted.emit(
            Task(self._unit.name, title, "push", (self._service, self.chosen), options)
        )
        return True

    def _words(self) -> list[str]:
        return ["push", self._service, *self.chosen, *self._url_words()]


class CopyDialog(_RepositoryDialog):
    def __init__(self, unit: Sciunit, runs: Sequence[Run], parent: QWidget) -> None:
        super().__init__(unit, "Hand over by a token", "Make the token", parent)
        self.service.setCurrentIndex(list(services()).index("hub"))
        self.fields.setRowVisible(self.service, False)
        self.url.setPlaceholderText("Your usual hub")
        self._add(self.runs)
        self._offer(runs)

    def _submit(self) -> bool:
        options = self._account() | {"allow": self.secrets.allowed}
        self.task_wanted.emit(
            Task(self._unit.name, "Copying to the hub", "copy", (self.chosen,), options)
        )
        return True

    def _words(self) -> list[str]:
        return ["copy", *self.chosen, *self._url_words()]


class PublishDialog(_RepositoryDialog):
    def __init__(self, unit: Sciunit, parent: QWidget) -> None:
        super().__init__(unit, "Publish what was uploaded", "Publish…", parent)
        self.secrets.hide()

    def _submit(self) -> bool:
        title = services()[self._service]
        if not confirm(
            self,
            f"Publish '{self._unit.name}' on {title}?",
            "Anyone will be able to get it, and copies cannot be called back.",
        ):
            return False
        self.task_wanted.emit(
            Task(
                self._unit.name,
                f"Publishing on {title}",
                "publish",
                (self._service,),
                self._account(),
            )
        )
        return True

    def _words(self) -> list[str]:
        return ["publish", self._service, *self._url_words()]


class ElsewhereDialog(_ShareDialog):
    asked = Signal(object)  # More options for the repeat.

    def __init__(self, unit: Sciunit, run: Run, what: str, parent: QWidget) -> None:
        super().__init__(unit, "Repeat on another machine", "Repeat", parent)
        self.host = named(
            QLineEdit(placeholderText="user@host, hub, or a hub's address"), "Machine"
        )
        self.fields.addRow(
            plain_label(
                f"Repeats {what}. That machine needs Scicase, and must let you in with an ssh key. "
                "A hub needs your token in your keyring, and its administrator's leave."
            )
        )
        self._add(self.host)
        self._offer([run])

    def _submit(self) -> bool:
        if not self.host.text().strip():
            raise scicase.UsageError("No machine is named.", "Write it as you would for ssh.")
        self.asked.emit({"on": self.host.text().strip(), "allow": self.secrets.allowed})
        return True

    def _words(self) -> list[str]:
        return ["repeat", *self.chosen, f"--on={self.host.text().strip()}"]
