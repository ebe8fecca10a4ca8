"""Figshare's API v2, as its documentation describes it."""

import copy
from hashlib import md5
from itertools import count

from tests.support.services.stand_in import TOKEN, StandIn, route

PART = 400_000
OWN = r"/account/articles/(\d+)"


class Figshare(StandIn):
    name, prefix, authorization = "figshare", "/v2", f"token {TOKEN}"
    upload = "PUT", "/upload/"
    publishing = "POST", "/publish"
    download = "GET", "/bytes/"

    def __init__(self):
        super().__init__()
        self.items, self.files, self.ids = {}, {}, count(100)

    def doi(self, id, version=None):
        return f"10.6084/m9.figshare.{id}" + (f".v{version}" if version else "")

    def public(self):
        return [self.files[v[-1]]["data"] for item in self.items.values() for v in item["versions"]]

    def add_other_files(self, id):
        others = [str(next(self.ids)) for _ in range(130)]
        self.files.update(
            {n: {"id": int(n), "name": f"{n}.csv", "size": 0, "data": b""} for n in others}
        )
        self.items[id]["versions"][-1][:0] = others

    @route("GET", "/licenses", signed_in=False)
    def licences(self, request):
        return 200, [{"value": 1, "name": "CC BY 4.0"}, {"value": 2, "name": "CC0"}]

    @route("GET", "/categories", signed_in=False)
    def categories(self, request):
        return 200, [{"id": 7, "title": "Hydrology"}]

    @route("POST", "/account/articles")
    def create(self, request):
        self.items[id := str(next(self.ids))] = {
            "fields": request.json(),
            "files": [],
            "versions": [],
        }
        return 201, {"entity_id": int(id), "location": f"{self.url}/account/articles/{id}"}

    @route("PUT", OWN)
    def update(self, request, id):
        if id not in self.items:
            return 404, {"message": "Not found"}
        self.items[id]["fields"] |= request.json()
        return 205, b""

    @route("POST", OWN + "/files")
    def start(self, request, id):
        file = str(next(self.ids))
        self.files[file] = request.json() | {
            "id": int(file),
            "parts": {},
            "looks": 0,
        }
        self.items[id]["files"].append(file)
        return 201, {"location": f"{self.url}/account/articles/{id}/files/{file}"}

    @route("GET", OWN + r"/files/(\d+)")
    def info(self, request, id, file):
        self.files[file]["looks"] += 1
        return 200, self._described(file, is_checked=self.files[file]["looks"] > 2)

    @route("GET", r"/upload/(\d+)", signed_in=False)
    def parts(self, request, file):
        size = self.files[file]["size"]
        spans = enumerate(range(0, size, PART), 1)
        return 200, {
            "parts": [
                {"partNo": n, "startOffset": at, "endOffset": min(at + PART, size) - 1}
                for n, at in spans
            ]
        }

    @route("PUT", r"/upload/(\d+)/(\d+)", signed_in=False)
    def put_part(self, request, file, number):
        self.files[file]["parts"][int(number)] = self.received(request.body)
        return 200, b""

    @route("DELETE", r"/upload/(\d+)/(\d+)", signed_in=False)
    def reset_part(self, request, file, number):
        self.files[file]["parts"].pop(int(number), None)
        return 200, b""

    @route("POST", OWN + r"/files/(\d+)")
    def complete(self, request, id, file):
        self.files[file]["data"] = b"".join(
            part for _, part in sorted(self.files[file]["parts"].items())
        )
        return 202, b""

    @route("DELETE", OWN + r"/files/(\d+)")
    def delete(self, request, id, file):
        self.items[id]["files"].remove(file)
        return 204, b""

    @route("GET", OWN + "/files")
    def own_files(self, request, id):
        return self._page(request, self.items[id]["files"])

    @route("POST", OWN + "/publish")
    def publish(self, request, id):
        for field in (
            "title",
            "authors",
            "defined_type",
            "categories",
            "keywords",
            "description",
            "license",
        ):
            if field not in self.items[id]["fields"]:
                return 400, {"message": f"Missing mandatory value: {field}", "code": "BadRequest"}
        self.items[id]["versions"].append(copy.copy(self.items[id]["files"]))
        return 201, {"location": f"{self.url}/articles/{id}"}

    @route("GET", r"/articles/(\d+)", signed_in=False)
    def article(self, request, id):
        return 200, {"doi": self.doi(id, len(self.items[id]["versions"]))}

    @route("GET", r"/articles/(\d+)(?:/versions/(\d+))?/files", signed_in=False)
    def public_files(self, request, id, version):
        versions = self.items.get(id, {}).get("versions")
        return (
            self._page(request, versions[int(version or 0) - 1])
            if versions
            else (404, {"message": "Not found"})
        )

    @route("GET", r"/file/download/(\d+)", signed_in=False)
    def redirect(self, request, file):
        return 302, b"", {"Location": f"{self.storage}/bytes/{file}"}

    @route("GET", r"/bytes/(\d+)", signed_in=False)
    def bytes(self, request, file):
        return 200, self.received(self.files[file]["data"])

    def _page(self, request, files):
        size, page = int(request.query.get("page_size", 10)), int(request.query.get("page", 1))
        return 200, [self._described(file) for file in files[size * (page - 1) : size * page]]

    def _described(self, id, is_checked=True):
        file = self.files[id]
        return {key: file[key] for key in ("id", "name", "size")} | {
            "upload_url": f"{self.storage}/upload/{id}",
            "download_url": f"{self.url}/file/download/{id}",
            "computed_md5": md5(file["data"]).hexdigest() if is_checked and "data" in file else "",
        }
