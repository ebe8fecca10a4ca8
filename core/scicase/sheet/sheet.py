"""The public sheet: a grid that can be written to a file."""

import os

from scicase.atomic_write import save_file
from scicase.errors import UsageError
from scicase.sheet.model import Grid
from scicase.text import printable


class Sheet(Grid):
    """Get one from `Sciunit.sheet`."""

    def __repr__(self) -> str:
        return f"<Sheet {len(self.rows)} × {len(self.columns)}: {self.title}>"

    def export(self, format: str) -> bytes:
        """As png, csv or html."""
        from scicase.sheet import documents

        if format == "png":
            from scicase.sheet.raster import as_png

            return as_png(self)
        if format not in ("csv", "html"):
            problem = f"A sheet cannot be written as '{printable(format)}'."
            raise UsageError(problem, "End the file's name in .png, .csv or .html.")
        return documents.as_csv(self) if format == "csv" else documents.as_html(self)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Without a format, the file's extension tells it."""
        save_file(path, [self.export(format or os.path.splitext(path)[1][1:].lower())])
