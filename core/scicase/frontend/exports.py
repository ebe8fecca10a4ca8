"""The formats in which a graph can be written."""

from scicase.diagram.export import format_for

__all__ = ["format_for"]
