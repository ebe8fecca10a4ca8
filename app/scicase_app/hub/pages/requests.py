"""Diff requests."""

from itertools import zip_longest

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from scicase_app.hub import access, proposals, search
from scicase_app.hub.models import Account
from scicase_app.hub.pages import results
from scicase_app.hub.pages.visitors import page
from scicase_app.text.hub_text import METHODS


@page("GET", needs_login=True)
def listing(request: HttpRequest, account: Account) -> HttpResponse:
    found = search.page_of(access.proposals(account), request.GET.get("page"))
    return render(request, "requests.html", {"page": found})


@page("POST", needs_login=True)
def propose(request: HttpRequest, account: Account) -> HttpResponse:
    return redirect(proposals.propose(account, request.POST.dict()))


@page("GET", needs_login=True)
def show(request: HttpRequest, account: Account, number: int) -> HttpResponse:
    proposal = access.proposal(account, number)
    # A project may have been made private since, or the request been denied.
    is_shown = proposal.method == "visual" and all(
        access.sees_record(account, each) for each in (proposal.target, proposal.record)
    )
    sides = (
        results.first_results(r) if is_shown else [] for r in (proposal.target, proposal.record)
    )
    facts = {
        "proposal": proposal,
        "method": METHODS[proposal.method],
        "evidence": proposal.evidence.split("\n"),
        "pairs": list(zip_longest(*sides)),
    }
    return render(request, "request.html", facts)


@page("POST", needs_login=True)
def answer(request: HttpRequest, account: Account, number: int, status: str) -> HttpResponse:
    return redirect(proposals.answer(account, number, status, request.POST.get("comment")))


@page("POST", needs_login=True)
def withdraw(request: HttpRequest, account: Account, number: int) -> HttpResponse:
    proposals.withdraw(account, number)
    return redirect("requests")
