"""The search, and a project."""

from functools import cache
from pathlib import Path

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from scicase import UsageError
from scicase_app.hub import access, downloads, projects, proposals, search, storage
from scicase_app.hub.errors import ConflictError
from scicase_app.hub.links import absolute
from scicase_app.hub.models import Account
from scicase_app.hub.pages.visitors import page

_MOST_AGREED = 100


@cache
def _style() -> bytes:
    return (Path(__file__).parents[1] / "templates/style.css").read_bytes()


def style(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_style(), "text/css", headers={"Cache-Control": "max-age=3600"})


@page("GET")
def home(request: HttpRequest, account: Account | None) -> HttpResponse:
    query, number = request.GET.get("q", "").strip(), request.GET.get("page")
    found = search.page_of(search.projects(account, query), number)
    runs = search.page_of(search.records(account, query), number) if query else None
    paging = found._replace(more=found.more or bool(runs and runs.more))
    return render(request, "home.html", {"query": query, "page": paging, "records": runs})


@page("POST", needs_login=True)
def create(request: HttpRequest, account: Account) -> HttpResponse:
    name = f"{account.name}/{request.POST.get('name', '').strip()}"
    if projects.to_change(account, name).pk:
        raise ConflictError(f"There is a project {name} already.", "Choose another name.")
    return redirect(projects.push(account, name, {})[0])


@page("GET")
def show(request: HttpRequest, account: Account | None, owner: str, name: str) -> HttpResponse:
    project = access.project(account, f"{owner}/{name}")
    found = access.records(account).filter(project=project).order_by("-started", "id")
    agreed = proposals.agreed_on(project)[:_MOST_AGREED]
    facts = {
        "project": project,
        "is_mine": account == project.owner,
        "url": absolute(request, project.get_absolute_url()),
        "page": search.page_of(found, request.GET.get("page")),
        "has_container": found.exclude(pushed=None).exists(),
        "tally": {name: count for name, count in proposals.tally(project).items() if count},
        "agreed": [
            (each, account == project.owner or access.sees(account, each.record.project))
            for each in agreed
        ],
    }
    return render(request, "project.html", facts)


@page("GET")
def download(
    request: HttpRequest, account: Account | None, owner: str, name: str
) -> HttpResponseBase:
    return downloads.container(storage.project_offer(access.project(account, f"{owner}/{name}")))


@page("POST", needs_login=True)
def edit(request: HttpRequest, account: Account, owner: str, name: str) -> HttpResponse:
    project = projects.existing(account, f"{owner}/{name}")
    texts = {field: request.POST[field] for field in projects.TEXTS if field in request.POST}
    projects.push(account, str(project), {**texts, "public": "public" in request.POST})
    return redirect(project)


@page("POST", needs_login=True)
def remove(request: HttpRequest, account: Account, owner: str, name: str) -> HttpResponse:
    project = projects.existing(account, f"{owner}/{name}")
    if request.POST.get("name", "").strip() != project.name:
        raise UsageError("Nothing was removed.", "Type the project's name, to confirm.")
    projects.remove(account, project)
    return redirect("home")
