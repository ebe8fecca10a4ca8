"""Partition refinement in O(m log n): the coarsest split in which cell-mates have equal degrees."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence


class Partition:
    """Cells of the nodes 0…n-1, which can be split and put back together."""

    def __init__(
        self, colours: Sequence[Hashable], edges: Iterable[tuple[int, int, Hashable]]
    ) -> None:
        numbers: dict[Hashable, int] = {}
        self.cell_of = [numbers.setdefault(colour, len(numbers)) for colour in colours]
        self.cells: list[set[int]] = [set() for _ in numbers]
        for node, cell in enumerate(self.cell_of):
            self.cells[cell].add(node)
        self._split_from = [-1] * len(self.cells)
        neighbours: dict[Hashable, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for source, target, kind in edges:
            neighbours[kind, "out"][source].append(target)
            neighbours[kind, "in"][target].append(source)
        self._neighbours = list(neighbours.values())

    def refine(self, splitters: Iterable[int]) -> None:
        """Split until the members of each cell have, for every cell, edge type and direction,
        the same number of edges. That must hold already for all cells but the `splitters`."""
        waiting = set(splitters)
        while waiting:
            members = list(self.cells[waiting.pop()])
            for neighbours in self._neighbours:
                degrees = Counter(n for member in members for n in neighbours.get(member, ()))
                touched: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
                for node, degree in degrees.items():
                    touched[self.cell_of[node]][degree].append(node)
                for cell, by_degree in touched.items():
                    self._split_by_degree(cell, list(by_degree.values()), waiting)

    def _split_by_degree(self, cell: int, groups: list[list[int]], waiting: set[int]) -> None:
        if sum(map(len, groups)) == len(self.cells[cell]):
            groups.remove(max(groups, key=len))
        parts = [self.split(cell, group) for group in groups]
        if parts and cell not in waiting:
            # The largest part tells nothing that the others and their former whole do not.
            parts.append(cell)
            parts.remove(max(parts, key=lambda part: len(self.cells[part])))
        waiting.update(parts)

    def split(self, cell: int, nodes: Sequence[int]) -> int:
        new = len(self.cells)
        self.cells[cell].difference_update(nodes)
        self.cells.append(set(nodes))
        self._split_from.append(cell)
        for node in nodes:
            self.cell_of[node] = new
        return new

    def undo(self, cell_count: int) -> None:
        """Go back to when there were so many cells."""
        while len(self.cells) > cell_count:
            nodes, cell = self.cells.pop(), self._split_from.pop()
            self.cells[cell] |= nodes
            for node in nodes:
                self.cell_of[node] = cell
