"""Files of this machine in sight of a repeat. What it reads there counts by its digest."""

import os
import stat
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations, count

from scicase.errors import UsageError
from scicase.filestate import is_within
from scicase.modify.edits import unreadable
from scicase.provenance.lookup import find_file
from scicase.record import Container, Entry, Trace
from scicase.text import printable
from scicase.trace.protocol import Mount, is_mounted

_FORM = "Write HOST[:INSIDE], and add :rw to let the experiment change it."
_DEVICES = b"/dev"


def parse_mounts(words: Iterable[bytes], container: Container, store: bytes) -> tuple[Mount, ...]:
    mounts = sorted({_parsed(word, container, store) for word in words}, key=lambda m: m.inside)
    for outer, inner in combinations(mounts, 2):
        if is_within(inner.inside, outer.inside):
            problem = f"Two mounts overlap at {printable(inner.inside)}."
            raise UsageError(problem, "Give each a place of its own.")
    return tuple(mounts)


def _parsed(word: bytes, container: Container, store: bytes) -> Mount:
    rest, colon, mode = word.rpartition(b":")
    has_mode = bool(colon) and mode in (b"ro", b"rw") and not os.path.lexists(word)
    word = rest if has_mode else word
    # A name may hold a colon itself, so the longest start that exists is the host's.
    cuts = [len(word), *(n for n in reversed(range(len(word))) if word[n] == ord(":"))]
    cut = next((n for n in cuts if os.path.lexists(os.path.expanduser(word[:n]))), cuts[-1])
    given, inside = os.path.expanduser(word[:cut]), word[cut + 1 :]
    if not given:
        raise UsageError(f"--mount '{printable(word)}' names no file or folder.", _FORM)
    try:
        is_folder = stat.S_ISDIR(os.stat(given).st_mode)
    except OSError as error:
        raise unreadable(given, error) from None
    host = os.path.realpath(given)
    if is_within(host, store) or host == b"/":
        raise UsageError(f"{printable(host)} cannot be mounted.", "Name the data's own folder.")
    inside, entry = find_file(
        os.path.join(container.launch.cwd, inside or given), container.entries
    )
    if inside in (b"/", _DEVICES) or any(
        is_within(inside, top) for top in (b"/proc", b"/sys", b"/dev/shm")
    ):
        raise UsageError(f"Nothing can be mounted at {printable(inside)}.", _FORM)
    if entry and entry.is_folder != is_folder:
        here, there = ("a folder", "no folder") if is_folder else ("no folder", "a folder")
        problem = f"{printable(given)} is {here}, but {printable(inside)} in the run is {there}."
        raise UsageError(problem, _FORM)
    return Mount(host, inside, has_mode and mode == b"rw")


def with_mount_points(container: Container, mounts: Sequence[Mount]) -> Container:
    """Without what the mounts hide."""
    if not mounts:
        return container
    entries = {e.path: e for e in container.entries if not is_mounted(e.path, mounts)}
    inodes = count(max(entry.inode for entry in container.entries) + 1)
    for host, inside, _ in (m for m in mounts if not is_within(m.inside, _DEVICES)):
        path = inside
        while (path := os.path.dirname(path)) not in entries:
            entries[path] = Entry(path, stat.S_IFDIR | 0o755, 0, 0, 0)
        if not entries[path].is_folder:
            problem = f"Cannot mount at {printable(inside)}: {printable(path)} is no folder."
            raise UsageError(problem, "Check the path.")
        kind, inode = (stat.S_IFDIR, 0) if os.path.isdir(host) else (stat.S_IFREG, next(inodes))
        entries[inside] = Entry(inside, kind | 0o755, 0, 0, 0, inode=inode)
    return container._replace(
        entries=tuple(sorted(entries.values())),
        complete_folders=tuple(f for f in container.complete_folders if not is_mounted(f, mounts)),
        unseen=tuple(pair for pair in container.unseen if not is_mounted(pair[0], mounts)),
    )


def with_what_was_found(
    container: Container,
    hidden: Container,
    mounts: Sequence[Mount],
    found: Mapping[bytes, Entry],
    complete: Iterable[bytes],
) -> Container:
    """So the new run's container tells the truth about its inputs. Bytes that were `hidden` by a
    mount, and are the same, stay in it."""
    if not mounts:
        return container
    held = {entry.digest for entry in hidden.entries if entry.stored}
    first = max(entry.inode for entry in container.entries)
    entries = {entry.path: entry for entry in container.entries}
    for path, entry in found.items():
        if is_mounted(path, mounts):
            entries[path] = entry._replace(
                inode=entry.inode and first + entry.inode,
                stored=entry.digest is not None and entry.digest in held,
                mount=False,
            )
    listed = (folder for folder in complete if is_mounted(folder, mounts))
    return container._replace(
        entries=tuple(sorted(entries.values())),
        complete_folders=tuple(sorted({*container.complete_folders, *listed})),
    )


def changes_under(
    mounts: Sequence[Mount], was: Container, now: Container, trace: Trace
) -> tuple[bytes, ...]:
    """What the run read, listed or missed under the mounts that is not as its parent had it."""
    if not mounts:
        return ()
    old, new = ({e.path: e for e in c.entries if is_mounted(e.path, mounts)} for c in (was, now))
    missed = trace.missed_paths()
    listed_then, listed_now = set(was.complete_folders), set(now.complete_folders)
    changed = {path for path, entry in new.items() if _differs(old.get(path), entry, listed_then)}
    changed |= {
        p for p in old.keys() - new.keys() if p in missed or os.path.dirname(p) in listed_now
    }
    return tuple(sorted(changed))


def _differs(old: Entry | None, new: Entry, listed: Collection[bytes]) -> bool:
    if old is None:
        return new.digest is not None or os.path.dirname(new.path) in listed
    is_other = (stat.S_IFMT(old.mode), old.target, old.size) != (
        stat.S_IFMT(new.mode),
        new.target,
        new.size,
    )
    return is_other or (new.digest is not None and new.digest != old.digest)
