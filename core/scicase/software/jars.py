"""Java archives, each of which describes itself."""

import glob
import os
import re
from collections.abc import Iterable

from scicase.record import Package
from scicase.software.manager import Claim, Manager, fields_of

_POM = re.compile(r"META-INF/maven/[^/]+/[^/]+/pom\.properties")
_NAMES = ("bundle-symbolicname", "implementation-title", "automatic-module-name")
_VERSIONS = ("implementation-version", "bundle-version", "specification-version")
_LARGEST_MANIFEST = 1 << 20


class Jars(Manager):
    name = "jar"

    def owner(self, path: bytes) -> Claim | None:
        if not path.endswith((b".jar", b".war")):
            return None
        import zipfile

        try:
            with zipfile.ZipFile(os.fsdecode(path)) as jar:
                poms = [name for name in jar.namelist() if _POM.fullmatch(name)]
                # One that has others inside it has their descriptions too.
                own_pom = poms if len(poms) == 1 else []
                wanted = ["META-INF/MANIFEST.MF", *own_pom]
                manifest, *pom = (jar.open(name).read(_LARGEST_MANIFEST) for name in wanted)
        except Exception:  # A damaged archive fails in many ways, and is simply no package.
            return None
        fields = {key: value.replace("\n", "") for key, value in fields_of(manifest).items()}
        maven = dict(re.findall(r"^(\w+)=(\S+)", b"".join(pom).decode(errors="replace"), re.M))
        name = next((fields[key].partition(";")[0] for key in _NAMES if fields.get(key)), "")
        version = maven.get("version") or next((fields[k] for k in _VERSIONS if fields.get(k)), "")
        if {"groupId", "artifactId"} <= maven.keys():
            name = f"{maven['groupId']}:{maven['artifactId']}"
        if not (name or version):
            return None
        name = name or re.sub(r"(-[0-9].*)?\.[jw]ar$", "", os.fsdecode(os.path.basename(path)))
        return Claim(self.package(name, version, fields.get("bundle-license", ""), path))

    def installed(self, name: str, place: bytes) -> Package | None:
        """At the same path; or else, since versions are often in the name, the newest beside it."""
        beside = glob.glob(glob.escape(os.path.dirname(place)) + b"/*.[jw]ar")
        newest = sorted(filter(os.path.isfile, beside), key=os.path.getmtime, reverse=True)
        claims = filter(None, map(self.owner, [place, *newest]))
        return next((claim.package for claim in claims if claim.package.name == name), None)

    def files(self, package: Package) -> Iterable[bytes]:
        return [package.place]
