"""Who is looking at a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from scicase_app.hub import proposals
from scicase_app.hub.errors import MethodError, UnknownCallerError
from scicase_app.hub.models import Account

View = Callable[..., HttpResponseBase]


def visitor(request: HttpRequest) -> Account | None:
    user = getattr(request, "user", None)
    return user if isinstance(user, Account) else None


def context(request: HttpRequest) -> dict[str, Any]:
    account = visitor(request)
    return {
        "me": account,
        "here": request.get_full_path() if request.method == "GET" else "",
        "awaiting": account and proposals.awaiting(account).count(),
    }


def page(method: str, needs_login: bool = False) -> Callable[[View], View]:
    """The view gets the account, or None, after the request."""

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: HttpRequest, **names: Any) -> HttpResponseBase:
            if request.method != method:
                raise MethodError(method)
            if (account := visitor(request)) or not needs_login:
                return view(request, account, **names)
            if method == "POST":
                raise UnknownCallerError("That needs a login.", "Log in, and try again.")
            return redirect(f"{reverse('login')}?{urlencode({'next': request.path})}")

        return checked

    return decorate
