"""What a repeat with other versions of packages carries, besides its edits."""

from typing import NamedTuple

from scicase.record import Container, Survey
from scicase.software.survey import merged


class Upgrade(NamedTuple):
    words: tuple[str, ...] = ()  # For each package, from which version to which.
    paths: tuple[bytes, ...] = ()
    survey: Survey = Survey()

    def applied_to(self, container: Container) -> Container:
        if not self.words:
            return container
        return container._replace(survey=merged(container.survey, self.survey, set(self.paths)))
