"""Whole addresses, as the hub's users reach it."""

from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest


def absolute(request: HttpRequest, path: str) -> str:
    parts = urlsplit(settings.HUB.url or request.build_absolute_uri("/"))
    return f"{parts.scheme}://{parts.netloc}{path}"
