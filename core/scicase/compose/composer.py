"""Takes parts from the runs of any sciunits, wires them, and runs them as a pipeline."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import NamedTuple

from scicase.compose.model import Wire
from scicase.compose.runner import PipelineRun
from scicase.compose.wiring import Asked, wired
from scicase.control import Control, supervised
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.exchange.description import description_of
from scicase.partial.subcontainer import SubContainer
from scicase.provenance.stages import MOST_STAGES, Staged, is_stage_name, join, split
from scicase.record import Origin, Recorded, Stage
from scicase.recording.run_writer import new_run
from scicase.repeat.backends import choose_backend
from scicase.repeat.derived import store_splices
from scicase.repeat.lineage import Lineage
from scicase.repeat.options import RepeatOptions
from scicase.repeat.request import Prepared, Request, check_machine, prepare
from scicase.repeat.stage_selection import Splicer
from scicase.store.catalogue import FOREIGN
from scicase.store.stored_run import StoredRun, find_run
from scicase.store.stored_unit import StoredUnit, units_in
from scicase.text import printable, some
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER

_NOT_IN_A_NAME = re.compile(r"[^\w.+-]+|^[.-]+")


class Source(NamedTuple):
    """A run to make a stage of, or with `only` some of its steps. `name` is the stage's."""

    run: StoredRun | str
    only: Sequence[bytes] = ()
    name: str | None = None


def run_named(unit: StoredUnit, run: StoredRun | str) -> StoredRun:
    """SCIUNIT:RUN or SCIUNIT/RUN; a run of this sciunit; or a sciunit, for its latest run."""
    if not isinstance(run, str):
        return run
    others = {other.name: other for other in units_in(unit.store)}
    for found in re.finditer("[:/]", run):
        if other := others.get(run[: found.start()]):
            return find_run(other, run[found.end() :])
    if unknown := re.fullmatch(r"(.+)[:/]e?[0-9]+", run):
        problem = f"There is no sciunit '{printable(unknown[1])}'."
        raise NotFoundError(problem, "`scicase units` lists them.")
    if run in others and not re.fullmatch(r"e[0-9]+", run):
        return find_run(others[run], None)
    return find_run(unit, run)


class Composer:
    def __init__(self, unit: StoredUnit, sources: Sequence[Source]) -> None:
        if not 0 < len(sources) <= MOST_STAGES:
            problem = f"A pipeline takes 1 to {MOST_STAGES} stages."
            raise UsageError(problem, "Name their runs, as SCIUNIT:RUN.")
        self._unit = unit
        self._splicer = Splicer(unit.store.reader)
        self._runs = [run_named(unit, source.run) for source in sources]
        self._aliases: dict[str, str] = {}  # What else a wire may call each stage.
        self.stages: list[Staged] = []
        for number, (source, run) in enumerate(zip(sources, self._runs, strict=True), 1):
            if run.store.layout.root != unit.store.layout.root:
                problem = f"That {run.name} is in another store."
                raise UsageError(problem, "Export it, and open it here.")
            self._add(source, run)
            owner = run.unit.name
            aliases = [str(number), f"{owner}:{run.name}", f"{owner}/{run.name}", owner]
            if run.unit.uuid == unit.uuid:
                aliases.append(run.name)
            for alias in aliases:
                self._aliases.setdefault(alias, self.stages[-1].stage.name)

    def _add(self, source: Source, run: StoredRun) -> None:
        """Add its stage; or, for a run that is composed itself, all of its stages."""
        lineage = Lineage(run.unloaded())
        if run.head.status != "finished" or run.head.kind == "imported":
            why = "was interrupted" if run.head.status != "finished" else "came without its outputs"
            raise IncompleteContainerError(
                f"{run.unit.name}:{run.name} {why}.", "Repeat it, and compose with the repeat."
            )
        prepared = prepare(lineage, Request(RepeatOptions.of(only=source.only)))
        check_machine(run.name, prepared.launch)
        if prepared.part:
            self._splicer.splices |= prepared.part.splices
        taken = prepared.reference
        if not taken.container.stages:
            name = self._free_name(source.name, self._usual_name(run, prepared.step_names))
            stage = Stage(name, _origin(run, taken), taken.container.launch)
            self.stages.append(Staged(stage, taken))
            return
        names: dict[str, str] = {}
        for stage, own in split(taken):
            usual = f"{source.name}-{stage.name}" if source.name else stage.name
            names[stage.name] = name = self._free_name(None, usual)
            wires = tuple(wire._replace(stage=names[wire.stage]) for wire in stage.wires)
            self.stages.append(Staged(stage._replace(name=name, wires=wires, has_run=True), own))

    def _usual_name(self, run: StoredRun, steps: Sequence[str]) -> str:
        """Its sciunit's name, unless that has several stages to be told apart."""
        if sum(other.unit.uuid == run.unit.uuid for other in self._runs) == 1:
            return run.unit.name
        own = some(steps, 2) if steps else run.name
        return own if run.unit.uuid == self._unit.uuid else f"{run.unit.name}-{own}"

    def _free_name(self, given: str | None, usual: str) -> str:
        taken = {part.stage.name for part in self.stages}
        if given is not None:
            if not is_stage_name(given) or given in taken:
                which = "another" if given in taken else "a"
                problem = f"'{printable(given[:61])}' cannot name {which} stage."
                raise UsageError(
                    problem, "Use up to 60 letters, digits, dots and dashes, each name once."
                )
            return given
        stem = _NOT_IN_A_NAME.sub("-", usual)[:50].strip("-.")
        stem = f"stage{stem}" if not stem or stem.isdigit() else stem
        numbered = (f"{stem}-{number}" for number in range(2, len(taken) + 2))
        return next(name for name in (stem, *numbered) if name not in taken)

    def wire(self, wires: Iterable[Wire | str], match: bool) -> None:
        names = self._aliases | {part.stage.name: part.stage.name for part in self.stages}
        asked = []
        for wire in (_parsed(wire, names) if isinstance(wire, str) else wire for wire in wires):
            if unknown := {wire.feeder, wire.stage} - names.keys():
                name = unknown.pop()
                choices = some([part.stage.name for part in self.stages], 8)
                raise UsageError(
                    f"There is no stage {printable(name[:100])}.", f"The stages are {choices}."
                )
            output, target = os.fsencode(wire.output), os.fsencode(wire.input)
            asked.append(Asked(names[wire.feeder], output, names[wire.stage], target))
        if len(self.stages) > MOST_STAGES:
            raise UsageError(f"That makes over {MOST_STAGES} stages.", "Compose fewer.")
        self.stages = wired(self.stages, asked, match)

    def run(self, options: RepeatOptions, control: Control | None) -> StoredRun:
        is_foreign = not all(run.unit.is_trusted for run in self._runs)
        reference = join(self.stages, self._splicer)
        prepared = Prepared(
            request=Request(options),
            reference=reference,
            launch=reference.container.launch,
            summary=" → ".join(part.stage.name for part in self.stages),
            is_trusted=options.trust or (self._unit.is_trusted and not is_foreign),
            part=SubContainer(reference, {}, self._splicer.splices),
        )
        if not prepared.is_trusted:
            with closing(TracerClient(REPEATER, own_session=True)) as tracer:
                choose_backend(options.backend, False, tracer, prepared.launch)
        self._inherit_marks(is_foreign and not options.trust)
        with (
            supervised(control) as supervisor,
            new_run(self._unit, "composed", None, prepared.launch, prepared.summary) as run_writer,
        ):
            for run in self._runs:
                run_writer.rely_on(run)
            store_splices(prepared, run_writer)
            return PipelineRun(None, prepared, run_writer, supervisor).run()

    def _inherit_marks(self, is_foreign: bool) -> None:
        """A stranger's part makes the sciunit a stranger's, and an always-run step stays one."""
        marked = {name for run in self._runs for name in run.unit.always_run}
        if new := marked - {*self._unit.always_run}:
            self._unit.set_always_run(sorted(new), True)
        if is_foreign and self._unit.is_trusted:
            self._unit.annotate({FOREIGN: "yes"})


def _origin(run: StoredRun, taken: Recorded) -> Origin:
    """A mere login name is credited only if the sciunit names no author."""
    unit, author, system = run.unit.row(), run.head.author, taken.container.survey.system
    authors = [*map(printable, description_of(unit.name, unit.annotations).authors)]
    is_login = system is not None and author == system.user
    if author and not (is_login and authors):
        authors.append(author)
    return Origin(unit.name, unit.uuid, run.name, run.head.uuid, tuple(dict.fromkeys(authors)))


def _parsed(text: str, names: Iterable[str]) -> Wire:
    """Paths may hold colons and equals signs themselves, so the stages' names are looked for."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    for stage in (known, "[^:=]+"):
        if found := re.fullmatch(rf"({stage}):(.+?)=({stage}):(.+)", text, re.S):
            return Wire(*found.groups())
    raise UsageError(f"'{printable(text[:200])}' is no wire.", "Write STAGE:OUTPUT=STAGE:INPUT.")
