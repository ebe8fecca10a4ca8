"""Diff requests."""

from django.http import HttpRequest, JsonResponse

from scicase_app.hub import access, proposals, search
from scicase_app.hub.api.documents import Document, proposal_row
from scicase_app.hub.api.routing import caller, takes
from scicase_app.hub.texts import json_body


@takes("POST")
def push(request: HttpRequest) -> JsonResponse:
    account = caller(request)
    proposal = proposals.propose(account, json_body(request))
    return JsonResponse(proposal_row(request, proposal, account), status=201)


@takes("GET")
def listing(request: HttpRequest) -> Document:
    account = caller(request)
    page = search.page_of(access.proposals(account), request.GET.get("page"))
    return {"requests": [proposal_row(request, p, account) for p in page.rows], "more": page.more}


@takes("POST")
def answer(request: HttpRequest, number: int, status: str) -> Document:
    account = caller(request)
    proposal = proposals.answer(account, number, status, json_body(request).get("comment"))
    return proposal_row(request, proposal, account)
