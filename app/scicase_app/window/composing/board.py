"""The stages and wires that the user has put together so far. No Qt here."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scicase import Part, Stage, Wire


class Piece(NamedTuple):
    """A run, or some steps of it, that can be put on the board."""

    label: str
    part: Part


class Card(NamedTuple):
    part: Part  # With its name.
    stage: Stage


@dataclass
class Board:
    cards: dict[str, Card] = field(default_factory=dict)
    wires: list[Wire] = field(default_factory=list)

    def add(self, part: Part, stage: Stage) -> str:
        """Add a card, and return its name: the stage's, with a number if that is taken."""
        name, number = stage.name, 1
        while name in self.cards:
            number += 1
            name = f"{stage.name}-{number}"
        self.cards[name] = Card(Part(part.run, part.only, name), stage)
        return name

    def remove(self, name: str) -> None:
        del self.cards[name]
        self.wires = [wire for wire in self.wires if name not in (wire.feeder, wire.stage)]

    def connect(self, wire: Wire) -> None:
        """Add a wire, in place of any other that leads to the same input."""
        self.disconnect(wire.stage, wire.input)
        self.wires.append(wire)

    def disconnect(self, stage: str, path: str) -> None:
        self.wires = [wire for wire in self.wires if (wire.stage, wire.input) != (stage, path)]

    @property
    def parts(self) -> Sequence[Part]:
        return [card.part for card in self.cards.values()]

    def command_line(self, unit: str) -> str:
        words = ["scicase", "--unit", unit, "compose", "--no-match"]
        words += [f"{part.name}={part.run}" for part in self.parts]
        words += [f"--only={part.name}={step}" for part in self.parts for step in part.only]
        words += [f"--wire={w.feeder}:{w.output}={w.stage}:{w.input}" for w in self.wires]
        return shlex.join(words)
