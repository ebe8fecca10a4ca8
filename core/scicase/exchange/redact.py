"""Takes the secrets out of runs that are about to leave, and finds where else they stand."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from scicase.exchange import secrets
from scicase.exchange.manifest import Parts
from scicase.filestate import is_within
from scicase.globs import Globs
from scicase.provenance.lookup import follow_links
from scicase.provenance.roles import Roles
from scicase.record import EMPTY, Entry, Exec, Head, Launch, Version
from scicase.repeat.summary import WITHHELD, phrases_for, summary_of_point
from scicase.store.reader import Reader
from scicase.text import command_line, counted, printable, short_path, some

Described = TypeVar("Described", Entry, Version)

SHORTEST_TELLING = 6  # A shorter value turns up everywhere by chance.
_LARGEST_OF_CREDENTIALS = 1 << 16
_KEY_ENDINGS = (b".pem", b".key", b".json")


class Redactor:
    """`study` all runs first: what is a secret in one is a secret in all."""

    def __init__(self, reader: Reader, allowed: Sequence[bytes]) -> None:
        """`allowed`: names of variables, and globs."""
        self._reader = reader
        self._allowed = allowed
        self._values: dict[bytes, str] = {}  # With whose each is.
        self._digests: set[str] = set()
        self._searched: dict[str, set[str]] = {}
        self.variables: set[bytes] = set()
        self.files: set[bytes] = set()

    def study(self, parts: Parts) -> None:
        for variable in _variables(parts):
            name, _, value = variable.partition(b"=")
            if name not in self._allowed and secrets.is_secret_variable(name, value):
                self._note(secrets.telling_parts(value), f"${printable(name)}")
        if parts.container is None:
            return
        is_secret, cwd = self._file_test(parts), parts.container.launch.cwd
        for file in _files(parts):
            if file.digest and file.digest != EMPTY and is_secret(file):
                self._digests.add(file.digest)
                self._note(
                    secrets.secrets_in(self._small(file)),
                    f"a secret in {short_path(file.path, cwd)}",
                )

    def redacted(self, head: Head, parts: Parts) -> tuple[Head, Parts]:
        container, trace, results, _, change = parts
        names = {v.partition(b"=")[0] for v in _variables(parts) if self._is_secret(v)}
        is_allowed = Globs(self._allowed, head.cwd)
        paths = {
            f.path for f in _files(parts) if f.digest in self._digests and not is_allowed(f.path)
        }
        self.variables |= names
        self.files |= paths

        def without(variables: Iterable[bytes]) -> tuple[bytes, ...]:
            return tuple(variable for variable in variables if not self._is_secret(variable))

        def emptied(files: Iterable[Described]) -> tuple[Described, ...]:
            """The digest goes too: a password can be guessed from it."""
            return tuple(
                f._replace(digest=None, stored=False) if f.path in paths else f for f in files
            )

        def cleared(launch: Launch) -> Launch:
            starts = tuple(s._replace(environment=without(s.environment)) for s in launch.starts)
            return launch._replace(environment=without(launch.environment), starts=starts)

        if container:
            container = container._replace(
                launch=cleared(container.launch),
                stages=tuple(s._replace(launch=cleared(s.launch)) for s in container.stages),
                entries=emptied(container.entries),
                withheld_variables=tuple(sorted({*container.withheld_variables, *names})),
                withheld_files=tuple(sorted({*container.withheld_files, *paths})),
            )
        if trace:
            processes = (
                p._replace(execs=tuple(_without_digests(e, paths) for e in p.execs))
                for p in trace.processes
            )
            trace = trace._replace(
                processes=tuple(processes) if paths else trace.processes,
                versions=emptied(trace.versions),
                environments=tuple(map(without, trace.environments)),
            )
        if results:
            results = results._replace(written=emptied(results.written))
        sets_a_secret = change is not None and any(map(self._is_secret, change.variables))
        if change and sets_a_secret:
            shown = (
                v.partition(b"=")[0] + WITHHELD if self._is_secret(v) else v
                for v in change.variables
            )
            change = change._replace(variables=tuple(shown))
        point = (
            (name, "(withheld)" if os.fsencode(name) in names else self._without_values(value))
            for name, value in head.point
        )
        head = head._replace(point=tuple(point))
        parts = parts._replace(
            container=container, trace=trace, results=results, modification=change
        )
        summary = self._summary(head, parts) if sets_a_secret else head.summary
        return head._replace(summary=self._without_values(summary)), parts

    def sightings(self, name: str, head: Head, parts: Parts, notes: Iterable[str]) -> Iterator[str]:
        """Of a run that has been redacted."""
        if not self._values:
            return
        places: dict[str, dict[str, None]] = {}
        for place, found in self._places(head, parts, notes):
            for whose in found:
                places.setdefault(whose, {})[place] = None
        for whose, where in sorted(places.items()):
            yield (
                f"The value of {whose} is also in {some(list(where))} of {name}, and goes out "
                "with that."
            )

    def _places(
        self, head: Head, parts: Parts, notes: Iterable[str]
    ) -> Iterator[tuple[str, set[str]]]:
        container, trace, results = parts.container, parts.trace, parts.results
        starts = (
            start.argv for process in (trace.processes if trace else ()) for start in process.execs
        )
        for argv in dict.fromkeys([head.argv, *starts]):
            yield (
                f"the command line of {command_line(argv[:1], 40)}",
                self._among([b"\0".join(argv)]),
            )
        texts = [*notes, *head.warnings, head.summary]
        yield "the notes or warnings", self._among([os.fsencode("\0".join(texts))])
        if results:
            yield "the standard output", self._in_blob(results.stdout)
            yield "the standard error", self._in_blob(results.stderr)
        if container:
            for descriptor in (d for launch in container.launches for d in launch.descriptors):
                yield "the input", self._in_blob(descriptor.digest)
            roles = Roles(container)
            written = {v.path for v in (trace.versions if trace else ()) if v.writers}
            for file in _files(parts):
                if file.stored and (
                    file.path in written
                    or not roles.is_system(file.path)
                    or file.size < _LARGEST_OF_CREDENTIALS
                ):
                    yield short_path(file.path, head.cwd), self._in_blob(file.digest)

    def _in_blob(self, digest: str | None) -> set[str]:
        if digest and digest not in self._searched:
            self._searched[digest] = self._among(
                p for p in self._reader.pieces(digest) if isinstance(p, bytes)
            )
        return self._searched.get(digest or "", set())

    def _among(self, blocks: Iterable[bytes]) -> set[str]:
        found, tail, overlap = set(), b"", max(map(len, self._values))
        for block in blocks:
            text = tail + block
            found |= {whose for value, whose in self._values.items() if value in text}
            tail = text[-overlap:]
        return found

    def _note(self, values: Iterable[bytes], whose: str) -> None:
        for value in values:
            if len(value) >= SHORTEST_TELLING:
                self._values.setdefault(value, whose)

    def _is_secret(self, variable: bytes) -> bool:
        """A copy under a harmless name is one too. PATH may hold a weak password by chance."""
        name, _, value = variable.partition(b"=")
        if name in self._allowed:
            return False
        is_copy = not value.startswith(b"/") and any(secret in value for secret in self._values)
        return is_copy or secrets.is_secret_variable(name, value)

    def _summary(self, head: Head, parts: Parts) -> str:
        """Worded anew from the redacted run, since the old one may spell a secret in any way."""
        change = parts.modification
        assert change is not None
        if head.point:
            return summary_of_point(head.point, change.variables)
        phrases = phrases_for(change, head.cwd)
        if change.steps:
            phrases.insert(0, f"only {counted(len(change.steps), 'step')}")
        return ", ".join(phrases)

    def _without_values(self, text: str) -> str:
        for value in self._values:
            text = text.replace(printable(value), "(withheld)")
        return text

    def _file_test(self, parts: Parts) -> Callable[[Entry | Version], bool]:
        assert parts.container is not None
        entries = {entry.path: entry for entry in parts.container.entries}
        is_allowed, roles = Globs(self._allowed, parts.container.launch.cwd), Roles(parts.container)
        links = (p for p, entry in entries.items() if entry.target and secrets.is_secret_path(p))
        behind = [follow_links(link, entries) for link in links if not is_allowed(link)]

        def is_secret(file: Entry | Version) -> bool:
            path = file.path
            if secrets.is_secret_path(path):
                stage = parts.container.stage_at(path) if parts.container else None
                is_software = (stage.inner(path) if stage else path).startswith(
                    b"/usr/"
                ) or b"-packages/" in path
                return not (is_allowed(path) or is_software)
            if any(is_within(path, target) for target in behind):
                return not is_allowed(path)
            may_be_key = path.endswith(_KEY_ENDINGS) and not (
                is_allowed(path) or (roles.of_original(path) == "software" and b"/etc/" not in path)
            )
            return may_be_key and secrets.is_private_key(self._small(file))

        return is_secret

    def _small(self, file: Entry | Version) -> bytes:
        is_small = file.stored and file.size <= _LARGEST_OF_CREDENTIALS
        return self._reader.read(file.digest) if is_small and file.digest else b""


def _variables(parts: Parts) -> set[bytes]:
    groups = [*(parts.trace.environments if parts.trace else ())]
    for launch in parts.container.launches if parts.container else ():
        groups += [launch.environment, *(start.environment for start in launch.starts)]
    if parts.modification:
        groups.append(parts.modification.variables)
    return {variable for group in groups for variable in group}


def _files(parts: Parts) -> Iterator[Entry | Version]:
    yield from parts.container.entries if parts.container else ()
    yield from parts.trace.versions if parts.trace else ()
    yield from parts.results.written if parts.results else ()


def _without_digests(start: Exec, paths: set[bytes]) -> Exec:
    descriptors = (d._replace(digest=None) if d.path in paths else d for d in start.descriptors)
    return start._replace(descriptors=tuple(descriptors))
