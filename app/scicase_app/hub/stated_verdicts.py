"""The verdict on two records that have no container, from what they state."""

import os
from collections.abc import Mapping
from typing import Any

from scicase import UsageError
from scicase.hosting.judging import VERDICTS, Judgement

_CAUSES = ("program", "code", "inputs", "dependencies")


def basis(facts: Mapping[str, Any]) -> dict[str, object]:
    """Files go by their last name, since two people's folders differ."""
    files = {
        name: sorted((os.path.basename(row["path"]), row["digest"] or "") for row in facts[name])
        for name in ("inputs", "outputs")
    }
    packages = sorted((row["name"], row["version"] or "") for row in facts["dependencies"])
    plain = {name: facts[name] for name in ("program", "code", "status", "exit_code", "counts")}
    return plain | files | {"dependencies": packages}


def judge(target: Mapping[str, Any], record: Mapping[str, Any]) -> Judgement:
    for facts, whose in ((record, "Your record"), (target, "The other record")):
        if why := _lack(facts):
            raise UsageError(f"{whose} {why}, so there is no verdict.", "Choose another.")
    old, new = basis(target), basis(record)
    causes = [name for name in _CAUSES if old[name] != new[name]]
    is_same = all(old[name] == new[name] for name in ("outputs", "status", "exit_code"))
    evidence = [
        "Neither has a container, so this rests on what the two records state.",
        f"They differ in: {', '.join(causes)}."
        if causes
        else "The code and the inputs are the same.",
        "The outputs have the same digests." if is_same else "The outputs or the endings differ.",
    ]
    return Judgement(VERDICTS[bool(causes), is_same], evidence)


def _lack(facts: Mapping[str, Any]) -> str:
    if facts["status"] not in ("finished", "failed"):
        return "has not gone to its end"
    if not facts["outputs"]:
        return "states no outputs"
    if any(count > len(facts[name]) for name, count in facts["counts"].items()):
        return "lists only some of its files"
    files = (*facts["inputs"], *facts["outputs"])
    return "" if all(row["digest"] for row in files) else "has files without a digest"
