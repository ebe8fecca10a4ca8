"""The stages of a pipeline, as the API takes and shows them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from scicase.compose.wiring import Ports, conflicts
from scicase.provenance.inputs import relative
from scicase.provenance.stages import Staged
from scicase.record import Entry


@dataclass(frozen=True)
class Wire:
    """An output of the stage `feeder` takes the place of an input of `stage`."""

    feeder: str
    output: str
    stage: str
    input: str


@dataclass(frozen=True, kw_only=True)
class Stage:
    """`unit` and `run` say where it came from. Paths inside its folder are relative to that."""

    name: str
    unit: str
    run: str
    run_uuid: str
    authors: tuple[str, ...]
    command: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    wires: tuple[Wire, ...]


@dataclass(frozen=True, kw_only=True)
class Conflict:
    """Stages need different files at one path. For each, `origins` says what it has, and whose."""

    path: str
    stages: tuple[str, ...]
    origins: tuple[str, ...]


def stages_of(parts: Sequence[Staged]) -> tuple[Stage, ...]:
    folders = {part.stage.name: part.run.container.launch.cwd for part in parts}

    def shown(stage: str, path: bytes) -> str:
        return os.fsdecode(relative(path, folders[stage]))

    stages = []
    for stage, own in parts:
        name, origin, ports, launch = stage.name, stage.origin, Ports(own), own.container.launch
        wires = (
            Wire(w.stage, shown(w.stage, w.source), name, shown(name, w.target))
            for w in stage.wires
        )
        stages.append(
            Stage(
                name=name,
                unit=origin.unit,
                run=origin.run,
                run_uuid=origin.run_uuid,
                authors=origin.authors,
                command=tuple(map(os.fsdecode, launch.argv)),
                inputs=tuple(shown(name, path) for path in ports.inputs),
                outputs=tuple(shown(name, path) for path in ports.outputs),
                wires=tuple(wires),
            )
        )
    return tuple(stages)


def conflicts_of(parts: Sequence[Staged]) -> tuple[Conflict, ...]:
    packages = {
        (stage.name, file.path): f"{package.name} {package.version}, "
        for stage, own in parts
        for package in own.container.survey.packages
        for file in package.files
    }

    def origin_of(part: Staged, entry: Entry) -> str:
        what = (
            f"digest {(entry.digest or '')[:12]}"
            if entry.digest
            else f"a link to {os.fsdecode(entry.target)}"
        )
        origin, package = part.stage.origin, packages.get((part.stage.name, entry.path), "")
        return f"{package}{what}, from {origin.unit} {origin.run}"

    return tuple(
        Conflict(
            path=os.fsdecode(path),
            stages=tuple(part.stage.name for part, _ in needs),
            origins=tuple(origin_of(*need) for need in needs),
        )
        for path, needs in conflicts(parts).items()
    )
