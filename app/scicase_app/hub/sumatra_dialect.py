"""Sumatra's routes start at the root, as the pages do, so its headers must tell its requests."""

from django.http import HttpRequest

from scicase_app.hub.gateway import API


def is_sumatra(request: HttpRequest) -> bool:
    headers = request.headers
    accepted = headers.get("Accept", "")
    if "vnd.sumatra." in accepted + headers.get("Content-Type", ""):
        return True
    # A proxy may ask browsers for a password of its own.
    is_browser = any(kind in accepted for kind in ("text/html", "text/css", "image/"))
    is_basic = headers.get("Authorization", "").lower().startswith("basic ") and not is_browser
    is_likely = is_basic or request.method in ("PUT", "DELETE")
    return is_likely and not request.path_info.startswith(API)
