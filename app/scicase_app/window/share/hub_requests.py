"""The requests on a hub: answering those that came, and proposing one for the chosen run."""

from collections.abc import Callable

from PySide6.QtCore import Slot
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QGroupBox,
    QLineEdit,
    QListWidget,
    QPlainTextEdit,
    QWidget,
)

from scicase import Hub, Proposal, Run
from scicase_app.text import hub_text, run_text
from scicase_app.text.hub_text import METHODS, PROPOSITIONS
from scicase_app.window.backend.worker import Worker
from scicase_app.window.widgets.controls import button, column, named, row
from scicase_app.window.widgets.labels import Banner, plain_label


class RequestsDialog(QDialog):
    def __init__(self, run: Run | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Requests on the hub")
        self._run, self._owner = run, parent  # The main window waits for its workers.
        self._worker: Worker | None = None
        self._shown: list[Proposal] = []
        self.url = named(QLineEdit(placeholderText="Your usual hub"), "Address")
        self.token = named(QLineEdit(placeholderText="Token, if not in your keyring"), "Token")
        self.token.setEchoMode(QLineEdit.EchoMode.Password)
        self.refresh = button("Refresh", "Ask the hub again", self._refresh)
        self.requests = named(QListWidget(), "Requests")
        self.details = named(QPlainTextEdit(readOnly=True), "Details")
        self.reply = named(QLineEdit(placeholderText="Your comment, if any"), "Reply")
        self.agree = button("Agree", "It then stands on the project's page", self._agree, True)
        self.deny = button("Deny", "Its sender sees your comment", self._deny)
        self.target = named(QLineEdit(), "Other record")
        self.proposition = named(QComboBox(), "Proposition")
        self.method = named(QComboBox(), "Method")
        self.comment = named(QLineEdit(placeholderText="Needed for a custom method"), "Comment")
        self.propose = button("Propose", "Ask its owner to agree", self._propose)
        self.outcome = Banner()
        self.setLayout(
            column(
                row((self.url, 1), (self.token, 1), self.refresh),
                (self.requests, 1),
                (self.details, 1),
                row((self.reply, 1), self.deny, self.agree),
                self._proposal_form(),
                self.outcome,
                margin=14,
            )
        )
        self.resize(720, 640)
        self.requests.currentRowChanged.connect(self._show_details)
        self._refresh()

    def _proposal_form(self) -> QWidget:
        run, fields = self._run, QFormLayout()
        hint = "Its page, or OWNER/PROJECT/LABEL"
        if run and run_text.is_repeat(run):
            hint += ". By default, the run that it repeats"
        self.target.setPlaceholderText(hint)
        self.proposition.addItem("whatever the verdict says", None)
        for name, known in PROPOSITIONS.items():
            self.proposition.addItem(f"{known.words}: {known.meaning}", name)
        for name, words in METHODS.items():
            self.method.addItem(words, name)
        for field in (self.target, self.proposition, self.method, self.comment):
            fields.addRow(field.accessibleName(), field)
        caution = plain_label("Upload it first. The other owner can then see it.", faint=True)
        box = QGroupBox(f"Propose for {run.id}" if run else "Choose a run, to propose for it")
        box.setLayout(column(fields, row((caution, 1), self.propose), margin=8))
        box.setEnabled(run is not None)
        return box

    @property
    def _chosen(self) -> Proposal | None:
        place = self.requests.currentRow()
        return self._shown[place] if 0 <= place < len(self._shown) else None

    @Slot()
    def _refresh(self) -> None:
        self._ask(lambda hub: None)

    @Slot()
    def _agree(self) -> None:
        self._answer(True)

    @Slot()
    def _deny(self) -> None:
        self._answer(False)

    def _answer(self, agrees: bool) -> None:
        if chosen := self._chosen:
            reply = self.reply.text()
            self._ask(lambda hub: hub.answer(chosen, agrees, comment=reply))

    @Slot()
    def _propose(self) -> None:
        if run := self._run:
            target, comment = self.target.text().strip() or None, self.comment.text()
            that, method = self.proposition.currentData(), self.method.currentData()
            self._ask(
                lambda hub: hub.propose(
                    run, target, proposition=that, method=method, comment=comment
                )
            )

    def _ask(self, action: Callable[[Hub], Proposal | None]) -> None:
        url, token = self.url.text().strip() or None, self.token.text().strip() or None

        def work() -> object:
            hub = Hub(url, token=token)
            return action(hub), hub.requests()

        self._worker = Worker(work, self._owner)
        self._worker.finished.connect(self._show)
        self._worker.start()
        self.outcome.say("neutral", "Asking the hub…")
        self._show_details()

    @Slot()
    def _show(self) -> None:
        worker, self._worker = self._worker, None
        if worker and worker.failure:
            self.outcome.say("bad", worker.failure.problem, [worker.failure.remedy], unfolded=True)
        elif worker and isinstance(worker.result, tuple):
            self._list(*worker.result)
        self._show_details()

    def _list(self, changed: Proposal | None, found: list[Proposal]) -> None:
        self.requests.clear()
        self.reply.clear()
        self._shown = found
        self.requests.addItems([*map(hub_text.headline, found)])
        wanted = (
            n for n, p in enumerate(found) if (p.id == changed.id if changed else p.awaits_me)
        )
        self.requests.setCurrentRow(next(wanted, 0))
        self.outcome.hide()
        if changed:
            self.outcome.say("good", hub_text.headline(changed))
        elif not found:
            self.outcome.say("neutral", "You have sent no request, and got none.")

    @Slot()
    def _show_details(self) -> None:
        chosen, is_idle = self._chosen, self._worker is None
        self.details.setPlainText("\n".join(hub_text.details(chosen)) if chosen else "")
        for control in (self.reply, self.agree, self.deny):
            control.setEnabled(bool(is_idle and chosen and chosen.awaits_me))
        for asking in (self.refresh, self.propose):
            asking.setEnabled(is_idle)
