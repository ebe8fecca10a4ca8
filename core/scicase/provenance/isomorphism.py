"""Whether two coloured graphs have the same shape: refine colours, then search within ties."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from scicase.provenance.refinement import Partition

_WRONG_GUESSES_ALLOWED = 100_000


class Shape(NamedTuple):
    colours: Sequence[Hashable]
    edges: Sequence[tuple[int, int, Hashable]]


def isomorphic(a: Shape, b: Shape) -> bool | None:
    """None if the search gave up, which takes a contrived graph."""
    if len(a.colours) != len(b.colours) or len(a.edges) != len(b.edges):
        return False
    return _match_in_order(a, b) or _Search(a, b).run()


def _match_in_order(a: Shape, b: Shape) -> bool:
    """Most experiments make their nodes of each colour in the same order every time."""
    waiting: dict[Hashable, list[int]] = defaultdict(list)
    for node in reversed(range(len(b.colours))):
        waiting[b.colours[node]].append(node)
    try:
        twins = [waiting[colour].pop() for colour in a.colours]
    except IndexError:
        return False
    return {(twins[x], twins[y], kind) for x, y, kind in a.edges} == set(b.edges)


class _Search:
    """Works on both graphs as one. A cell is balanced if half of its nodes are in each."""

    def __init__(self, a: Shape, b: Shape) -> None:
        self._half = half = len(a.colours)
        shifted = [(source + half, target + half, kind) for source, target, kind in b.edges]
        self._partition = Partition([*a.colours, *b.colours], [*a.edges, *shifted])

    def run(self) -> bool | None:
        partition = self._partition
        partition.refine(range(len(partition.cells)))
        if not self._balanced_from(0):
            return False
        guesses: list[tuple[int, int, Iterator[int]]] = []
        wrong, node = 0, 0
        while (node := self._next_tied(node)) < self._half:
            guesses.append((node, len(partition.cells), self._partners(node)))
            while True:
                node, cell_count, partners = guesses[-1]
                partition.undo(cell_count)
                partner = next(partners, None)
                if partner is None:
                    guesses.pop()
                    if not guesses:
                        return False
                    continue
                partition.refine([partition.split(partition.cell_of[node], [node, partner])])
                if self._balanced_from(cell_count):
                    break
                if (wrong := wrong + 1) > _WRONG_GUESSES_ALLOWED:
                    return None
        return True

    def _next_tied(self, node: int) -> int:
        cells, cell_of = self._partition.cells, self._partition.cell_of
        while node < self._half and len(cells[cell_of[node]]) == 2:
            node += 1
        return node

    def _partners(self, node: int) -> Iterator[int]:
        """The first guess is nearly always right, so the whole tie is listed only after it."""
        cell = self._partition.cells[self._partition.cell_of[node]]
        taken = [cell.pop()]  # Unlike iterating, popping does not rescan a set's emptied slots.
        while taken[-1] < self._half:
            taken.append(cell.pop())
        cell.update(taken)
        yield taken[-1]
        yield from [other for other in cell if other >= self._half and other != taken[-1]]

    def _balanced_from(self, first_cell: int) -> bool:
        """If the new cells are balanced, so is what they were split from."""
        cells = self._partition.cells[first_cell:]
        return all(2 * sum(node < self._half for node in cell) == len(cell) for cell in cells)
