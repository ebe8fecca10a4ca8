"""What the inspector says about a node."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from scicase.content.model import Preview
from scicase.diagram.model import Node
from scicase.record import Version
from scicase.text import command_line, duration, printable, size, some

if TYPE_CHECKING:
    from scicase.diagram.visibility import Diagram

_LONGEST_COMMAND = 400
_KINDS = {
    "code": "Code",
    "input": "Input",
    "intermediate": "Intermediate file",
    "result": "Result",
    "software": "Software",
}

Row = tuple[str, str, str]
"""A node's id, or none, and two cells."""


class Table(NamedTuple):
    title: str
    columns: tuple[str, str]
    rows: Sequence[Row]
    kind: Literal["members", "variables", "other"] = "other"


class Facts(NamedTuple):
    id: str
    title: str
    fields: Sequence[tuple[str, str]]
    tables: Sequence[Table]
    file_name: bytes | None = None  # Set if the node is one file whose bytes are stored.
    preview: Preview | None = None
    topic: int | str | None = None  # The process id or the path that notes on it go by.
    input: str | None = None  # The file that a repeat could be given in its place, or its script.
    is_always_run: bool | None = None  # Set for steps.


class Inspection:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._sources = diagram.sources
        self._trace = diagram.sources.trace

    def version(self, node: str) -> Version | None:
        return self._trace.versions[int(node[1:]) - 1] if node.startswith("f") else None

    def facts(self, name: str) -> Facts:
        node = self._diagram.nodes[name]
        title = node.label.replace("\n", ", ")
        members = [self._row(child) for child in node.children]
        inside = [Table("Inside", ("Name", ""), members, "members")]
        if node.type == "process":
            return self._of_processes(node, title, inside if node.children else [])
        numbers = self._diagram.numbers(node)
        versions = [self._trace.versions[n - self._sources.first_file] for n in numbers]
        fields = [("Kind", _KINDS[node.role]), ("Size", size(sum(v.size for v in versions)))]
        writers = {writer - 1 for version in versions for writer in version.writers}
        readers = {reader for number in numbers for reader in self._readers[number]}
        users = [self._processes("Written by", writers), self._processes("Read by", readers)]
        if node.children:
            return Facts(
                name, title, [*fields, ("Holds", self._diagram.holds(node))], inside + users
            )
        version = versions[0]
        fields = [
            ("Path", printable(version.path)),
            *fields,
            ("BLAKE3", version.digest or "unknown"),
        ]
        file_name = version.path.rpartition(b"/")[2] if version.stored else None
        path, tables = os.fsdecode(version.path), [self._versions(version.path), *users]
        return Facts(
            name,
            title,
            fields,
            tables,
            file_name,
            topic=path,
            input=None if version.writers else path,
        )

    def heads(self, numbers: Iterable[int]) -> tuple[int, ...]:
        """The ids of the processes among these whose parents are not."""
        ids = {number + 1 for number in numbers if number < self._sources.first_file}
        return tuple(sorted(n for n in ids if self._trace.processes[n - 1].parent not in ids))

    def search(self, text: str) -> list[Row]:
        """The processes and files that hold each word: names before paths, the user's own first."""
        words = text.casefold().split()
        hits = [
            (node, words[0] not in node.label.casefold())
            for node, about in self._index
            if words and all(word in about for word in words)
        ]
        hits.sort(key=lambda hit: (hit[0].role == "software", hit[1]))
        return [(node.id, node.label, self._about(node)) for node, _ in hits[:200]]

    @cached_property
    def _index(self) -> list[tuple[Node, str]]:
        return [
            (leaf, f"{leaf.label} {self._about(leaf)}".casefold())
            for leaf in self._sources.leaves.values()
        ]

    def _about(self, leaf: Node) -> str:
        number = self._sources.number(leaf.id)
        if leaf.type == "file":
            return self._sources.path(number)
        return command_line(self._trace.processes[number].argv)

    @cached_property
    def _readers(self) -> dict[int, list[int]]:
        readers = defaultdict(list)
        for process, file in self._sources.edges:
            if file >= self._sources.first_file:
                readers[file].append(process)
        return readers

    def _of_processes(self, node: Node, title: str, inside: list[Table]) -> Facts:
        first = self._sources.first_file
        members = {number for number in self._diagram.numbers(node) if number < first}
        processes = [self._trace.processes[number] for number in sorted(members)]
        heads = [p for p in processes if p.parent is None or p.parent - 1 not in members]
        head = heads[0]
        start = self._trace.start_of(head)
        command = command_line(head.argv, _LONGEST_COMMAND)
        codes = sorted({process.exit_code for process in heads})
        fields = [("Command" if len(heads) == 1 else f"First of {len(heads):,}", command)]
        if len(head.execs) > 1 and len(heads) == 1:
            fields.append(("Became", command_line(head.execs[-1].argv, _LONGEST_COMMAND)))
        fields += [
            ("Folder", printable(start.cwd if start else self._sources.cwd)),
            ("Started", f"{duration(head.started_ns / 1e9)} into the run"),
            ("Time", duration(sum(p.ended_ns - p.started_ns for p in heads) / 1e9)),
            ("Exit status", ", ".join(map(str, codes))),
        ]
        read = {first + index for process in processes for index in process.reads}
        wrote = {
            file for file, writer in self._sources.edges if file >= first and writer in members
        }
        environment = self._trace.environments[start.environment] if start else ()
        pairs = (variable.partition(b"=") for variable in sorted(environment))
        variables = [("", printable(name), printable(value)) for name, _, value in pairs]
        tables = [self._files("Read", read), self._files("Wrote", wrote), *inside]
        tables.append(Table("Environment", ("Name", "Value"), variables, "variables"))
        script = self._sources.names[head.id - 1].script
        code = None if script is None else self._trace.versions[script]
        path = os.fsdecode(code.path) if code and not code.writers else None
        return Facts(node.id, title, fields, tables, topic=head.id, input=path)

    def _row(self, node: Node) -> Row:
        number = self._diagram.numbers(node)[0]
        if not node.children and node.type == "file":
            version = self._trace.versions[number - self._sources.first_file]
            place = self._sources.version_numbers[number - self._sources.first_file]
            path = self._sources.path(number)
            return node.id, f"{path} (v{place})" if place else path, size(version.size)
        if node.type == "process" and node.id not in self._diagram.counted:
            process = self._trace.processes[number]
            time = duration((process.ended_ns - process.started_ns) / 1e9)
            return node.id, command_line(process.argv, 200), time
        return node.id, node.label.replace("\n", ", "), ""

    def _files(self, title: str, numbers: Iterable[int]) -> Table:
        leaves = self._sources.leaves
        files = sorted((leaves[n].role == "software", n) for n in numbers if n in leaves)
        return Table(title, ("File", "Size"), [self._row(leaves[number]) for _, number in files])

    def _processes(self, title: str, numbers: Iterable[int]) -> Table:
        rows = [self._row(self._sources.leaves[number]) for number in sorted(numbers)]
        return Table(title, ("Command", "Time"), rows)

    def _versions(self, path: bytes) -> Table:
        sources = self._sources
        rows: list[Row] = []
        for index, version in enumerate(self._trace.versions):
            if version.path == path:
                writers = self._names(writer - 1 for writer in version.writers)
                readers = self._names(self._readers[sources.first_file + index])
                story = f"by {writers}" if writers else "original"
                if readers:
                    story += f", read by {readers}"
                rows.append((f"f{index + 1}", f"v{len(rows) + 1}  {story}", size(version.size)))
        return Table("Versions", ("Version", "Size"), rows)

    def _names(self, processes: Iterable[int]) -> str:
        return some(list(dict.fromkeys(printable(self._sources.names[n].step) for n in processes)))
