"""Two pictures, to be shown side by side, and how many of their pixels differ."""

from scicase.content import pictures
from scicase.content.model import Content, Contrast, Tolerance
from scicase.text import size

_SVG_SIDE = 1000


def compare(a: Content, b: Content, tolerance: Tolerance) -> Contrast | None:
    if not (pictures.is_picture(a) and pictures.is_picture(b)):
        return None
    if max(a.size, b.size) > pictures.LARGEST:
        limit = size(pictures.LARGEST)
        return Contrast("none", f"They differ. Pictures of more than {limit} are not compared.")
    from PIL import ImageChops

    images = a.read(), b.read()
    old, new = (pictures.pixels_of(data, _SVG_SIDE) for data in images)
    if old is None or new is None:
        return Contrast("image", "They differ, and cannot both be read.", images=images)
    if old.size != new.size:
        sizes = " and ".join(f"{image.width} × {image.height}" for image in (old, new))
        return Contrast("image", f"They have {sizes} pixels.", images=images)
    red, green, blue = ImageChops.difference(old, new).split()
    same = ImageChops.lighter(ImageChops.lighter(red, green), blue).histogram()[0]
    total = old.width * old.height
    summary = f"{total - same:,} of {total:,} pixels differ ({1 - same / total:.1%})."
    if same == total:
        summary = "The files differ, but look the same at 8 bits a colour."
    return Contrast("image", summary, same / total, images=images)
