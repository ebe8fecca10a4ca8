"""A picture as data: our own JSON, and W3C PROV-JSON."""

import os
from collections import defaultdict
from datetime import UTC, datetime
from typing import Any

from scicase.diagram.model import Edge, Node, Picture, group_of
from scicase.diagram.visibility import Diagram
from scicase.record import Head
from scicase.text import command_line, printable

_ENDS = {
    "used": ("prov:activity", "prov:entity"),
    "wasGeneratedBy": ("prov:entity", "prov:activity"),
    "wasInformedBy": ("prov:informed", "prov:informant"),
}


def edges_of(picture: Picture) -> tuple[Edge, ...]:
    types = {node.id: node.type for node in picture.nodes}
    edges = []
    for link in picture.links:
        if types[link.start] == "file":
            edges.append(Edge(link.end, link.start, "used", link.label))
        elif types[link.end] == "file":
            edges.append(Edge(link.end, link.start, "wasGeneratedBy", link.label))
        else:
            edges.append(Edge(link.end, link.start, "wasInformedBy", link.label))
    return tuple(edges)


def nodes_of(diagram: Diagram, picture: Picture) -> list[Node]:
    """The nodes that are drawn closed. A large group's `rest` holds its members not drawn."""
    visible = {node.id for node in picture.nodes}
    nodes = []
    for shown in picture.nodes:
        node = diagram.nodes[group_of(shown.id)]
        if shown.state == "rest":
            others = tuple(child for child in node.children if child.id not in visible)
            role = "step" if node.type == "process" else node.role
            node = Node(shown.id, shown.type, shown.label, role, others)
        if shown.state != "open":
            nodes.append(node)
    return nodes


def as_json(diagram: Diagram, picture: Picture) -> dict[str, object]:
    sources = diagram.sources

    def describe(node: Node) -> dict[str, object]:
        found: dict[str, object] = {
            "id": node.id,
            "type": node.type,
            "label": node.label,
            "role": node.role,
        }
        if node.type == "file" and not node.children:
            found["path"] = os.fsdecode(sources.trace.versions[int(node.id[1:]) - 1].path)
        return found | {"children": [describe(child) for child in node.children]}

    badges = {node.id: [badge.id for badge in node.badges] for node in picture.nodes}
    return {
        "nodes": [
            describe(node) | {"badges": badges[node.id]} for node in nodes_of(diagram, picture)
        ],
        "edges": [edge._asdict() for edge in edges_of(picture)],
    }


def as_prov(diagram: Diagram, picture: Picture, head: Head) -> dict[str, Any]:
    document: dict[str, Any] = defaultdict(dict)
    document["prefix"] = {"run": f"urn:uuid:{head.uuid}#", "scicase": "urn:scicase:"}
    for node in nodes_of(diagram, picture):
        attributes = {"prov:label": node.label, "scicase:role": node.role}
        section = "activity" if node.type == "process" else "entity"
        document[section][_name(node.id)] = attributes | _details(diagram, node, head)
    for number, edge in enumerate(edges_of(picture), 1):
        source_key, target_key = _ENDS[edge.type]
        relation = {source_key: _name(edge.source), target_key: _name(edge.target)}
        if edge.label:
            relation["prov:label"] = edge.label
        document[edge.type][f"_:e{number}"] = relation
    return document


def _name(node: str) -> str:
    return f"run:{node}" if node == group_of(node) else f"run:{group_of(node)}-rest"


def _details(diagram: Diagram, node: Node, head: Head) -> dict[str, object]:
    trace = diagram.sources.trace
    if node.children:
        return {"scicase:members": sum(1 for _ in node.leaves())}
    if node.type == "file":
        version = trace.versions[int(node.id[1:]) - 1]
        digest = {"scicase:blake3": version.digest} if version.digest else {}
        return {"prov:location": printable(version.path), "scicase:size": version.size, **digest}
    process = trace.processes[int(node.id[1:]) - 1]
    start, end = (
        datetime.fromtimestamp(head.started + offset / 1e9, UTC).isoformat()
        for offset in (process.started_ns, process.ended_ns)
    )
    return {
        "prov:startTime": start,
        "prov:endTime": end,
        "scicase:command": command_line(process.argv),
        "scicase:exitCode": process.exit_code,
    }
