"""HydroShare's hsapi, as its source describes it."""

import email
import email.policy
import uuid
from hashlib import md5
from urllib.parse import parse_qs, quote

from tests.support.services.stand_in import StandIn, route

RESOURCE = "/resource/([0-9a-f]+)"


class HydroShare(StandIn):
    name, prefix = "hydroshare", "/hsapi"
    upload = "POST", "/files/"
    publishing = "POST", "/flag/"
    download = "GET", "/signed/"

    def __init__(self):
        super().__init__()
        self.items = {}

    def doi(self, id, version=None):
        return f"10.4211/hs.{id}"

    def public(self):
        return [[*item["files"].values()][-1] for item in self.items.values() if item["public"]]

    def add_other_files(self, id):
        self.items[id]["files"] = {f"{n}.csv": b"1" for n in range(130)} | self.items[id]["files"]

    @route("POST", "/resource/")
    def create(self, request):
        self.items[id := uuid.uuid4().hex] = {
            "fields": parse_qs(request.body.decode()),
            "files": {},
            "public": False,
        }
        return 201, {"resource_id": id}

    @route("GET", RESOURCE + "/sysmeta/")
    def state(self, request, id):
        return (
            (200, {"public": self.items[id]["public"]})
            if id in self.items
            else (404, {"detail": "No"})
        )

    @route("POST", RESOURCE + "/version/")
    def version(self, request, id):
        old = self.items[id]
        self.items[new := uuid.uuid4().hex] = old | {"files": dict(old["files"]), "public": False}
        return 202, new.encode()

    @route("POST", RESOURCE + "/files/")
    def add(self, request, id):
        start = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
        (part,) = email.message_from_bytes(
            start + request.body, policy=email.policy.HTTP
        ).iter_parts()
        assert part.get_param("name", header="content-disposition") == "file"
        if part.get_filename() in self.items[id]["files"]:
            return 400, {"file": "It exists already."}
        self.items[id]["files"][part.get_filename()] = self.received(part.get_payload(decode=True))
        return 201, {"resource_id": id, "file_name": part.get_filename()}

    @route("DELETE", RESOURCE + "/files/(.+)/")
    def delete(self, request, id, name):
        del self.items[id]["files"][name]
        return 200, {}

    @route("POST", RESOURCE + "/flag/")
    def flag(self, request, id):
        if (
            request.body != b"flag=make_public"
            or not {"abstract", "keywords"} <= self.items[id]["fields"].keys()
        ):
            return 400, b"The resource does not have sufficient metadata."
        self.items[id]["public"] = True
        return 202, b""

    @route("GET", RESOURCE + "/files/", signed_in=False)
    def listing(self, request, id):
        if not (
            id in self.items
            and (self.items[id]["public"] or request.headers["Authorization"] == self.authorization)
        ):
            return 404, {"detail": "Not found"}
        page, files = int(request.query.get("page", 1)), list(self.items[id]["files"].items())
        results = [
            {
                "file_name": name,
                "size": len(data),
                "checksum": md5(data).hexdigest(),
                "url": f"{self.origin}/resource/{id}/data/contents/{quote(name)}",
            }
            for name, data in files[100 * (page - 1) : 100 * page]
        ]
        more = (
            f"{self.url}/resource/{id}/files/?page={page + 1}" if len(files) > 100 * page else None
        )
        return 200, {"count": len(files), "next": more, "results": results}

    @route("GET", RESOURCE + "/files/(.+)/", signed_in=False)
    def redirect(self, request, id, name):
        return 302, b"", {"Location": f"{self.storage}/signed/{id}/{quote(name)}"}

    @route("GET", "/signed/(.+)/(.+)", signed_in=False)
    def bytes(self, request, id, name):
        return 200, self.received(self.items[id]["files"][name])
