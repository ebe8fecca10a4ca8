"""A run's packages as a tree, the files of each, and what can be asked about one."""

from typing import Any

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QLineEdit, QMessageBox, QSplitter, QTreeWidget, QTreeWidgetItem

from scicase import Dependency
from scicase.frontend.software import branches
from scicase_app.text.provenance_text import file_cells
from scicase_app.window.backend.graph_client import GraphService
from scicase_app.window.backend.graph_protocol import of_the_unit
from scicase_app.window.problems import tell
from scicase_app.window.run.tabs import RunTab
from scicase_app.window.widgets.controls import button, column, having, named, row
from scicase_app.window.widgets.labels import COLOURS, plain_label
from scicase_app.window.widgets.models import RowModel, plain_table, stretch_first_column
from scicase_app.window.widgets.path_field import ask_where_to_save

_EXPORTS = "CycloneDX (*.cdx.json);;JSON (*.json);;Graphviz (*.dot);;Text (*.txt)"
_MOST_USES = 25


class SoftwareTab(RunTab):
    question = "software"
    upgrade_wanted = Signal(object)
    saved = Signal(object)

    def __init__(self, service: GraphService) -> None:
        super().__init__(service)
        self._packages: dict[str, Dependency] = {}
        self.exclude = named(
            QLineEdit(placeholderText="Leave out, such as lib*", clearButtonEnabled=True),
            "Packages to leave out",
        )
        self.tree = named(
            having(QTreeWidget(), uniformRowHeights=True, alternatingRowColors=True), "Packages"
        )
        self.tree.setHeaderLabels(["Package", "Version", "Installed by", "Licence", "Files"])
        stretch_first_column(self.tree.header(), 18)
        self.files = RowModel(self, ("File", "State", "Soname", "Build id", "Compiler", "Needs"))
        table = plain_table(self.files, "Its files")
        stretch_first_column(table.horizontalHeader(), 14)
        self.machine = plain_label(faint=True)
        self.uses = button("Who else uses it", "Every run, in every sciunit", self._find_uses)
        self.upgrade = button(
            "Repeat with this machine's",
            "Does the result survive the update?",
            self._upgrade,
            primary=True,
        )
        self.export = button("Export…", "A bill of materials, or the tree", self._export)
        splitter = having(QSplitter(Qt.Orientation.Vertical, handleWidth=8), objectName="software")
        splitter.addWidget(self.tree)
        splitter.addWidget(table)
        splitter.setSizes([400, 200])
        tools = row((self.exclude, 1), self.export, self.uses, self.upgrade)
        self.setLayout(column(tools, (splitter, 1), self.machine, margin=6))
        self.exclude.editingFinished.connect(self.ask_again)
        self.tree.currentItemChanged.connect(self._choose)

    def arguments(self) -> tuple[Any, ...]:
        return (self.exclude.text().split(),)

    def fill(self, answer: Any) -> None:
        packages, facts = answer or ((), {})
        self._packages = {package.id: package for package in packages}
        self.machine.setText("  ·  ".join(f"{name}: {value}" for name, value in facts.items()))
        self.tree.clear()
        above: list[QTreeWidgetItem] = [self.tree.invisibleRootItem()]
        for package, lasts, _ in branches(packages):
            above[len(lasts) + 1 :] = [item := _item(package)]
            above[-2].addChild(item)
        self.tree.expandAll()
        self.export.setEnabled(bool(packages))
        self._choose()

    @property
    def _chosen(self) -> Dependency | None:
        item = self.tree.currentItem()
        return self._packages.get(item.data(0, Qt.ItemDataRole.UserRole)) if item else None

    @Slot()
    def _choose(self) -> None:
        package = self._chosen
        files = sorted(package.details if package else (), key=lambda file: not file.modified)
        self.files.show([*map(file_cells, files)])
        for action in (self.uses, self.upgrade):
            action.setEnabled(bool(package and package.manager))

    @Slot()
    def _upgrade(self) -> None:
        if package := self._chosen:
            self.upgrade_wanted.emit(package.name)

    @Slot()
    def _find_uses(self) -> None:
        if (package := self._chosen) and self.subject:
            self.service.ask(
                "uses", of_the_unit(self.subject.unit), (package.name,), self._tell_uses
            )

    def _tell_uses(self, answer: tuple[str, list[str]]) -> None:
        headline, lines = answer
        if len(lines) > _MOST_USES:
            lines = [*lines[:_MOST_USES], f"And {len(lines) - _MOST_USES:,} more."]
        tell(self, QMessageBox.Icon.Information, headline, "\n".join(lines))

    @Slot()
    def _export(self) -> None:
        if self.subject and (
            path := ask_where_to_save(self, "Export", "software.cdx.json", _EXPORTS)
        ):
            self.service.ask(
                "save_software", self.subject, (*self.arguments(), path), self.saved.emit
            )


def _item(package: Dependency) -> QTreeWidgetItem:
    modified = sum(bool(file.modified) for file in package.details)
    count = f"{len(package.files):,}"
    if modified:
        count += f", {modified:,} MODIFIED"
    manager = package.manager or "no known package"
    item = QTreeWidgetItem(
        [package.name, package.version or "", manager, package.licence or "", count]
    )
    item.setData(0, Qt.ItemDataRole.UserRole, package.id)
    if modified:
        item.setForeground(4, COLOURS["bad"])
    return item
