"""What a diagram is made from: the full graph, with a name and a role for each node."""

import os
from collections import Counter
from collections.abc import Callable

from scicase.diagram.model import Node, Role
from scicase.diagram.naming import ProcessName, name_process, shorten
from scicase.diagram.software import package_names
from scicase.gc_tuning import collector_paused
from scicase.provenance.graph import build_graph
from scicase.provenance.roles import CODE_ENDINGS, Roles, passed_on
from scicase.provenance.stages import counts_of, first_processes
from scicase.record import Recorded
from scicase.text import printable


class Sources:
    """Nodes are numbered as in provenance.graph: the processes, then the versions."""

    @collector_paused()
    def __init__(self, run: Recorded, hidden: Callable[[bytes], bool]) -> None:
        self.trace = trace = run.trace
        self.cwd = run.container.launch.cwd
        self.first_file = first = len(trace.processes)
        self.spawns = {(n, p.parent - 1) for n, p in enumerate(trace.processes) if p.parent}
        self._home = (run.container.launch.variable(b"HOME") or b"/nowhere").rstrip(b"/") + b"/"
        system = self._system_files(Roles(run.container))
        self.package_of = package_names(run.container.survey)
        self.names = self._name_processes(system)
        firsts = first_processes(run.container)
        for stage in run.container.stages:
            if not counts_of(stage).processes:
                continue
            name = self.names[firsts[stage.name]]
            self.names[firsts[stage.name]] = name._replace(
                step=f"{stage.name}: {name.step}", command=f"{stage.name}: {name.command}"
            )
        self.shown_paths = [self.show_path(version.path) for version in trace.versions]
        self.version_numbers = self._number_versions()
        gone = {first + n for n, version in enumerate(trace.versions) if hidden(version.path)}
        edges = [(source, target) for source, target, _ in build_graph(trace).edges]
        self.edges = _without(gone, edges)
        self.bridges = set(self.edges).difference(edges) if gone else set()  # Over hidden files.
        roles = self._file_roles(run, system)
        self.leaves: dict[int, Node] = {
            n: Node(f"p{n + 1}", "process", shorten(printable(name.command)), "step")
            for n, name in enumerate(self.names)
        }
        for n, role in enumerate(roles):
            if first + n not in gone:
                self.leaves[first + n] = Node(f"f{n + 1}", "file", self._file_label(n, role), role)

    def number(self, leaf: str) -> int:
        """The node number for a leaf's id, such as p3 or f7."""
        return int(leaf[1:]) - 1 + (self.first_file if leaf[0] == "f" else 0)

    def path(self, node: int) -> str:
        return self.shown_paths[node - self.first_file]

    def show_path(self, path: bytes) -> str:
        inside = self.cwd.rstrip(b"/") + b"/"
        if path.startswith(inside) and inside != b"/":
            return printable(path[len(inside) :])
        return printable(
            b"~/" + path[len(self._home) :]
            if path.startswith(self._home) and self._home != b"/"
            else path
        )

    def _system_files(self, roles: Roles) -> set[int]:
        """The versions that are not drawn among the user's: software, settings and bookkeeping."""

        def is_system(path: bytes, written: bool) -> bool:
            if written:
                return roles.is_bookkeeping(path, written=True)
            return roles.is_system(path) or roles.place(path) == "settings"

        return {n for n, v in enumerate(self.trace.versions) if is_system(v.path, bool(v.writers))}

    def _name_processes(self, system: set[int]) -> list[ProcessName]:
        names: list[ProcessName] = []
        versions = self.trace.versions
        for process in self.trace.processes:
            own = {
                versions[n].path.rpartition(b"/")[2]: n for n in process.reads if n not in system
            }
            names.append(
                name_process(process, own, names[process.parent - 1] if process.parent else None)
            )
        return names

    def _number_versions(self) -> list[int]:
        """Each version's place among those of its path, from 1; or 0 if it is the only one."""
        total = Counter(version.path for version in self.trace.versions)
        seen: Counter[bytes] = Counter()
        numbers = []
        for version in self.trace.versions:
            seen[version.path] += 1
            numbers.append(seen[version.path] if total[version.path] > 1 else 0)
        return numbers

    def _file_roles(self, run: Recorded, system: set[int]) -> list[Role]:
        versions = self.trace.versions
        scripts = {name.script for name in self.names}
        read_by_others = passed_on(self.trace)
        left = {entry.path for entry in run.results.written}
        latest = {version.path: n for n, version in enumerate(versions)}
        self.left_behind = {self.first_file + n for path, n in latest.items() if path in left}

        def role(n: int) -> Role:
            if n in system:
                return "software"
            if not versions[n].writers:
                return (
                    "code" if n in scripts or versions[n].path.endswith(CODE_ENDINGS) else "input"
                )
            is_final = self.first_file + n in self.left_behind and n not in read_by_others
            return "result" if is_final else "intermediate"

        return [role(n) for n in range(len(versions))]

    def _file_label(self, n: int, role: Role) -> str:
        path, number = self.shown_paths[n], self.version_numbers[n]
        name = shorten(os.path.basename(path) if role == "software" else path)
        return f"{name} (v{number})" if number else name


def _without(gone: set[int], edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The reader of a hidden file still depends on who wrote it last."""
    if not gone:
        return edges
    writer = {file: process for file, process in edges if file in gone}
    bridged = ((a, writer.get(b, b)) for a, b in edges if a not in gone)
    return list(dict.fromkeys((a, b) for a, b in bridged if a != b and b not in gone))
