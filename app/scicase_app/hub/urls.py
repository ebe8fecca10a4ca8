"""All routes but Sumatra's."""

from django.urls import include, path

from scicase_app.hub import refusals
from scicase_app.hub.gateway import API

urlpatterns = [
    path(API[1:], include("scicase_app.hub.api.urls")),
    path("", include("scicase_app.hub.pages.urls")),
]
handler400, handler404, handler500 = refusals.bad_request, refusals.no_route, refusals.fault
