"""A run's results, for a web page."""

import os

from scicase.api.run import Run, stored_run
from scicase.content import pictures
from scicase.content.dispatch import preview
from scicase.content.model import Content, Preview
from scicase.errors import IncompleteContainerError, NotFoundError
from scicase.views.files import RunFiles


def content_of(run: Run, path: str) -> Content:
    stored = stored_run(run)
    digest, reader = RunFiles(stored).digest_of(path), stored.reader
    return Content(path, reader.length_of(digest), reader.stream(digest))


def picture_type(content: Content) -> str | None:
    """If browsers can show it."""
    kind = pictures.type_of(content.read(12))
    if not kind and content.extension == "svg":
        kind = "svg+xml"
    return f"image/{kind}" if kind and kind != "tiff" else None


def preview_of(run: Run, path: str) -> Preview:
    """That of a picture is without its bytes, which a browser fetches by itself."""
    try:
        content = content_of(run, path)
    except (IncompleteContainerError, NotFoundError) as error:
        return Preview("none", error.problem)
    if picture_type(content) and 0 < content.size <= pictures.LARGEST:
        return Preview("image")
    found = preview(os.fsencode(path), content.size, run.stream(path))
    return Preview("none", "Download it to see it.") if found.kind == "image" else found
