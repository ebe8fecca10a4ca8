"""Prints what Scicase says of the study in $SCICASE_HOME, after opening any file that is named.

golden/ holds what the release printed.
"""

import json
import os
import sys

import scicase
from tests.release.command import document


def contents(run):
    """The text of each version of each file that it read or wrote, and what it printed."""
    found = {"stdout": run.stdout.decode(), "stderr": run.stderr.decode()}
    paths = {file.path for process in run.processes for file in (*process.read, *process.wrote)}
    for path in sorted(paths):
        if "/bin/" not in path:  # The programs are proved by being repeated.
            versions = run.versions(path)
            found[path] = [run.read(path, version=each.number).decode() for each in versions]
    return found


def stored(unit):
    found = {verb: document(verb) for verb in ("log", "annotate", "attach", "always-run", "check")}
    found["verify"] = document("verify", "composed")
    found["trusted"] = unit.trusted
    found["paper.txt"] = b"".join(unit.stream_attachment("paper.txt")).decode()
    for run in unit.runs():
        found[run.id] = {verb: document(verb, run.id) for verb in ("show", "review", "deps")}
        found[run.id]["contents"] = contents(run)
        found[run.id]["environments"] = [dict(process.environment) for process in run.processes]
    return found


def outcome(run):
    return {
        "verdict": run.verdict,
        "isomorphic": run.isomorphic,
        "exit_code": run.exit_code,
        "stdout": run.stdout.decode(),
        "reused": [process.reused for process in run.processes],
    }


def continued(unit):
    """Work that goes on from what was stored."""
    runs, found = unit.runs(), {}
    # The recorded steps stand in, all but the one that is marked to run always.
    found["reuse"] = outcome(unit.repeat("audit", args=["steps", "later"], trust=True))
    points = unit.sweep("audit", env={"SEED": ["3", "4"]}, dry_run=True)
    found["sweep"] = [[point.state, point.run and point.run.id] for point in points]
    found["deposit"] = unit.push("shelf", ["audit"]).id
    if os.path.isdir("checkout"):
        found["commit"] = outcome(unit.commit("checkout", trust=True))
    return found | {run.id: outcome(unit.repeat(run, trust=True)) for run in runs}


if __name__ == "__main__":
    part, *source = sys.argv[1:]
    unit = scicase.open(*source)
    unit.make_current()
    print(json.dumps({"stored": stored, "continued": continued}[part](unit)))
