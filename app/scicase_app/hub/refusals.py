"""An error as an answer: JSON for a program, a page for a person."""

import logging

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from scicase import IncompleteContainerError, NotFoundError, ScicaseError, StoreError, UsageError
from scicase.frontend.hosting import LackingError, QuotaError
from scicase_app.hub import errors
from scicase_app.hub.gateway import API
from scicase_app.hub.sumatra_dialect import is_sumatra

_STATUSES: dict[type[ScicaseError], int] = {
    UsageError: 400,
    errors.UnknownCallerError: 401,
    errors.ForbiddenError: 403,
    NotFoundError: 404,
    IncompleteContainerError: 404,
    errors.MethodError: 405,
    errors.ConflictError: 409,
    LackingError: 409,
    errors.TooLargeError: 413,
    QuotaError: 413,
    errors.TooOftenError: 429,
    StoreError: 507,
}


def for_users(error: ScicaseError) -> ScicaseError:
    """That of a store names the hub's folders, and its remedy is for the administrator."""
    if not isinstance(error, StoreError):
        return error
    logging.getLogger("scicase.hub").error("%s %s", error.problem, error.remedy)
    return StoreError("The hub cannot use its disk.", "Tell its administrator, whose log has more.")


def refusal(request: HttpRequest, error: ScicaseError) -> HttpResponse:
    status, error = _STATUSES.get(type(error), 500), for_users(error)
    words = {"problem": error.problem, "remedy": error.remedy}
    if is_sumatra(request) or request.path_info.startswith(API):
        response: HttpResponse = JsonResponse(words, status=status)
        if status == 401:
            scheme = "Basic" if is_sumatra(request) else "Bearer"
            response["WWW-Authenticate"] = f'{scheme} realm="Scicase hub"'
    else:
        response = render(request, "refusal.html", words, status=status)
    if isinstance(error, errors.MethodError):
        response["Allow"] = ", ".join(error.allowed)
    return response


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    problem = "That form is too old, or came from another site."
    return refusal(
        request, errors.ForbiddenError(problem, "Load the page again, and send it anew.")
    )


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, UsageError("The hub cannot read that request.", "Check it."))


def no_route(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, NotFoundError("There is nothing at that address.", "Check it."))


def fault(request: HttpRequest) -> HttpResponse:
    words = {"problem": "The hub has failed.", "remedy": "Tell its administrator."}
    return JsonResponse(words, status=500)
