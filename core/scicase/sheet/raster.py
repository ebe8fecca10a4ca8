"""A sheet as a PNG picture, drawn without Qt."""

from PIL import Image, ImageDraw, ImageFont

from scicase.content import pictures
from scicase.content.model import Preview
from scicase.diagram.palette import FAINT_INK, FAINT_LINK, INK
from scicase.errors import UsageError
from scicase.sheet.model import Grid, as_lines, heading_of
from scicase.text import printable

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

_WIDTH, _HEIGHT, _PAD, _LINE, _LETTERS = 520, 380, 10, 19, 14
_NARROWEST, _WIDEST_HEADING, _MOST_PIXELS = 90, 360, 150_000_000
_HEADING_FILL = "#f1f5fa"


def as_png(sheet: Grid) -> bytes:
    return pictures.as_png(_Drawing(sheet).draw())


def _font(name: str) -> Font:
    try:
        return ImageFont.truetype(name, _LETTERS)
    except OSError:
        return ImageFont.load_default(_LETTERS)


def _lines(preview: Preview) -> list[str]:
    lines, most = as_lines(preview), (_HEIGHT - 2 * _PAD) // _LINE
    if len(lines) + bool(preview.note) > most:
        return [*(printable(line[:200]) for line in lines[: most - 1]), "…"]
    return [*(printable(line[:200]) for line in lines), *filter(None, [preview.note])]


class _Drawing:
    def __init__(self, sheet: Grid) -> None:
        self._sheet = sheet
        self._plain, self._fixed = _font("DejaVuSans.ttf"), _font("DejaVuSansMono.ttf")
        self._headings = [heading_of(sheet, row) for row in range(len(sheet.rows))]
        sizes = [[self._size(cell.preview) for cell in row] for row in sheet.cells]
        first = max(self._width(self._plain, lines) for lines in self._headings)
        self._widths = [min(first, _WIDEST_HEADING)] + [
            min(max(self._width(self._plain, [title]), *(row[n][0] for row in sizes)), _WIDTH)
            for n, title in enumerate(sheet.columns)
        ]
        self._heights = [_LINE + 2 * _PAD] * 2 + [
            max(len(lines) * _LINE + 2 * _PAD, *(height for _, height in row))
            for lines, row in zip(self._headings, sizes, strict=True)
        ]
        size = sum(self._widths) + 1, sum(self._heights) + 1
        if size[0] * size[1] > _MOST_PIXELS:
            problem = f"The picture would have {size[0]:,} × {size[1]:,} pixels."
            raise UsageError(problem, "Choose fewer runs or files, or export it as HTML.")
        self._image = Image.new("RGB", size, "white")
        self._pen = ImageDraw.Draw(self._image)

    def _width(self, font: Font, lines: list[str]) -> int:
        return max(
            [_NARROWEST, *(int(font.getlength(line[:200])) + 2 * _PAD + 2 for line in lines)]
        )

    def _size(self, preview: Preview) -> tuple[int, int]:
        if preview.kind == "image":
            return _WIDTH, _HEIGHT
        lines = _lines(preview)
        return self._width(self._fixed, lines), len(lines) * _LINE + 2 * _PAD

    def draw(self) -> Image.Image:
        sheet = self._sheet
        self._text([sheet.title], (0, 0, sum(self._widths), self._heights[0]), self._plain, INK)
        for column, title in enumerate(["", *sheet.columns]):
            self._text([title], self._frame(1, column, _HEADING_FILL), self._plain, INK)
        for row, cells in enumerate(sheet.cells):
            box = self._frame(row + 2, 0, _HEADING_FILL)
            self._text(self._headings[row], box, self._plain, INK)
            for column, cell in enumerate(cells, 1):
                self._cell(cell.preview, self._frame(row + 2, column, "white"))
        return self._image

    def _frame(self, row: int, column: int, fill: str) -> tuple[int, int, int, int]:
        x, y = sum(self._widths[:column]), sum(self._heights[:row])
        width, height = self._widths[column], self._heights[row]
        self._pen.rectangle((x, y, x + width, y + height), fill, FAINT_LINK)
        return x, y, width, height

    def _cell(self, preview: Preview, box: tuple[int, int, int, int]) -> None:
        x, y, width, height = box
        if preview.kind != "image":
            ink = FAINT_INK if preview.kind == "none" else INK
            self._text(_lines(preview), box, self._fixed, ink)
        elif picture := pictures.pixels_of(preview.image, 2 * _WIDTH):
            picture.thumbnail((width - 2 * _PAD, height - 2 * _PAD), Image.Resampling.LANCZOS)
            self._image.paste(picture, (x + (width - picture.width) // 2, y + _PAD))
        else:
            self._text(["This picture cannot be read."], box, self._plain, FAINT_INK)

    def _text(self, lines: list[str], box: tuple[int, int, int, int], font: Font, ink: str) -> None:
        x, y, width, _ = box
        for number, line in enumerate(line[:200] for line in lines):
            while len(line) > 1 and font.getlength(line) > width - 2 * _PAD:
                line = line[: -max(len(line) // 16, 2)] + "…"
            self._pen.text((x + _PAD, y + _PAD + number * _LINE), line, ink, font)
