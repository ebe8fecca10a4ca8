"""Decides which processes are the steps of the pipeline, and which only drive or help them."""

from collections import defaultdict
from typing import NamedTuple

from scicase.diagram.sources import Sources


class Steps(NamedTuple):
    owner: list[int]  # For each process, the step that it is, or lies within.
    drivers: set[int]  # These stay open: their children are steps of their own.
    meaningful: set[int]  # Steps that use or make the user's data, print, or pipe to one that does.


def find_steps(sources: Sources) -> Steps:
    """The command itself drives, and so does whatever it starts only to start others: `sh -c`,
    make, xargs. A script of the user's is one step, unless it is all that there is."""
    processes, names = sources.trace.processes, sources.names
    children: dict[int, list[int]] = defaultdict(list)
    for child, parent in sorted(sources.spawns):
        children[parent].append(child)
    working = _working(sources)
    leads_to_work = set(working)
    for child, parent in sorted(sources.spawns, reverse=True):
        if child in leads_to_work:
            leads_to_work.add(parent)

    drivers: set[int] = set()
    waiting = [n for n, process in enumerate(processes) if process.parent is None]
    while waiting:
        steps: list[int] = []
        for driver in waiting:
            drivers.add(driver)
            for child in children[driver]:
                is_driver = names[child].is_launcher and children[child]
                (waiting if is_driver else steps).append(child)
        real = [step for step in steps if step in leads_to_work]
        is_wrapped = len(real) == 1 and names[real[0]].script is not None
        waiting = real if is_wrapped and any(c in leads_to_work for c in children[real[0]]) else []

    owner: list[int] = []
    for n, process in enumerate(processes):
        is_step = process.parent is None or process.parent - 1 in drivers
        owner.append(n if is_step or process.parent is None else owner[process.parent - 1])
    return Steps(
        owner, drivers, _with_pipe_partners({owner[n] for n in working}, sources, owner, drivers)
    )


def _working(sources: Sources) -> set[int]:
    first, leaves, processes = sources.first_file, sources.leaves, sources.trace.processes
    found = {
        min(edge)
        for edge in sources.edges
        if max(edge) >= first and leaves[max(edge)].role != "software"
    }
    parents = {parent for _, parent in sources.spawns}
    printers = (
        n for n, p in enumerate(processes) if p.printed[1] > p.printed[0] and n not in parents
    )
    return found.union(printers)


def _with_pipe_partners(
    found: set[int], sources: Sources, owner: list[int], drivers: set[int]
) -> set[int]:
    partners: dict[int, list[int]] = defaultdict(list)
    for edge in sources.edges:
        if max(edge) < sources.first_file and edge not in sources.spawns:
            a, b = owner[edge[0]], owner[edge[1]]
            if a not in drivers and b not in drivers:
                partners[a].append(b)
                partners[b].append(a)
    reached = list(found)
    for step in reached:
        reached += [partner for partner in partners.pop(step, ()) if partner not in found]
        found.add(step)
    return found
