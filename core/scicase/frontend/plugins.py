"""The plug-ins that are installed."""

from scicase.entry_points import KINDS, installed

__all__ = ["KINDS", "installed"]
