"""The routes that Sumatra's client knows."""

from django.urls import path

from scicase_app.hub import refusals
from scicase_app.hub.sumatra import views

urlpatterns = [
    path("", views.listing),
    path("<str:name>/", views.project),
    path("<str:name>/tag/<path:tag>/", views.tag),
    path("<str:name>/<path:label>/", views.record),
]
handler400, handler404, handler500 = refusals.bad_request, refusals.no_route, refusals.fault
