"""All that a plug-in may rely on. Unlike the other submodules, this one is public."""

from scicase.content.model import CellChange, Content, Contrast, Preview, Tolerance
from scicase.exchange.description import Description
from scicase.exchange.services.http import Download, Upload
from scicase.exchange.services.repository import Item, Repository

__all__ = [
    "CellChange",
    "Content",
    "Contrast",
    "Description",
    "Download",
    "Item",
    "Preview",
    "Repository",
    "Tolerance",
    "Upload",
]
