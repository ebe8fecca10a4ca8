"""The verdict on two records that have no container, from what they state."""

import os
from collections.abc import Mapping
from typing import Any

from scicase import UsageError
from scicase.frontend.hosting import Judgement, verdict_for

_FILES = ("inputs", "outputs")
_CAUSES = ("program", "code", "inputs", "dependencies")


def basis(facts: Mapping[str, Any]) -> dict[str, object]:
    """All that a verdict on the record rests on."""
    files = {name: sorted(_digests(facts, name).items()) for name in _FILES}
    packages = sorted((row["name"], row["version"] or "") for row in facts["dependencies"])
    plain = {name: facts[name] for name in ("program", "code", "status", "exit_code", "counts")}
    return plain | files | {"dependencies": packages, "run": facts.get("run")}


def _digests(facts: Mapping[str, Any], name: str) -> dict[str, str]:
    """By their paths from the record's folder, since two people's folders differ."""
    paths = [row["path"] for key in _FILES for row in facts[key]]
    folders = [os.path.dirname(path) for path in paths if os.path.isabs(path)]
    top = (facts["cwd"] or os.path.commonpath(folders or ["/"])).rstrip("/") + "/"
    return {
        os.path.normpath(row["path"].removeprefix(top)): (row["digest"] or "").lower()
        for row in facts[name]
    }


def _algorithm(digest: str) -> tuple[str, int]:
    return digest.rpartition(":")[0], len(digest)


def judge(target: Mapping[str, Any], record: Mapping[str, Any]) -> Judgement:
    for facts, whose in ((record, "Your record"), (target, "The other record")):
        if why := _lack(facts):
            raise UsageError(
                f"{whose} {why}, so there is no verdict.",
                "Push it with that mended, or choose another.",
            )
    for theirs, ours in ((_digests(target, name), _digests(record, name)) for name in _FILES):
        if any(_algorithm(theirs[path]) != _algorithm(ours[path]) for path in theirs.keys() & ours):
            problem = "The two records have digests of different kinds, so there is no verdict."
            raise UsageError(problem, "Push yours with the kind that the other has.")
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
    return Judgement(verdict_for(bool(causes), is_same), evidence)


def _lack(facts: Mapping[str, Any]) -> str:
    if facts["status"] not in ("finished", "failed"):
        return f"has the status {facts['status']}, and not finished or failed"
    if not facts["outputs"]:
        return "states no outputs"
    if any(count > len(facts[name]) for name, count in facts["counts"].items()):
        return "lists only some of its files"
    files = (*facts["inputs"], *facts["outputs"])
    return "" if all(row["digest"] for row in files) else "has files without a digest"
