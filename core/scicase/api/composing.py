"""Takes parts from the runs of any sciunits, wires them, and runs them as a pipeline."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import closing

from scicase.api.arguments import as_steps
from scicase.api.run import Run
from scicase.api.stage_views import Composition, Part, Wire, composition_of
from scicase.api.unit_core import UnitCore
from scicase.compose.runner import PipelineRun
from scicase.compose.wiring import Asked, wired
from scicase.control import Control, supervised
from scicase.errors import IncompleteContainerError, NotFoundError, UsageError
from scicase.exchange.description import description_of
from scicase.partial.subcontainer import SubContainer
from scicase.provenance.stages import MOST_STAGES, Staged, is_stage_name, join, split
from scicase.record import Modification, Origin, Recorded, Stage
from scicase.recording.recorder import hold_run, recording
from scicase.repeat.backends import choose_backend
from scicase.repeat.derived import store_splices
from scicase.repeat.lineage import Lineage
from scicase.repeat.request import Prepared, Request, check_machine, prepare
from scicase.repeat.runner import RepeatOptions
from scicase.repeat.stage_selection import Splicer
from scicase.store.catalogue import FOREIGN
from scicase.store.references import ALWAYS_RUN
from scicase.text import printable, some
from scicase.trace.client import TracerClient
from scicase.trace.process import REPEATER

_NOT_IN_A_NAME = re.compile(r"[^\w.+-]+|^[.-]+")


def run_named(unit: UnitCore, run: Run | str) -> Run:
    """SCIUNIT:RUN or SCIUNIT/RUN; a run of this sciunit; or a sciunit, for its latest run."""
    if isinstance(run, Run):
        return run
    others = {row.name: UnitCore(unit._store, row) for row in unit._store.catalogue.units()}
    for found in re.finditer("[:/]", run):
        if other := others.get(run[: found.start()]):
            return other.run(run[found.end() :])
    if unknown := re.fullmatch(r"(.+)[:/]e?[0-9]+", run):
        raise NotFoundError(
            f"There is no sciunit '{printable(unknown[1])}'.", "`scicase units` lists them."
        )
    return (
        others[run].run() if run in others and not re.fullmatch(r"e[0-9]+", run) else unit.run(run)
    )


class Composer:
    def __init__(self, unit: UnitCore, parts: Iterable[Part | Run | str]) -> None:
        asked = [part if isinstance(part, Part) else Part(part) for part in parts]
        if not 0 < len(asked) <= MOST_STAGES:
            raise UsageError(
                f"A pipeline takes 1 to {MOST_STAGES} stages.", "Name their runs, as SCIUNIT:RUN."
            )
        self._unit, self._store = unit, unit._store
        self._splicer = Splicer(self._store.reader)
        self._sources = [run_named(unit, part.run) for part in asked]
        self._stages: list[Staged] = []
        self._aliases: dict[str, str] = {}
        for number, (part, run) in enumerate(zip(asked, self._sources, strict=True), 1):
            if run._store.layout.root != self._store.layout.root:
                raise UsageError(
                    f"That {run.id} is in another store.", "Export it, and open it here."
                )
            self._add(part, run)
            spellings = str(number), f"{run._unit.name}:{run.id}", f"{run._unit.name}/{run.id}"
            for alias in (*spellings, run._unit.name, *[run.id] * (run._unit.uuid == unit.uuid)):
                self._aliases.setdefault(alias, self._stages[-1].stage.name)

    def _add(self, part: Part, run: Run) -> None:
        lineage = Lineage(self._store, run._unit.uuid, run._row)
        if run.status != "finished" or run.kind == "imported":
            why = "was interrupted" if run.status != "finished" else "came without its outputs"
            raise IncompleteContainerError(
                f"{run._unit.name}:{run.id} {why}.", "Repeat it, and compose with the repeat."
            )
        prepared = prepare(lineage, Request(only=as_steps(part.only)), self._store)
        check_machine(run.id, prepared.launch)
        self._splicer.splices |= prepared.part.splices if prepared.part else {}
        taken = prepared.reference
        if not taken.container.stages:
            is_shared = sum(other._unit.uuid == run._unit.uuid for other in self._sources) > 1
            script = prepared.summary.removeprefix("only ") if part.only else run.id
            usual = (
                f"{run._unit.name}-{script}"
                if is_shared and run._unit.uuid != self._unit.uuid
                else script
            )
            name = self._free_name(part.name, usual if is_shared else run._unit.name)
            self._stages.append(
                Staged(Stage(name, _origin(run, taken), taken.container.launch), taken)
            )
            return
        names: dict[str, str] = {}
        for stage, own in split(taken):
            names[stage.name] = self._free_name(
                None, "-".join(filter(None, [part.name, stage.name]))
            )
            wires = tuple(wire._replace(stage=names[wire.stage]) for wire in stage.wires)
            self._stages.append(
                Staged(stage._replace(name=names[stage.name], wires=wires, has_run=True), own)
            )

    def _free_name(self, given: str | None, usual: str) -> str:
        taken = {part.stage.name for part in self._stages}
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
        return next(
            n for i in range(1, len(taken) + 2) if (n := stem + f"-{i}" * (i > 1)) not in taken
        )

    def wire(self, wires: Iterable[Wire | str], match: bool) -> None:
        names = self._aliases | {part.stage.name: part.stage.name for part in self._stages}
        asked = []
        for wire in (_parsed(wire, names) if isinstance(wire, str) else wire for wire in wires):
            for name in {wire.feeder, wire.stage} - names.keys():
                choices = some([part.stage.name for part in self._stages], 8)
                raise UsageError(
                    f"There is no stage {printable(name[:100])}.", f"The stages are {choices}."
                )
            output, target = os.fsencode(wire.output), os.fsencode(wire.input)
            asked.append(Asked(names[wire.feeder], output, names[wire.stage], target))
        if len(self._stages) > MOST_STAGES:
            raise UsageError(f"That makes over {MOST_STAGES} stages.", "Compose fewer.")
        self._stages = wired(self._stages, asked, match)

    def composition(self) -> Composition:
        return composition_of(self._stages, None)

    def inherit_marks(self, trust: bool) -> None:
        """A stranger's part makes the sciunit a stranger's, and an always-run step stays one."""
        notes = [UnitCore(self._store, run._unit)._fresh_row().annotations for run in self._sources]
        marks = {
            k: v for found in notes for k, v in found.items() if k.startswith(f"{ALWAYS_RUN}=")
        }
        marks |= {FOREIGN: "yes"} if not trust and any(FOREIGN in found for found in notes) else {}
        if marks.items() - self._unit._fresh_row().annotations.items():
            self._store.annotate(self._unit._row, None, marks)

    def run(self, options: RepeatOptions, mounts: Sequence[bytes], control: Control | None) -> int:
        """Return the new run's number."""
        reference = join(self._stages, self._splicer)
        launch, summary = reference.container.launch, " → ".join(p.stage.name for p in self._stages)
        whole = SubContainer(reference, {}, self._splicer.splices)
        prepared = Prepared(
            reference, whole, launch, [], Modification(), (), summary, {}, (), mount_words=mounts
        )
        if not options.is_trusted:
            with closing(TracerClient(REPEATER, own_session=True)) as tracer:
                choose_backend(options.backend, False, tracer, launch)
        store, uuid = self._store, self._unit.uuid
        with (
            supervised(control) as supervisor,
            recording(store, uuid, "composed", None, launch, supervisor, summary) as recorder,
        ):
            for run in self._sources:
                if not hold_run(store, recorder.writer, run._unit.uuid, run._row.number):
                    raise NotFoundError(f"{run.id} has just been removed.", "Choose another run.")
            store_splices(prepared, store.reader, recorder)
            return PipelineRun(store, None, prepared, options, recorder, supervisor).run()


def _origin(run: Run, taken: Recorded) -> Origin:
    """A mere login name is credited only if the sciunit names no author."""
    unit, system = UnitCore(run._store, run._unit)._fresh_row(), taken.container.survey.system
    authors = [*map(printable, description_of(unit.name, unit.annotations).authors)]
    is_login = system is not None and run.author == system.user
    authors += [run.author] if run.author and not (is_login and authors) else []
    return Origin(unit.name, unit.uuid, run.id, run.uuid, tuple(dict.fromkeys(authors)))


def _parsed(text: str, names: Iterable[str]) -> Wire:
    """Paths may hold colons and equals signs themselves, so the stages' names are looked for."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    for stage in (known, "[^:=]+"):
        if found := re.fullmatch(rf"({stage}):(.+?)=({stage}):(.+)", text, re.S):
            return Wire(*found.groups())
    raise UsageError(f"'{printable(text[:200])}' is no wire.", "Write STAGE:OUTPUT=STAGE:INPUT.")
