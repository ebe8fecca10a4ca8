"""An account's own projects, for a client that gives its name and its token."""

import base64
import contextlib
from urllib.parse import quote

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt

from scicase_app.hub import accounts, projects, records
from scicase_app.hub.errors import MethodError, UnknownCallerError
from scicase_app.hub.links import absolute
from scicase_app.hub.models import Account, Project, Record
from scicase_app.hub.sumatra import store
from scicase_app.hub.texts import json_body


def _account(request: HttpRequest, *methods: str) -> Account:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    with contextlib.suppress(ValueError, UnknownCallerError):
        name, _, token = base64.b64decode(encoded).decode().partition(":")
        account = accounts.by_token(token)
        if scheme.lower() == "basic" and account.name == name.lower():
            if request.method not in methods:
                raise MethodError(*methods)
            return account
    remedy = "Use your API token as the password: smt init -s https://NAME:TOKEN@HOST/ PROJECT"
    raise UnknownCallerError("The hub does not know that name and token.", remedy)


@csrf_exempt
def listing(request: HttpRequest) -> HttpResponse:
    found = _account(request, "GET").projects.order_by("name")
    return JsonResponse([{"id": each.name, **_about(each)} for each in found], safe=False)


@csrf_exempt
def project(request: HttpRequest, name: str) -> HttpResponse:
    account = _account(request, "GET", "PUT")
    if request.method == "PUT":
        body = json_body(request)
        fields = {"title": "name", "description": "description"}
        made, is_new = projects.push(
            account, name, {k: body[v] for k, v in fields.items() if v in body}
        )
        return JsonResponse(_about(made), status=201 if is_new else 200)
    tags = set(filter(None, request.GET.get("tags", "").split(",")))
    return _with_records(request, projects.existing(account, name), tags)


@csrf_exempt
def tag(request: HttpRequest, name: str, tag: str) -> HttpResponse:
    account = _account(request, "GET", "DELETE")
    found = projects.existing(account, name)
    if request.method == "GET":
        return _with_records(request, found, {tag})
    ids = [record.id for record in store.tagged(found, {tag})]
    Record.objects.filter(id__in=ids).delete()
    return JsonResponse(len(ids), safe=False)


@csrf_exempt
def record(request: HttpRequest, name: str, label: str) -> HttpResponse:
    account = _account(request, "GET", "PUT", "DELETE")
    if request.method == "PUT":
        is_new = store.put(account, name, label, json_body(request))
        return JsonResponse({}, status=201 if is_new else 200)
    found = store.named(projects.existing(account, name), label)
    if request.method == "GET":
        return HttpResponse(found.sumatra_json, content_type="application/json")
    records.remove(account, found)
    return HttpResponse(status=204)


def _about(project: Project) -> dict[str, str]:
    return {"name": project.title or project.name, "description": project.description}


def _with_records(request: HttpRequest, project: Project, tags: set[str]) -> HttpResponse:
    found = store.tagged(project, tags) if tags else store.of(project).only("label", "project")
    root = request.META["SCRIPT_NAME"]
    urls = [absolute(request, quote(f"{root}/{project.name}/{each.label}/")) for each in found]
    return JsonResponse({**_about(project), "records": urls})
