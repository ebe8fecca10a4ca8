"""The addresses of the pages."""

from django.urls import path

from scicase_app.hub.pages import account, projects, records, requests

_PROJECT, _RECORD = "projects/<str:owner>/<str:name>", "records/<str:id>"
_REQUEST = "requests/<int:number>"

urlpatterns = [
    path("", projects.home, name="home"),
    path("search", projects.home),
    path("style.css", projects.style, name="style"),
    path("login", account.login, name="login"),
    path("logout", account.logout, name="logout"),
    path("account", account.show, name="account"),
    path("account/token", account.renew_token, name="token"),
    path("account/password", account.change_password, name="password"),
    path("projects", projects.create, name="create"),
    path(_PROJECT, projects.show, name="project"),
    path(f"{_PROJECT}/download", projects.download),
    path(f"{_PROJECT}/edit", projects.edit),
    path(f"{_PROJECT}/remove", projects.remove),
    path(_RECORD, records.show, name="record"),
    path(f"{_RECORD}/graph.svg", records.graph),
    path(f"{_RECORD}/download", records.download),
    path(f"{_RECORD}/results/<str:key>", records.result, name="result"),
    path(f"{_RECORD}/results/<str:key>/embed", records.embed, name="embed"),
    path(f"{_RECORD}/results/<str:key>/file", records.file, name="file"),
    path(f"{_RECORD}/remove", records.remove),
    path(f"{_RECORD}/repeat", records.repeat),
    path("jobs/<str:id>", records.job, name="job"),
    path("jobs/<str:id>/stop", records.stop),
    path("requests", requests.listing, name="requests"),
    path("requests/propose", requests.propose, name="propose"),
    path(_REQUEST, requests.show, name="request"),
    path(f"{_REQUEST}/agree", requests.answer, {"status": "agreed"}),
    path(f"{_REQUEST}/deny", requests.answer, {"status": "denied"}),
    path(f"{_REQUEST}/withdraw", requests.withdraw),
]
