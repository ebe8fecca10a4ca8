"""A sciunit's pipelines: joining any runs, and checking where their parts came from."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from scicase.api.arguments import Text, as_paths, as_steps
from scicase.api.run import Run
from scicase.api.unit_core import UnitCore
from scicase.control import Control

if TYPE_CHECKING:
    from scicase.api.provenance_checks import Claim, Suggestion
    from scicase.api.stage_views import Composition, Part, Wire


class Pipelines(UnitCore):
    def compose(
        self,
        parts: "Iterable[Part | Run | str]",
        wires: "Iterable[Wire | str]" = (),
        *,
        match: bool = True,
        dry_run: bool = False,
        borrow: bool = False,
        network: bool = False,
        mount: Iterable[Text] = (),
        backend: str | None = None,
        trust: bool = False,
        out: str | os.PathLike[str] | None = None,
        attach: bool = False,
        control: Control | None = None,
    ) -> "Composition":
        """Run parts of any sciunits as the stages of one new run, each in a root of its own.

        A wire as text is "STAGE:OUTPUT=STAGE:INPUT". With `match`, an input is also wired to an
        earlier stage's output that has its bytes or its name. The rest is as in `repeat`.
        """
        from dataclasses import replace

        from scicase.api.composing import Composer
        from scicase.repeat.outputs import check_destination
        from scicase.repeat.runner import RepeatOptions

        composer = Composer(self, [parts] if isinstance(parts, str) else parts)
        composer.wire([wires] if isinstance(wires, str) else wires, match)
        planned = composer.composition()
        if dry_run:
            return planned
        if out is not None:
            check_destination(os.fsencode(out))
        composer.inherit_marks(trust)
        options = self._on(
            backend, trust, RepeatOptions(network=network, borrow=borrow, attach=attach)
        )
        run = self.run(f"e{composer.run(options, as_paths(mount), control)}")
        if out is not None and run.status == "finished":
            run.save_outputs(out)
        return replace(planned, run=run)

    def verify(self, run: Run | str, origin: Run | str | None = None) -> list["Claim"]:
        """Check each stage of a composed run against the run that it names; any other run against
        `origin`, by default its parent."""
        from scicase.api.composing import run_named
        from scicase.api.provenance_checks import claims_of

        return claims_of(self._own(run), None if origin is None else run_named(self, origin))

    def next_steps(self, part: "Part | Run | str") -> list["Suggestion"]:
        """The steps that, in any sciunit, have read what a step like the part's last ones wrote."""
        from scicase.api.composing import run_named
        from scicase.api.provenance_checks import suggestions_after
        from scicase.api.stage_views import Part
        from scicase.repeat.lineage import Lineage
        from scicase.repeat.request import Request, prepare

        asked = part if isinstance(part, Part) else Part(part)
        run, store = run_named(self, asked.run), self._store
        lineage = Lineage(store, run._unit.uuid, run._row)
        return suggestions_after(
            prepare(lineage, Request(as_steps(asked.only)), store).reference, store
        )
