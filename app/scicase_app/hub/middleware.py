"""What holds for every request and every answer."""

from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from scicase import ScicaseError, UsageError
from scicase.frontend.text import size
from scicase_app.hub.errors import TooLargeError
from scicase_app.hub.gateway import API
from scicase_app.hub.refusals import refusal
from scicase_app.hub.sumatra_dialect import is_sumatra

POLICY = "default-src 'none'; img-src 'self'; style-src 'self'; base-uri 'none'; form-action 'self'"
_LARGEST_FORM = 1 << 20


class Guard:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if is_sumatra(request):
            request.urlconf = "scicase_app.hub.sumatra.urls"  # type: ignore[attr-defined]
        fault = _fault_of(request)
        response = refusal(request, fault) if fault else self._get_response(request)
        response.setdefault("Content-Security-Policy", f"{POLICY}; frame-ancestors 'none'")
        response.setdefault("Cache-Control", "private, no-store")
        if isinstance(response, HttpResponse):  # Without a length, the connection is not kept.
            response.setdefault("Content-Length", str(len(response.content)))
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return refusal(request, error) if isinstance(error, ScicaseError) else None


def _fault_of(request: HttpRequest) -> ScicaseError | None:
    try:
        request.get_host()  # Another site may have pointed its own name at this machine.
    except DisallowedHost:
        remedy = "Behind a proxy, it must be started with --url and the proxy's address."
        return UsageError("This hub does not go by that name.", remedy)
    is_form = not (is_sumatra(request) or request.path_info.startswith(API))
    most = _LARGEST_FORM if is_form else settings.LARGEST_BODY
    if int(request.META.get("CONTENT_LENGTH") or 0) > most:
        return TooLargeError(f"That is more than {size(most)}.", "Send less.")
    if "\0" in request.path_info or "%00" in request.META.get("QUERY_STRING", ""):
        return UsageError("That address has a NUL in it.", "Check it.")
    return None
