"""A repeat's options, and the errors for which the window has remedies of its own."""

from scicase.error_kinds import UnwiredStageError, WrongSupplyError
from scicase.repeat.options import RepeatOptions

__all__ = ["RepeatOptions", "UnwiredStageError", "WrongSupplyError"]
