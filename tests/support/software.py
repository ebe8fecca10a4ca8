"""Installed software to audit: a Python distribution in any version, and a shared library."""

import base64
import hashlib
import shutil

from tests.support.lab import PYTHON

SITE = "env/lib/python3/site-packages"
RUN_PYTHON = f"PYTHONPATH={SITE} {PYTHON} -S"


def install(lab, name, version, files):
    """As pip would, in place of any other version."""
    site = lab.work / SITE
    for old in [*site.glob(f"{name}-*-info"), *site.glob(name)]:
        shutil.rmtree(old)
    info = f"{name}-{version}.dist-info"
    metadata = f"Name: {name}\nVersion: {version}\nLicense-Expression: MIT\n"
    record = []
    for path, text in (files | {f"{info}/METADATA": metadata}).items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_text(text)
        digest = base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).rstrip(b"=")
        record.append(f"{path},sha256={digest.decode()},{len(text)}\n")
    (site / info / "RECORD").write_text("".join(record))


def build_scaler(lab, factor):
    """lib/scale multiplies its input by a factor that is built into lib/libscale.so."""
    folder = lab.top / "lib"
    folder.mkdir(exist_ok=True)
    (folder / "f.c").write_text(f"int factor(void) {{ return {factor}; }}")
    (folder / "m.c").write_text(
        "#include <stdio.h>\nint factor(void);\n"
        'int main(void) { int n; while (scanf("%d", &n) > 0) printf("%d\\n", n * factor()); }'
    )
    lab.shell(
        f"cd {folder}; cc -shared -fPIC -Wl,-soname,libscale.so,--build-id -o libscale.so f.c;"
        "test -e scale || cc -o scale m.c -L. -lscale -Wl,-rpath,$PWD"
    )
    return folder / "scale"
