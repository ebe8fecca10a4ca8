"""The changes that the user has made to a run, and not yet repeated it with. No Qt here."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scicase.text import command_line, printable, short_path


class Draft(NamedTuple):
    give: Mapping[str, str | bytes] = {}  # A file of this machine, or edited bytes.
    env: Mapping[str, str | None] = {}
    args: tuple[str, ...] | None = None
    reuse: bool = True
    borrow: bool = False
    network: bool = False
    mount: tuple[str, ...] = ()
    backend: str | None = None

    @property
    def is_empty(self) -> bool:
        return self == Draft()

    def plan_options(self) -> dict[str, Any]:
        return {"give": self.give, "env": self.env, "args": self.args, "reuse": self.reuse}

    def words(self, cwd: str) -> list[str]:
        """One phrase for each change."""
        phrases = [
            f"{short_path(path, cwd)} "
            + (
                "edited"
                if isinstance(gift, bytes)
                else f"replaced by {printable(os.path.basename(gift))}"
            )
            for path, gift in self.give.items()
        ]
        phrases += [
            printable(f"{n} unset" if v is None else f"{n}={v}"[:60]) for n, v in self.env.items()
        ]
        if self.args is not None:
            phrases.append(
                f"arguments {command_line(self.args, 60)}" if self.args else "no arguments"
            )
        phrases += [f"{printable(mount[-60:])} mounted" for mount in self.mount]
        switches = {
            f"on {self.backend}": bool(self.backend),
            "no reuse": not self.reuse,
            "borrowing": self.borrow,
            "with the network": self.network,
        }
        return phrases + [phrase for phrase, is_on in switches.items() if is_on]

    def command_line(
        self, unit: str, run: str, steps: Sequence[int] = (), downstream: bool = False
    ) -> str:
        """An edited file has no name on this machine, so FILE stands for it."""
        words = ["scicase", "--unit", unit, "repeat", run, *(f"--only={step}" for step in steps)]
        for path, gift in self.give.items():
            words += ["--give", f"{path}={'FILE' if isinstance(gift, bytes) else gift}"]
        for name, value in self.env.items():
            words += ["--unset", name] if value is None else ["--env", f"{name}={value}"]
        words += [f"--mount={mount}" for mount in self.mount]
        flags = {
            f"--backend={self.backend}": bool(self.backend),
            "--downstream": downstream,
            "--no-reuse": not self.reuse,
            "--borrow": self.borrow,
            "--network": self.network,
        }
        words += [flag for flag, is_on in flags.items() if is_on]
        return shlex.join([*words, *(["--", *self.args] if self.args else [])])
