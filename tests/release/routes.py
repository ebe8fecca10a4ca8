"""Lists the hub's routes, their methods, and the keys of their answers, from a running hub."""

import contextlib
import json
import os
import re
from unittest import mock

import django
import httpx
from django.urls import URLResolver, get_resolver, resolve

import scicase
from tests.release.command import document
from tests.release.documents import list_keys
from tests.support.sumatra import record_named

PAGES, SUMATRA = "scicase_app.hub.urls", "scicase_app.hub.sumatra.urls"
METHODS = ("GET", "POST", "PUT", "DELETE")
STATED_RECORD = {
    "label": "stated",
    "program": ["simulate", "--fast"],
    "cwd": "/study",
    "code": "v1",
    "status": "finished",
    "exit_code": 0,
    "started": "2026-01-02T03:04:05Z",
    "seconds": 1.5,
    "inputs": [{"path": "in.csv", "size": 3, "digest": "ab"}],
    "outputs": [{"path": "out.csv", "size": 4, "digest": "cd"}],
    "dependencies": [{"name": "headings", "version": "1.2", "manager": "pip"}],
    "system": {"kernel": "Linux"},
    "notes": {"note": "stated"},
}


def set_up_django():
    with mock.patch.dict(os.environ, DJANGO_SETTINGS_MODULE="scicase_app.hub.settings"):
        django.setup()


def sumatra_client(server, name):
    return httpx.Client(base_url=server.url, auth=(name, server.tokens[name]), verify=False)


def _routes(resolver, start="/"):
    for entry in resolver.url_patterns:
        if isinstance(entry, URLResolver):
            yield from _routes(entry, start + str(entry.pattern))
        else:
            yield start + str(entry.pattern)


def _subject(urls, route):
    """The names of a route's variables are not seen from outside."""
    kind = "sumatra" if urls == SUMATRA else "route"
    return f"{kind} " + re.sub(r"<(\w+):\w+>", r"<\1>", route)


def list_methods(listing, server):
    """Each route is asked about something that is not there, so that nothing changes."""
    server.add("prober")
    pages = server.pages(None)
    with contextlib.closing(pages), sumatra_client(server, "prober") as sumatra:
        for urls, client in ((PAGES, pages), (SUMATRA, sumatra)):
            for route in _routes(get_resolver(urls)):
                path = re.sub(r"<.*?>", "999", route)
                for method in METHODS:
                    if urls == PAGES and method in ("PUT", "DELETE"):
                        continue  # The hub takes these for Sumatra's.
                    if client.request(method, path).status_code != 405:
                        listing.add(_subject(urls, route), method)


@contextlib.contextmanager
def listing_answers(listing):
    """Note each JSON answer that comes to this process, also to Scicase's own client."""
    send = httpx.HTTPTransport.handle_request

    def noting(transport, request):
        answer = send(transport, request)
        if answer.headers.get("Content-Type") == "application/json":
            is_api = request.url.path.startswith("/api/")
            urls = PAGES if is_api else SUMATRA
            route = resolve(request.url.path, urls).route
            owner = f"{_subject(urls, '/' + route)} answer to {request.method}"
            if answer.is_error:
                owner = "route error"
            list_keys(listing, owner, json.loads(answer.read()))
        return answer

    with mock.patch.object(httpx.HTTPTransport, "handle_request", noting):
        yield


def use_the_hub(listing, server, unit):
    """`author` has published the study. `reviewer` repeats it, and both use every JSON route."""
    home, token = os.path.abspath("reviewer"), server.tokens["reviewer"]
    theirs = scicase.open(f"{server.url}/projects/author/study", home=home)
    repeats = [theirs.repeat("e1"), theirs.repeat("e1", env={"SEED": "9"})]
    theirs.push("hub", repeats, token=token)
    theirs.make_current()
    with mock.patch.dict(os.environ, SCICASE_HOME=home, SCICASE_HUB_TOKEN=token):
        for run in repeats:
            proposal = document("hub", "propose", run.id, "author/study/e1", "-m", "Why not")
            list_keys(listing, "json hub propose", proposal)
    for words in ("requests", "agree 1", "deny 2"):
        list_keys(listing, f"json hub {words.split()[0]}", document("hub", *words.split()))
    list_keys(listing, "json hub user list", json.loads(server.admin("list", "--json").stdout))

    with contextlib.suppress(scicase.CommandError):  # Only a job that fails has every key.
        unit.repeat("e1", on="hub", give={"bin/drive": None})
    with server.api("author") as api:
        api.post("project/push/study", json={"goals": "To count."}).raise_for_status()
        api.post("record/push/study", json=STATED_RECORD).raise_for_status()
        api.post("objects/room", json={"bytes": 1}).raise_for_status()
        for path in "about", "search?q=study", "project/pull/study", "record/display/study":
            api.get(path).raise_for_status()
        for path in "job/limits", "request/list":
            api.get(path).raise_for_status()
        assert api.get("project/pull/absent").is_error
    with sumatra_client(server, "author") as sumatra:
        sumatra.put("/study/", json={}).raise_for_status()
        sumatra.put("/study/smt/", json=record_named("smt", tags=["figure"])).raise_for_status()
        for path in "/", "/study/", "/study/tag/figure/", "/study/smt/":
            sumatra.get(path).raise_for_status()
