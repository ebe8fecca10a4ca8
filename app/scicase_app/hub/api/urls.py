"""What follows /api/v1/TOKEN/."""

from django.urls import path

from scicase_app.hub.api import catalogue, repeats, requests, transfers

urlpatterns = [
    path("about", catalogue.about),
    path("search", catalogue.find),
    path("project/pull/<path:name>", catalogue.pull_project),
    path("project/push/<path:name>", catalogue.push_project),
    path("project/publish/<path:name>", catalogue.publish_project),
    path("project/remove/<path:name>", catalogue.remove_project),
    path("record/push/<path:name>", catalogue.push_record),
    path("record/pull/<path:name>", catalogue.pull_records),
    path("record/display/<path:name>", catalogue.display_records),
    path("record/remove/<path:name>", catalogue.remove_record),
    path("objects/missing", transfers.missing),
    path("objects/room", transfers.room),
    path("objects/push", transfers.push_objects),
    path("container/push/<path:name>", transfers.push_container),
    path("copy/push", transfers.push_copy),
    *(
        path(f"{noun}/{verb}" + "/<path:name>" * (noun != "copy"), view, {"noun": noun})
        for noun in ("project", "record", "copy", "job")
        for verb, view in (("offer", transfers.offer), ("objects", transfers.objects))
    ),
    path("request/push", requests.push),
    path("request/list", requests.listing),
    path("request/agree/<int:number>", requests.answer, {"status": "agreed"}),
    path("request/deny/<int:number>", requests.answer, {"status": "denied"}),
    path("job/limits", repeats.limits),
    path("job/push", repeats.push),
    path("job/display/<path:name>", repeats.display),
    path("job/stop/<path:name>", repeats.stop),
    path("job/remove/<path:name>", repeats.remove),
]
