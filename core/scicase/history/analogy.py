"""The change from run A to run B, put in the terms of run C."""

import os
import re
import stat
from typing import NamedTuple

from scicase.history import patching
from scicase.history.argument_change import carry_over
from scicase.history.neighbours import Counterparts
from scicase.history.pipeline import Pipeline, StepNode
from scicase.modify.command import as_env
from scicase.modify.edits import Edit
from scicase.modify.links import Links, Places, names_for
from scicase.provenance.inputs import RunInputs, relative
from scicase.provenance.roles import CODE_ENDINGS
from scicase.record import STDIN, Entry, Head, Modification, Recorded
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Request
from scicase.store.reader import Reader
from scicase.store.writer import Blob
from scicase.text import command_line, counted, printable, some

_LARGEST_EDITED = 4_000_000
_EDITED = 0.5  # With fewer lines in common, data was replaced and not edited.
_IN_A_PATH = rb"[\w./-]"


class Side(NamedTuple):
    name: str
    head: Head
    run: Recorded
    change: Modification


class Transfer:
    def __init__(self, a: Side, b: Side, c: Side, reader: Reader) -> None:
        """If `b` ran only some steps of `a`, it is its child."""
        self._a, self._b, self._c, self._reader = a, b, c, reader
        self._old, self._new, self._onto = (RunInputs(side.run.container) for side in (a, b, c))
        self._is_part = b.head.kind == "partial" and bool(b.change.steps) and a.name != b.name
        self._add_linked_inputs()
        self._places = Places(c.run)
        self.mapped: list[str] = []
        self.unmapped: list[str] = []
        self._first, self._third = Pipeline(a.run), Pipeline(c.run)
        given, removed = self._changed_files()
        self._counterparts = Counterparts(self._first, self._third, {*given, *removed})
        self._renamed = {
            old: new
            for old, new in self._counterparts.pairs.items()
            if isinstance(old, bytes) and isinstance(new, bytes) and old != new
        }
        edits = [*map(self._given, given), *map(self._removed, removed), self._input()]
        options = RepeatOptions.of(
            only=self._steps(), env=as_env(self._variables()), args=self._arguments()
        )
        self.request = Request(options, [*self._places.copies, *filter(None, edits)])
        self._note_the_rest()

    def _add_linked_inputs(self) -> None:
        """Where a name leads elsewhere in B than in A, it is an input by that name in each run."""
        sides = self._a, self._b, self._c
        links = [Links(side.run.container) for side in sides]
        names = {*self._old.inputs, *self._new.inputs}
        for side, run in ((self._a, self._old), (self._b, self._new)):
            files = (entry.path for entry in run.inputs.values())
            names.update(relative(p, side.head.cwd) for p in names_for(side.run.container, files))
        for name in sorted(names):
            paths = [os.path.join(side.head.cwd, name) for side in sides]
            old, new = (relative(links[n].real(paths[n]), sides[n].head.cwd) for n in (0, 1))
            if old == new:
                continue
            for n, run in enumerate((self._old, self._new, self._onto)):
                if (entry := links[n].behind(paths[n])) and entry.digest:
                    run.inputs[name] = entry._replace(path=paths[n])

    def _place(self, name: bytes) -> bytes:
        return self._places.of(os.path.join(self._c.head.cwd, name))

    def _changed_files(self) -> tuple[list[bytes], list[bytes]]:
        old, new, b = self._old.inputs, self._new.inputs, self._b
        if self._is_part:
            given, removed = (
                [relative(path, b.head.cwd) for path in paths]
                for paths in (b.change.given, b.change.removed)
            )
            return [name for name in given if name in new], removed
        given = [name for name, e in new.items() if name not in old or old[name].digest != e.digest]
        # An audit holds only what it read, so what it lacks may well have been there.
        looked_for = {
            relative(b.run.trace.paths[n], b.head.cwd)
            for p in b.run.trace.processes
            for n in p.missed
        }
        gone = (name for name in old if name not in new)
        return given, [name for name in gone if b.head.is_repeat or name in looked_for]

    def _translate(self, text: bytes) -> bytes:
        if not self._renamed:
            return text
        names = b"|".join(map(re.escape, sorted(self._renamed, key=len, reverse=True)))
        pattern = rb"(?:(?<=\./)|(?<!%b))(?:%b)(?!%b)" % (_IN_A_PATH, names, _IN_A_PATH)
        return re.sub(pattern, lambda found: self._renamed[found[0]], text)

    def _counterpart(self, name: bytes) -> tuple[bytes, str] | None:
        """The input of C that matches one of A, and the words that name it in a message."""
        found = self._counterparts.pairs.get(name)
        if not (self._first.stages and self._third.stages and name in self._first.roles):
            found = name if name in self._onto.inputs else None
        if not isinstance(found, bytes) or found not in self._onto.inputs:
            self.unmapped.append(f"{self._c.name} has nothing that matches {printable(name)}.")
            return None
        if found == name:
            return found, printable(name)
        reason = self._counterparts.reasons[name]
        return found, f"{printable(found)}, which matches {printable(name)} by its {reason},"

    def _given(self, name: bytes) -> Edit | None:
        new, old, b = self._new.inputs[name], self._old.inputs.get(name), self._b.name
        if not new.stored:
            self.unmapped.append(f"{b} holds only the digest of {printable(name)}.")
            return None
        found = self._counterpart(name) if old else (name, printable(name))
        if found is None:
            return None
        own = self._onto.inputs.get(found[0])
        if own and own.digest == new.digest:
            return None
        path = self._place(found[0])
        if old and own and own.digest != old.digest and self._is_edit(old, new, own):
            return self._edited(path, found[1], old, new, own)
        self.mapped.append(f"{found[1]} is {'replaced by that of' if own else 'added from'} {b}.")
        blob = Blob(new.digest or "", new.size, True)
        return Edit(path, stat.S_IFREG if own else new.mode, blob=blob)

    def _is_edit(self, old: Entry, new: Entry, own: Entry) -> bool:
        if old.path.endswith(CODE_ENDINGS) or old.mode & own.mode & stat.S_IXUSR:
            return True
        texts = self._text(old), self._text(new)
        return texts[0] is not None and patching.shared_lines(texts[0], texts[1] or b"") >= _EDITED

    def _text(self, entry: Entry) -> bytes | None:
        if not entry.stored or entry.size > _LARGEST_EDITED:
            return None
        data = self._reader.read(entry.digest or "")
        return None if b"\0" in data else data

    def _edited(self, path: bytes, words: str, *entries: Entry) -> Edit | None:
        old, new, own = map(self._text, entries)
        if old is None or new is None or own is None:
            self.unmapped.append(f"{words} is a file of its own in {self._c.name}, and is no text.")
            return None
        try:
            data = patching.patched(old, new, own, self._translate)
        except patching.ConflictError as conflict:
            line = printable(conflict.args[0].strip()[:80])
            self.unmapped.append(f"{words} has no line like this, which was edited: {line}")
            return None
        if data == own:
            return None
        had = set(own.splitlines())
        lines = [printable(line.strip()[:80]) for line in data.splitlines() if line not in had]
        if lines:
            self.mapped.append(f"{words} gets the same edit: {some(lines, 2) or '.'}")
        else:
            self.mapped.append(f"{words} gets the same edit.")
        return Edit(path, stat.S_IFREG, data=data)

    def _removed(self, name: bytes) -> Edit | None:
        if not (found := self._counterpart(name)):
            return None
        self.mapped.append(f"{found[1]} is removed.")
        return Edit(self._place(found[0]), 0)

    def _input(self) -> Edit | None:
        digest = self._new.stdin
        if digest in (self._old.stdin, self._onto.stdin) or (self._is_part and not digest):
            return None
        self.mapped.append(f"The piped input is that of {self._b.name}.")
        blob = Blob(digest, self._reader.length_of(digest), True) if digest else None
        return Edit(STDIN, stat.S_IFREG, blob=blob)

    def _variables(self) -> tuple[bytes, ...]:
        old, new, own = self._old.variables, self._new.variables, self._onto.environment
        names = sorted(name for name in old | new if old.get(name) != new.get(name))
        if self._is_part:
            names = [variable.partition(b"=")[0] for variable in self._b.change.variables]
        variables = []
        for name in names:
            if any(name in side.run.container.withheld_variables for side in (self._a, self._b)):
                self.unmapped.append(f"${printable(name)} was withheld as a secret.")
            elif (value := new.get(name)) != own.get(name):
                variables.append(name if value is None else name + b"=" + self._translate(value))
                how = "is unset" if value is None else "is set"
                self.mapped.append(f"{command_line(variables[-1:], 80)} {how}.")
        return tuple(variables)

    def _arguments(self) -> tuple[bytes, ...] | None:
        old, new, own = (side.head.argv for side in (self._a, self._b, self._c))
        if self._is_part:
            if self._b.change.arguments is not None:
                self.unmapped.append(f"A single step got {command_line(new[1:], 60)}.")
            return None
        argv, unmapped = carry_over(old, new, own, self._translate)
        self.unmapped += unmapped
        if argv == own:
            return None
        self.mapped.append(f"The command becomes {command_line(argv, 120)}")
        return argv[1:]

    def _steps(self) -> list[bytes]:
        """The ids of the steps of C that match those which a partial B ran."""
        if not self._is_part:
            return []
        chosen, steps = [], {step.process.id: step for step in self._first.stages}
        for number in self._b.change.steps:
            twin = self._counterparts.pairs.get(steps[number]) if number in steps else None
            if isinstance(twin, StepNode):
                chosen.append(twin)
            else:
                command = command_line(self._a.run.trace.processes[number - 1].argv, 60)
                self.unmapped.append(f"{self._c.name} has no step that matches {command}.")
        if chosen:
            self.mapped.append(f"Only {some([printable(s.name) for s in chosen], 5)} will run.")
        return [b"%d" % step.process.id for step in chosen]

    def _note_the_rest(self) -> None:
        old, new, own = self._old.software, self._new.software, self._onto.software
        unlike = [p for p, digest in new.items() if old.get(p) != digest != own.get(p)]
        if unlike:
            names = some([printable(os.path.basename(path)) for path in unlike], 2)
            self.unmapped.append(
                f"Software is not carried over: {counted(len(unlike), 'file')} ({names})."
            )
        if mounted := set(self._b.change.mounted) - set(self._a.change.mounted):
            self.unmapped.append(f"{some([*map(printable, sorted(mounted))])} was mounted.")
