"""Previews of files, and the cells of a sheet."""

from scicase.content.dispatch import preview
from scicase.sheet.model import as_lines, heading_of

__all__ = ["as_lines", "heading_of", "preview"]
