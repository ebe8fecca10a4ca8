"""Compares a repeat with its parent: exit status, standard output and the files left behind."""

import os
import stat
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

from scicase.compare.graphs import compare_graphs
from scicase.provenance.labels import temporary_folders
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, OUTLETS, Comparison, Difference, Entry, Recorded, Verdict
from scicase.store.reader import Reader


def verdict_for(altered: bool, is_same: bool) -> Verdict:
    """By whether the code or inputs were changed, and whether the results are the same."""
    if altered:
        return "reproducible" if is_same else "unknown"
    return "repeatable" if is_same else "non-repeatable"


def compare(
    parent: Recorded,
    repeat: Recorded,
    set_aside: Callable[[bytes], bool],
    reader: Reader,
    altered: bool,
) -> Comparison:
    """`altered`: the code or the inputs were changed."""
    roles = Roles(parent.container)
    was, now = _FinalState(parent), _FinalState(repeat)
    touched = sorted(was.touched | now.touched)
    left_out = {
        path for path in touched if roles.is_bookkeeping(path, written=True) or set_aside(path)
    }
    if repeat.container.launch.starts:
        # Which steps wrote what to an inherited pipe is unknown, so a part has nothing to match.
        left_out |= {p for p in touched if p.startswith(OUTLETS) and was.at(p) is None}
    differing = [p for p in touched if p not in left_out and not _same(was.at(p), now.at(p))]
    made_up = _renamed_temporaries(differing, was, now, temporary_folders(parent.container.launch))
    differences = [
        _difference(p, was.at(p), now.at(p), reader) for p in differing if p not in made_up
    ]
    differences = _without_mere_parents(differences, left_out, was, now)
    paths = [difference.path for difference in differences]
    other_status = parent.exit_code != repeat.exit_code
    offset = None
    is_unsure = parent.results.mixed and parent.results.stdout != repeat.results.stdout
    if parent.results.stdout != repeat.results.stdout and not is_unsure:
        offset = _first_mismatch(
            reader.stream(parent.results.stdout), reader.stream(repeat.results.stdout)
        )
        differences.insert(0, Difference("stdout"))
    if other_status:
        differences.insert(0, Difference("exit-code"))

    same_shape = divergence = None
    if not altered:
        same_shape, divergence = compare_graphs(parent, repeat, paths, offset, other_status)
    files = (p for p in sorted(left_out) if not (e := now.at(p) or was.at(p)) or not e.is_folder)
    verdict = None if is_unsure and not differences else verdict_for(altered, not differences)
    return Comparison(verdict, same_shape, tuple(differences), tuple(files), divergence)


class _FinalState:
    def __init__(self, run: Recorded) -> None:
        changes: dict[bytes, Entry | None] = dict.fromkeys(run.results.removed)
        changes |= {entry.path: entry for entry in run.results.written}
        self.touched = changes.keys()
        self.at = ({entry.path: entry for entry in run.container.entries} | changes).get


def _state(entry: Entry) -> Hashable:
    digest = EMPTY if entry.is_file and not entry.size else entry.digest
    executable = entry.is_file and bool(entry.mode & stat.S_IXUSR)
    return stat.S_IFMT(entry.mode), entry.target, entry.size, digest, executable


def _is_unread(entry: Entry) -> bool:
    """Written, yet without a digest. One with an inode number is an original that only moved."""
    return entry.is_file and entry.size > 0 and entry.digest is None and not entry.inode


def _same(was: Entry | None, now: Entry | None) -> bool:
    if was is None or now is None:
        return was is now
    return _state(was) == _state(now) and not _is_unread(was) and not _is_unread(now)


def _difference(path: bytes, was: Entry | None, now: Entry | None, reader: Reader) -> Difference:
    if was is None or now is None:
        return Difference("extra" if was is None else "missing", path)
    if _is_unread(was) or _is_unread(now):
        return Difference("unread", path)
    from scicase.compare.timestamps import SIZE_LIMIT, differ_only_in_time

    comparable = was.stored and now.stored and max(was.size, now.size) <= SIZE_LIMIT
    digests = [entry.digest for entry in (was, now) if comparable and entry.digest]
    if len(digests) == 2 and differ_only_in_time(*map(reader.read, digests)):
        return Difference("embedded-time", path)
    return Difference("changed", path)


def _renamed_temporaries(
    paths: list[bytes], was: _FinalState, now: _FinalState, scratch: set[bytes]
) -> set[bytes]:
    """Files left in /tmp under made-up names, which the other run left too, under others."""
    sides: dict[Hashable, tuple[list[bytes], list[bytes]]] = defaultdict(lambda: ([], []))
    for path in paths:
        for folder in scratch:
            name, _, rest = path.removeprefix(folder + b"/").partition(b"/")
            top = os.path.join(folder, name)
            entry = was.at(path) or now.at(path)
            if name and entry and not _is_unread(entry) and not (was.at(top) and now.at(top)):
                # mktemp and its kin make a name private; one that others may read was chosen.
                made = was.at(top) or now.at(top)
                if made and not made.mode & (stat.S_IRWXG | stat.S_IRWXO):
                    sides[folder, rest, _state(entry)][was.at(path) is None].append(path)
                    break
    return {path for old, new in sides.values() if len(old) == len(new) for path in (*old, *new)}


def _without_mere_parents(
    differences: list[Difference], left_out: set[bytes], was: _FinalState, now: _FinalState
) -> list[Difference]:
    """A folder made only to hold what is left out does not count either."""
    parents = set()
    for path in left_out:
        while (path := os.path.dirname(path)) not in parents:
            parents.add(path)
    return [d for d in differences if d.path not in parents or (was.at(d.path) and now.at(d.path))]


def _first_mismatch(a: Iterator[bytes], b: Iterator[bytes]) -> int:
    offset, left, right = 0, b"", b""
    while (left := left or next(a, b"")) and (right := right or next(b, b"")):
        count = min(len(left), len(right))
        if left[:count] != right[:count]:
            return offset + next(at for at in range(count) if left[at] != right[at])
        offset, left, right = offset + count, left[count:], right[count:]
    return offset
