"""Logging in and out, and one's own token and password."""

from django.contrib import auth
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

from scicase_app.hub import accounts, jobs, logins, storage
from scicase_app.hub.errors import TooOftenError, UnknownCallerError
from scicase_app.hub.links import absolute
from scicase_app.hub.models import Account
from scicase_app.hub.pages.visitors import page


def login(request: HttpRequest) -> HttpResponse:
    form = request.POST
    if request.method != "POST":
        return render(request, "login.html")
    try:
        account = logins.verified(request, form.get("username", ""), form.get("password", ""))
    except (UnknownCallerError, TooOftenError) as error:
        status = 429 if isinstance(error, TooOftenError) else 403
        return render(request, "login.html", {"error": error}, status=status)
    auth.login(request, account)
    wanted = request.GET.get("next", "")
    is_ours = wanted.isprintable() and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return HttpResponseRedirect(wanted if is_ours else reverse("home"))


@page("POST")
def logout(request: HttpRequest, account: Account | None) -> HttpResponse:
    auth.logout(request)
    return redirect("home")


@page("GET", needs_login=True)
def show(request: HttpRequest, account: Account) -> HttpResponse:
    return _page(request, account)


@page("POST", needs_login=True)
def renew_token(request: HttpRequest, account: Account) -> HttpResponse:
    return _page(request, account, token=accounts.renew_token(account))


@page("POST", needs_login=True)
def change_password(request: HttpRequest, account: Account) -> HttpResponse:
    account = logins.verified(request, account.name, request.POST.get("old", ""))
    accounts.set_password(account, request.POST.get("new", ""))
    auth.update_session_auth_hash(request, account)
    return _page(request, account, notice="Your password is changed. Other logins have ended.")


def _page(request: HttpRequest, account: Account, **more: str) -> HttpResponse:
    facts = {
        "used": storage.vault_of(account).used,
        "hub": absolute(request, reverse("home")).rstrip("/"),
        "may_repeat": jobs.is_allowed(account),
        "jobs": account.jobs.filter(errand="").order_by("-created")[:10],
    }
    return render(request, "account.html", facts | more)
