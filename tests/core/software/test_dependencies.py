import json
import os
import zipfile

import pytest
from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator

import scicase
from scicase.record import Package
from scicase.software.naming import Range
from scicase.software.rpm import Rpm
from tests.support.software import RUN_PYTHON, SITE, build_scaler, install


def by_name(run, *steps, **options):
    return {package.name: package for package in run.dependencies(steps, **options).packages}


@pytest.mark.needs("dpkg")
def test_the_system_s_packages_agree_with_dpkg_query_and_readelf(lab):
    scaler = build_scaler(lab, 2)
    run = lab.audit(f"echo 1 | {scaler} | gzip > out.gz")
    found = by_name(run)
    managed = {name: p.version for name, p in found.items() if p.manager == "dpkg"}
    said = lab.shell("dpkg-query -W -f '${Package} ${Version}\\n' " + " ".join(managed)).decode()
    assert managed == dict(map(str.split, said.splitlines()))
    assert {"bash", "gzip", "libc6"} <= managed.keys()
    assert found["libc6"].id in found["gzip"].needs
    assert "GPL" in found["bash"].licence
    assert {file.modified for file in found["gzip"].details} == {False}

    library = found[str(lab.top / "lib/libscale.so")]
    (file,) = library.details
    assert (library.manager, file.soname, file.compiler[:3]) == (None, "libscale.so", "GCC")
    assert f"Build ID: {file.build_id}\n" in lab.shell(f"readelf -n {file.path}").decode()
    assert found[str(scaler)].details[0].needed == ("libscale.so", "libc.so.6")

    assert by_name(run, "gzip").keys() >= {"gzip", "libc6"}
    assert not {"bash", str(scaler)} & by_name(run, "gzip").keys()
    assert library.name not in by_name(run, exclude=["*/scale"])
    assert "no known package" in lab.cli("deps").stdout.decode()
    assert {"name", "version", "manager", "files"} <= lab.json("deps", "e1")[0].keys()
    bill = run.dependencies().export("cyclonedx").decode()
    assert JsonStrictValidator(SchemaVersion.V1_6).validate_str(bill) is None
    assert b"gzip" in run.dependencies().export("dot")
    labels = run.graph("full").export("json").decode() + run.graph().export("json").decode()
    assert '"libc6' in labels


@pytest.mark.parametrize("pack", [True, False])
def test_a_python_package_that_was_edited_is_marked(lab, pack):
    install(lab, "tidy", "1.0", {"tidy/__init__.py": "from . import core", "tidy/core.py": "x=1"})
    install(lab, "unused", "2.0", {"unused.py": ""})
    (lab.work / SITE / "tidy/core.py").write_text("x=2")
    for _ in ("from source", "from what that compiled"):
        found = by_name(lab.audit(f"{RUN_PYTHON} -c 'import tidy'", pack=pack))
        tidy = found["tidy"]
        assert (tidy.version, tidy.licence, tidy.purl) == ("1.0", "MIT", "pkg:pypi/tidy@1.0")
        states = {os.path.basename(file.path): file.modified for file in tidy.details}
        assert (states["core.py"], bool(states["__init__.py"])) == (True, False)
        assert "unused" not in found


def test_conda_r_and_java_packages(lab):
    facts = {"name": "tool", "version": "3.1", "license": "BSD-3-Clause", "files": ["share/t"]}
    files = {
        "conda/conda-meta/tool-3.1-0.json": json.dumps(facts),
        "conda/conda-meta/broken.json": "{",
        "conda/share/t": "t",
        "library/fit/DESCRIPTION": "Package: fit\nVersion: 0.2-1\nLicense: GPL-2\n",
        "library/fit/Meta/package.rds": "rds",
    }
    for path, text in files.items():
        (lab.work / path).parent.mkdir(parents=True, exist_ok=True)
        (lab.work / path).write_text(text)
    with zipfile.ZipFile(lab.work / "solver.jar", "w") as jar:
        manifest = "Implementation-Title: sol\r\n ver\r\nImplementation-Version: 9\r\n"
        jar.writestr("META-INF/MANIFEST.MF", manifest)
    (lab.work / "torn.jar").write_text("PK")
    found = by_name(lab.audit("cat conda/share/t library/fit/Meta/package.rds *.jar >/dev/null"))
    assert [
        (p.manager, p.version) for p in map(found.get, ("tool", "fit", "solver", "torn.jar"))
    ] == [
        ("conda", "3.1"),
        ("R", "0.2-1"),
        ("jar", "9"),
        (None, None),
    ]


@pytest.mark.needs("rpm")
def test_a_real_rpm_database(lab):
    (lab.work / "p.spec").write_text(
        "Name: probe\nVersion: 1.2\nRelease: 3\nLicense: MIT\nSummary: s\nBuildArch: noarch\n"
        "%description\nd\n%install\nmkdir -p %{buildroot}/opt; echo x > %{buildroot}/opt/probe\n"
        "%files\n/opt/probe\n"
    )
    lab.shell(
        'rpmbuild -bb -D "_topdir $PWD" -D "__os_install_post %{nil}" p.spec;'
        "rpm --dbpath $PWD/db -i --justdb --nodeps RPMS/noarch/*.rpm"
    )
    rpm = Rpm([bytes(lab.work / "db")])
    rpm.expect([b"/opt/probe", b"/opt/other"])
    package, shipped, _ = rpm.owner(b"/opt/probe")
    assert package == Package("rpm", "probe", "1.2-3", "MIT", b"noarch")
    assert shipped == "sha256:" + lab.shell("echo x | sha256sum")[:64].decode()
    assert (rpm.owner(b"/opt/other"), rpm.installed("probe", b"noarch")) == (None, package)


@pytest.mark.needs("git")
def test_the_git_state_is_taken_without_running_what_the_repository_names(lab):
    lab.shell(
        "git init -q .; echo 1 > a; echo 'a filter=x' > .gitattributes; git add .;"
        "git -c user.name=n -c user.email=n@example.org commit -qm m"
    )
    commit = lab.shell("git rev-parse HEAD").decode().strip()
    lab.shell("git config filter.x.clean 'touch ran; cat'; git config core.fsmonitor 'touch ran;:'")
    machine = lab.audit("true").machine
    assert (machine.git_commit, machine.git_dirty) == (commit, False)
    assert os.uname().release in machine.kernel
    (lab.work / "a").write_text("2\n")
    assert lab.audit("git --version").machine.git_dirty is True
    assert not (lab.work / "ran").exists()
    assert "not committed" in lab.cli("show").stdout.decode()


@pytest.mark.needs("dpkg")
def test_uses_looks_in_every_sciunit(lab):
    for name, version in (("old", "1.9"), ("new", "1.10rc1")):
        install(lab, "tidy", version, {"tidy.py": f"v = '{version}'"})
        (lab.work / "data.csv").write_text(name)
        script = f"{RUN_PYTHON} -B -c 'import tidy' < data.csv"
        scicase.create(name).audit(["sh", "-c", script], cwd=lab.work, env=lab.env)
    (lab.top / "copy").write_text("old")

    def units(*asked):
        return sorted(use.unit for use in scicase.uses(*asked))

    assert units("libc6") == units("Tidy") == units("data.csv") == ["new", "old"]
    assert units("tidy", ">1.9,<1.10") == units("tidy>=1.10a1") == ["new"]
    assert units("tidy", "1.9") == units(lab.top / "copy") == ["old"]
    assert units("libc6", "<2") == units("numpy") == []
    assert [(use["unit"], use["run"]) for use in lab.json("uses", "tidy", "<=1.9")] == [
        ("old", "e1")
    ]
    assert b"no range of versions" in lab.cli("uses", "tidy", "newest").stderr


@pytest.mark.parametrize(
    ("manager", "version", "inside", "outside"),
    [
        ("dpkg", "1:2.36-9+deb12u4", "==2.36", ">2.36"),
        ("dpkg", "2.36-9+deb12u4", ">=2.36-9,<2.36-10", "<2.4"),
        ("dpkg", "1.0~rc1-1", "<1.0", ">=1"),
        ("pip", "2.0.0", "==2", "<2.0"),
        ("pip", "2.0.dev1", "<2.0a1", "==1.*"),
        ("pip", "1.4.2.post1", "1.4.*", "<=1.4.2"),
        ("R", "1.5-10", ">1.5.9", "!=1.5.10"),
    ],
)
def test_ranges(manager, version, inside, outside):
    package = Package(manager, "p", version, "", b"")
    assert (Range(inside).holds(package), Range(outside).holds(package)) == (True, False)
