"""Zenodo's InvenioRDM API, as its documentation describes it."""

from hashlib import md5

from tests.support.services.stand_in import StandIn, route

DRAFT = "/records/([^/]+)/draft"
GONE = 404, {"status": 404, "message": "Not found."}


class Zenodo(StandIn):
    name, prefix = "zenodo", "/api"
    upload = "PUT", "/content"
    publishing = "POST", "/publish"
    download = "GET", "/content"

    def __init__(self):
        super().__init__()
        self.items = {}

    def doi(self, id, version=None):
        return f"10.5281/zenodo.{id}"

    def public(self):
        return [[*item["files"].values()][-1] for item in self.items.values() if item["public"]]

    def add_other_files(self, id):
        self.items[id]["files"] = {f"{n}.csv": b"1" for n in range(90)} | self.items[id]["files"]

    @route("POST", "/records")
    def create(self, request):
        self.items[id := f"ab{len(self.items)}-cd"] = {"files": {}, "public": False}
        return 201, self.replace(request, id)[1]

    @route("GET", DRAFT)
    def read(self, request, id):
        return (
            (200, self._record(request, id))
            if id in self.items and not self.items[id]["public"]
            else GONE
        )

    @route("PUT", DRAFT)
    def replace(self, request, id):
        fields, errors = request.json()["metadata"], []
        if fields.get("rights", [{"id": "mit"}])[0]["id"] not in ("mit", "cc-by-4.0"):
            del fields["rights"]
            errors = [{"field": "metadata.rights", "messages": ["Invalid value."]}]
        self.items[id]["fields"] = fields
        return 200, self._record(request, id) | {"errors": errors}

    @route("POST", DRAFT + "/files")
    def declare(self, request, id):
        if (key := request.json()[0]["key"]) in self.items[id]["files"]:
            return 400, {"message": "It exists already."}
        self.items[id]["files"][key] = None
        return 201, {"entries": [{"key": key, "status": "pending"}]}

    @route("PUT", DRAFT + "/files/([^/]+)/content")
    def put(self, request, id, key):
        if key not in self.items[id]["files"]:
            return GONE
        self.items[id]["files"][key] = self.received(request.body)
        return 200, {}

    @route("POST", DRAFT + "/files/([^/]+)/commit")
    def commit(self, request, id, key):
        return 200, self._entry(key, self.items[id]["files"][key])

    @route("DELETE", DRAFT + "/files/([^/]+)")
    def delete(self, request, id, key):
        return GONE if self.items[id]["files"].pop(key, GONE) is GONE else (204, b"")

    @route("POST", DRAFT + "/actions/publish")
    def publish(self, request, id):
        for field in ("resource_type", "title", "publication_date", "creators", "publisher"):
            if field not in self.items[id]["fields"]:
                return 400, {
                    "message": "A validation error.",
                    "errors": [{"field": field, "messages": ["Missing."]}],
                }
        self.items[id]["public"] = True
        return 202, self._record(request, id) | {"pids": {"doi": {"identifier": self.doi(id)}}}

    @route("POST", "/records/([^/]+)/versions")
    def version(self, request, id):
        if id not in self.items:
            return GONE
        fields = {k: v for k, v in self.items[id]["fields"].items() if k != "publication_date"}
        new = self.items.setdefault(f"{id}2", {"fields": fields, "files": {}, "public": False})
        return (201, self._record(request, f"{id}2")) if not new["public"] else GONE

    @route("GET", "/records/([^/]+)", signed_in=False)
    def record(self, request, id):
        return (200, self._record(request, id)) if self.items.get(id, {}).get("public") else GONE

    @route("GET", "/records/([^/]+)/files", signed_in=False)
    def files(self, request, id):
        return 200, {"entries": [self._entry(*pair) for pair in self.items[id]["files"].items()]}

    @route("GET", "/records/([^/]+)/files/([^/]+)/content", signed_in=False)
    def bytes(self, request, id, key):
        return 200, self.received(self.items[id]["files"][key])

    def _entry(self, key, data):
        return {"key": key, "size": len(data), "checksum": f"md5:{md5(data).hexdigest()}"}

    def _record(self, request, id):
        if request.headers["Accept"] != "application/vnd.inveniordm.v1+json":
            return {"id": 1, "conceptrecid": "0"}
        return {"id": id, "metadata": self.items[id]["fields"], "links": {}}
