"""Narrower kinds of the public errors, for which the window words a remedy of its own."""

from scicase.errors import UsageError


class WrongSupplyError(UsageError):
    """A supplied file is none of those whose digests the run has."""


class UnwiredStageError(UsageError):
    """A stage of a pipeline neither feeds another nor is fed."""
