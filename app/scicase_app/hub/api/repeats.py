"""The jobs of `repeat --on`."""

import base64

from django.http import HttpRequest, JsonResponse

from scicase import UsageError
from scicase_app.hub import access, jobs
from scicase_app.hub.api.documents import Document
from scicase_app.hub.api.routing import caller, takes


@takes("GET")
def limits(request: HttpRequest) -> Document:
    return jobs.limits_for(caller(request))._asdict()


@takes("POST")
def push(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"id": jobs.order(caller(request), request.body).id}, status=201)


@takes("GET")
def display(request: HttpRequest, name: str) -> Document:
    """The status is read first, so all that a job that is done has printed can be had."""
    job = access.job(caller(request), name)
    printed = {
        key: base64.b64encode(jobs.printed(job, stream, _offset(request, key))).decode()
        for key, stream in jobs.STREAMS.items()
    }
    return {"status": job.status, "failure": job.failure, **printed}


@takes("POST")
def stop(request: HttpRequest, name: str) -> Document:
    jobs.QUEUE.stop(access.job(caller(request), name))
    return {}


@takes("POST")
def remove(request: HttpRequest, name: str) -> Document:
    jobs.remove(access.job(caller(request), name))
    return {}


def _offset(request: HttpRequest, key: str) -> int:
    if not ((text := request.GET.get(key, "0")).isascii() and text.isdecimal() and len(text) < 18):
        raise UsageError(f"'{key}' is no whole number from 0.", "Say how many bytes you have.")
    return int(text)
