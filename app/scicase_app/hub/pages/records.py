"""A record, its graph and its results, and the repeats of it that the hub makes."""

from html import escape

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from scicase.frontend.hosting import content_of, picture_type
from scicase.frontend.text import printable
from scicase_app.hub import access, downloads, graphs, jobs, records, storage
from scicase_app.hub.links import absolute
from scicase_app.hub.middleware import POLICY
from scicase_app.hub.models import Account
from scicase_app.hub.pages import results
from scicase_app.hub.pages.visitors import page
from scicase_app.text.hub_text import METHODS, PROPOSITIONS

_MOST_CANDIDATES = 200


@page("GET")
def show(request: HttpRequest, account: Account | None, id: str) -> HttpResponse:
    record = access.record(account, id)
    is_mine = account == record.project.owner
    own = (
        access.records(account).filter(project__owner=account) if account and not is_mine else None
    )
    facts = {
        "record": record,
        "facts": record.facts,
        "notes": record.facts["notes"].items(),  # A template would take a note called "items".
        "system": record.facts["system"].items(),
        "is_mine": is_mine,
        "sees_project": access.sees(account, record.project),
        "url": absolute(request, record.get_absolute_url()),
        "results": results.first_results(record),
        "may_repeat": record.facts.get("has_files") and jobs.is_allowed(account),
        "candidates": own
        and own.exclude(run=record.run or "-").order_by("-started")[:_MOST_CANDIDATES],
        "propositions": PROPOSITIONS.items(),
        "methods": METHODS.items(),
    }
    return render(request, "record.html", facts)


@page("GET")
def graph(request: HttpRequest, account: Account | None, id: str) -> HttpResponseBase:
    svg = graphs.graph_of(access.record(account, id))
    return downloads.download([svg], "graph.svg", "image/svg+xml")


@page("GET")
def download(request: HttpRequest, account: Account | None, id: str) -> HttpResponseBase:
    record = access.record(account, id)
    return downloads.container(storage.record_offer(account, record))


@page("GET")
def result(request: HttpRequest, account: Account | None, id: str, key: str) -> HttpResponse:
    record = access.record(account, id)
    shown = results.result(record, storage.run_of(record), key, is_brief=False)
    frame = escape(absolute(request, reverse("embed", args=[record.id, key])))
    title = escape(printable(f"{shown.name} of {record}"))
    snippet = f'<iframe src="{frame}" title="{title}" width="640" height="480"></iframe>'
    return render(request, "result.html", {"record": record, "result": shown, "snippet": snippet})


@page("GET")
def embed(request: HttpRequest, account: Account | None, id: str, key: str) -> HttpResponse:
    """It has no form, and so any site may frame it."""
    record = access.record(account, id)
    shown = results.result(record, storage.run_of(record), key, is_brief=False)
    response = render(request, "embed.html", {"record": record, "result": shown})
    response["Content-Security-Policy"] = POLICY
    return response


@page("GET")
def file(request: HttpRequest, account: Account | None, id: str, key: str) -> HttpResponseBase:
    record = access.record(account, id)
    run, path = storage.run_of(record), results.path_of(record, key)
    return downloads.download(run.stream(path), path, picture_type(content_of(run, path)))


@page("POST", needs_login=True)
def remove(request: HttpRequest, account: Account, id: str) -> HttpResponse:
    record = access.record(account, id)
    records.remove(account, record)
    return redirect(record.project)


@page("POST", needs_login=True)
def repeat(request: HttpRequest, account: Account, id: str) -> HttpResponse:
    return redirect(jobs.order_record(account, access.record(account, id)))


@page("GET", needs_login=True)
def job(request: HttpRequest, account: Account, id: str) -> HttpResponse:
    found = access.job(account, id)
    return render(request, "job.html", {"job": found, "ahead": jobs.ahead_of(found)})


@page("POST", needs_login=True)
def stop(request: HttpRequest, account: Account, id: str) -> HttpResponse:
    jobs.QUEUE.stop(found := access.job(account, id))
    return redirect(found)
