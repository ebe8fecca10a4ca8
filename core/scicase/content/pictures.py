"""Tells pictures from other files, and turns them into pixels without Qt."""

import io
from typing import TYPE_CHECKING

from scicase.content.model import Content

if TYPE_CHECKING:
    from PIL.Image import Image

LARGEST = 30_000_000
_MOST_PIXELS = 80_000_000
_TYPES = {
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "jpeg",
    b"GIF87a": "gif",
    b"GIF89a": "gif",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
}


def type_of(data: bytes) -> str | None:
    """As in image/TYPE."""
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return "webp"
    if data[:2] == b"BM" and data[6:10] == bytes(4):
        return "bmp"
    return next((name for start, name in _TYPES.items() if data.startswith(start)), None)


def is_picture(content: Content) -> bool:
    return bool(type_of(content.read(12))) or (content.extension == "svg" and content.size > 0)


def pixels_of(data: bytes, svg_side: int) -> "Image | None":
    """On white. A drawing is scaled to fit a square of that side. None if it cannot be read."""
    from PIL import Image

    try:
        if type_of(data) is None:
            import resvg_py

            svg = data.decode("utf-8-sig", "replace")
            data = bytes(resvg_py.svg_to_bytes(svg, width=svg_side, height=svg_side, dpi=96))
        image = Image.open(io.BytesIO(data), formats=["PNG", "JPEG", "GIF", "TIFF", "WEBP", "BMP"])
        if image.width * image.height > _MOST_PIXELS:
            return None
        white = Image.new("RGBA", image.size, "white")
        return Image.alpha_composite(white, image.convert("RGBA")).convert("RGB")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None


def as_png(image: "Image") -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
