"""Projects, records and search."""

from django.http import HttpRequest, HttpResponseBase, JsonResponse

import scicase
from scicase.frontend.hosting import FORMAT, PROTOCOL
from scicase_app.hub import access, downloads, projects, records, search, storage
from scicase_app.hub.api import documents
from scicase_app.hub.api.documents import Document
from scicase_app.hub.api.routing import caller, takes, visitor
from scicase_app.hub.models import Account, Record
from scicase_app.hub.texts import json_body


@takes("GET")
def about(request: HttpRequest) -> Document:
    return {"scicase_hub": PROTOCOL, "version": scicase.__version__, "format": FORMAT}


@takes("GET")
def find(request: HttpRequest) -> Document:
    account, query, number = visitor(request), request.GET.get("q", ""), request.GET.get("page")
    found = search.page_of(search.projects(account, query), number)
    runs = search.page_of(search.records(account, query), number)
    return {
        "projects": [documents.project_row(request, project) for project in found.rows],
        "records": [documents.record_row(request, record) for record in runs.rows],
        "more": found.more or runs.more,
    }


@takes("GET")
def pull_project(request: HttpRequest, name: str) -> Document:
    return documents.whole_project(request, access.project(visitor(request), name))


@takes("POST")
def push_project(request: HttpRequest, name: str) -> JsonResponse:
    project, is_new = projects.push(caller(request), name, json_body(request))
    return JsonResponse(documents.whole_project(request, project), status=201 if is_new else 200)


@takes("POST")
def publish_project(request: HttpRequest, name: str) -> Document:
    account = caller(request)
    project = projects.push(account, str(projects.existing(account, name)), {"public": True})[0]
    return documents.whole_project(request, project)


@takes("POST")
def remove_project(request: HttpRequest, name: str) -> Document:
    account = caller(request)
    projects.remove(account, projects.existing(account, name))
    return {}


@takes("POST")
def push_record(request: HttpRequest, name: str) -> JsonResponse:
    record, is_new = records.push(caller(request), name, json_body(request))
    return JsonResponse(documents.whole_record(request, record), status=201 if is_new else 200)


@takes("POST")
def remove_record(request: HttpRequest, name: str) -> Document:
    account = caller(request)
    records.remove(account, access.record(account, name))
    return {}


@takes("GET")
def display_records(request: HttpRequest, name: str) -> Document:
    account = visitor(request)
    if record := _one_record(request, account, name):
        project, page = record.project, search.Page([record], 1, False)
    else:
        project = access.project(account, name)
        page = search.page_of(project.records.order_by("-started", "id"), request.GET.get("page"))
    return {
        "project": documents.project_row(request, project)
        if access.sees(account, project)
        else None,
        "records": [documents.whole_record(request, record) for record in page.rows],
        "more": page.more,
    }


@takes("GET")
def pull_records(request: HttpRequest, name: str) -> HttpResponseBase:
    account = visitor(request)
    if record := _one_record(request, account, name):
        return downloads.container(storage.record_offer(account, record))
    return downloads.container(storage.project_offer(access.project(account, name)))


def _one_record(request: HttpRequest, account: Account | None, name: str) -> Record | None:
    if access.is_id(name) or name.count("/") > 1:
        return access.record(account, name)
    label = request.GET.get("record")
    return access.record(account, f"{access.project(account, name)}/{label}") if label else None
