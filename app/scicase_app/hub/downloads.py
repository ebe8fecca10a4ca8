"""Users' bytes as an answer. Whatever they are, a browser runs nothing in them."""

import os
from collections.abc import Iterable

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from scicase.frontend.hosting import Offer
from scicase.frontend.text import printable

_INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def download(
    blocks: Iterable[bytes], path: str, picture: str | None = None
) -> StreamingHttpResponse:
    """Only a picture, of that media type, is shown in place."""
    response = StreamingHttpResponse(blocks, content_type=picture or "application/octet-stream")
    name = printable(os.path.basename(path))
    response["Content-Disposition"] = content_disposition_header(not picture, name) or "attachment"
    response["Content-Security-Policy"] = _INERT
    return response


def container(offer: Offer) -> StreamingHttpResponse:
    return download(offer.archive(), f"{offer.name}.sciunit")
