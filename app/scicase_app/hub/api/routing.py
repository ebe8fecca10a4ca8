"""Who is calling. The API heeds no cookie, so no other site can call it in a user's name."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from scicase_app.hub import accounts
from scicase_app.hub.errors import MethodError, UnknownCallerError
from scicase_app.hub.models import Account

View = Callable[..., HttpResponseBase]
Handler = Callable[..., HttpResponseBase | dict[str, Any] | bytes]


def secret_of(request: HttpRequest) -> str:
    scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
    return secret.strip() if scheme.lower() in ("bearer", "token") else scheme


def visitor(request: HttpRequest) -> Account | None:
    return accounts.by_token(secret) if (secret := secret_of(request)) else None


def caller(request: HttpRequest) -> Account:
    if account := visitor(request):
        return account
    raise UnknownCallerError("That needs a token.", "Send it as: Authorization: Bearer TOKEN")


def takes(method: str) -> Callable[[Handler], View]:
    def decorate(handler: Handler) -> View:
        @csrf_exempt
        @wraps(handler)
        def view(request: HttpRequest, **names: Any) -> HttpResponseBase:
            if request.method != method:
                raise MethodError(method)
            answer = handler(request, **names)
            if isinstance(answer, bytes):
                return HttpResponse(answer, content_type="application/octet-stream")
            return JsonResponse(answer) if isinstance(answer, dict) else answer

        return view

    return decorate
