"""Users' text, made fit for any database and any page."""

import json
import re
from typing import Any

from django.http import HttpRequest

from scicase import UsageError
from scicase.frontend.text import printable, size
from scicase_app.hub.errors import TooLargeError

LONGEST_TEXT = 20_000
_LARGEST_JSON = 16 << 20
_UNFIT = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def fit(text: str) -> str:
    return _UNFIT.sub(lambda found: printable(found[0]), text.replace("\r\n", "\n"))


def text_of(value: object, what: str, most: int = LONGEST_TEXT) -> str:
    text = fit(value).strip() if isinstance(value, str) else ""
    if not isinstance(value, str | None) or len(text) > most:
        raise UsageError(f"The {what} is not text of up to {most:,} characters.", "Mend that.")
    return text


def json_body(request: HttpRequest) -> dict[str, Any]:
    if int(request.META.get("CONTENT_LENGTH") or 0) > _LARGEST_JSON:
        raise TooLargeError(f"That is more than {size(_LARGEST_JSON)} of JSON.", "Send less.")
    try:
        body = json.loads(request.body or b"{}", parse_constant=_no_number, parse_float=_finite)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"The body is not JSON: {str(error)[:100]}.", "Send an object.") from None
    if not isinstance(body, dict):
        raise UsageError("The body is not a JSON object.", "Put its fields between { and }.")
    return body


def _no_number(word: str) -> float:
    raise ValueError(f"{word} is no number")


def _finite(word: str) -> float:
    return _no_number(word[:20]) if abs(float(word)) == float("inf") else float(word)
