"""Containers, object by object."""

from django.http import HttpRequest

from scicase import NotFoundError, UsageError
from scicase.frontend.hosting import FORMAT_HEADER, Offer
from scicase_app.hub import access, containers, storage
from scicase_app.hub.api import documents
from scicase_app.hub.api.documents import Document
from scicase_app.hub.api.routing import caller, secret_of, takes, visitor
from scicase_app.hub.texts import json_body


@takes("POST")
def missing(request: HttpRequest) -> bytes:
    return storage.for_upload(caller(request)).missing(request.body)


@takes("POST")
def room(request: HttpRequest) -> Document:
    account, needed = caller(request), json_body(request).get("bytes")
    if type(needed) is not int or not 0 <= needed < 1 << 62:
        raise UsageError("'bytes' is no whole number from 0.", "Say how much is to come.")
    return {"cleared": storage.make_room(account, needed)}


@takes("POST")
def push_objects(request: HttpRequest) -> Document:
    storage.for_upload(caller(request)).take(request.body)
    return {}


@takes("POST")
def push_container(request: HttpRequest, name: str) -> Document:
    project, records = containers.push(caller(request), name, request.body)
    return documents.project_row(request, project) | {"labels": {r.run: r.label for r in records}}


@takes("POST")
def push_copy(request: HttpRequest) -> Document:
    secret, stash = containers.copy(caller(request), request.body)
    return {"secret": secret, "expires": stash.expires}


@takes("GET")
def offer(request: HttpRequest, noun: str, name: str = "") -> bytes:
    return _offer(request, noun, name).encoded(request.headers.get(FORMAT_HEADER))


@takes("POST")
def objects(request: HttpRequest, noun: str, name: str = "") -> bytes:
    return _offer(request, noun, name).batch(request.body)


def _offer(request: HttpRequest, noun: str, name: str) -> Offer:
    if noun == "copy":
        return storage.stash_offer(containers.copied(secret_of(request)))
    if noun == "project":
        return storage.project_offer(access.project(visitor(request), name))
    if noun == "record":
        record = access.record(account := visitor(request), name)
        return storage.record_offer(account, record)
    job = access.job(caller(request), name)
    if not (job.stash and job.new_run):
        raise NotFoundError("That job has no run to give.", "Wait until it is done.")
    return storage.stash_offer(job.stash, [job.new_run])
