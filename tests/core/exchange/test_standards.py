"""The image and the crate, as other people's tools see them."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import scicase
from tests.support.lab import PYTHON

VALIDATORS = Path(sys.prefix) / "validators"


@pytest.fixture
def run(lab):
    lab.shell(
        "seq 5 > 'in 1#'; ln 'in 1#' twin; ln -s twin link; mkfifo fifo; head -c 9 /dev/zero > seen"
    )
    lab.env["WORD"] = "hello"
    script = f"tac in* > out; echo 6 >> twin; cat out link; stat -c '%s %y %F' seen fifo; {PYTHON} -c 'import json; print(json.dumps(input()))'; echo $WORD"
    return lab.audit(script, input=b"piped\n")


@pytest.mark.needs("containers")
def test_umoci_unpacks_the_image_and_runc_runs_it_to_the_same_result(lab, run):
    assert lab.cli("export", "--format", "oci").returncode == 0
    for transport in ("oci-archive", "docker-archive"):
        lab.shell(f"skopeo --insecure-policy copy {transport}:default.tar dir:{transport}")
    rootless = "--rootless" * bool(os.geteuid())
    lab.shell(
        f"mkdir image; tar xf default.tar -C image; umoci unpack {rootless} --image image:e1 bundle"
    )
    config = json.loads((path := lab.work / "bundle/config.json").read_text())
    config["process"]["terminal"] = False
    path.write_text(json.dumps(config))
    printed = lab.shell(f"PATH=$PATH:/usr/sbin runc --root $PWD/state run -b bundle {lab.top.name}")
    assert printed == run.stdout
    assert Path(f"{lab.work}/bundle/rootfs{lab.work}/out").read_bytes() == run.read("out")
    assert Path(f"{lab.work}/bundle/rootfs{lab.work}/seen").read_bytes() == b"Scicase d"


def test_what_no_image_can_hold_is_refused(lab):
    lab.shell("echo 1 > .wh.x; echo 2 > big")
    runs = lab.audit("cat .wh.x"), lab.audit("cat big", exclude=["big"])
    for chosen, words in (
        ([runs[0]], "a deletion"),
        ([runs[1]], "only the digest of big"),
        (runs, "one run"),
    ):
        with pytest.raises(scicase.ScicaseError, match=words):
            lab.unit.export(lab.top / "x.tar", chosen, format="oci")
    assert not (lab.top / "x.tar").exists()


@pytest.mark.needs("validators")
def test_roc_validator_passes_the_crate(lab, run):
    lab.audit("exit 3")
    lab.unit.annotate(
        title="A title", authors="First Author; Second, B.", licence="CC-BY-4.0", keywords="a, b"
    )
    lab.unit.export(crate := lab.top / "crate", format="ro-crate")
    assert (crate / "e1/outputs/out").read_bytes() == run.read("out")
    assert (
        scicase.open(crate / "default.sciunit", home=lab.top / "other").repeat("e1").verdict
        == "repeatable"
    )
    lab.unit.export(lab.top / "crate.zip", format="ro-crate")
    names = {str(path.relative_to(crate)) for path in crate.rglob("*") if path.is_file()}
    assert set(zipfile.ZipFile(lab.top / "crate.zip").namelist()) == names
    with pytest.raises(scicase.UsageError, match="there already"):
        lab.unit.export(crate, format="ro-crate")

    # Offline, the validator needs the context in place of its address.
    copy = shutil.copytree(crate, lab.top / "copy")
    (context,) = VALIDATORS.glob("lib/*/site-packages/rocrate/data/ro-crate.jsonld")
    metadata = json.loads((copy / "ro-crate-metadata.json").read_text())
    metadata["@context"] = json.loads(context.read_text())["@context"]
    (copy / "ro-crate-metadata.json").write_text(json.dumps(metadata))
    words = "-y validate --offline --no-paging -p process-run-crate -f json -o report.json"
    subprocess.run(
        [VALIDATORS / "bin/rocrate-validator", *words.split(), copy], cwd=lab.top, env=lab.env
    )
    report = json.loads((lab.top / "report.json").read_text())
    assert (report["passed"], report["issues"]) == (True, [])
