import os

import pytest

import scicase

both = pytest.mark.parametrize("backend", ["namespace", "redirect"])


@both
def test_data_that_was_not_packed_is_mounted_and_counts_by_its_digest(lab, backend):
    lab.shell("mkdir -p data/sub; seq 3 > data/sub/a; ln -s sub/a data/b")
    run = lab.audit("cat data/b; ls data; sort data/sub/a > out", exclude=["data/*"])
    lab.shell("mv data '../else:where'; rm out")
    mount = [f"{lab.top}/else:where:data"]
    same = lab.unit.repeat(run, mount=mount, backend=backend)
    assert (same.kind, same.verdict, same.isomorphic, same.warnings) == (
        "exact",
        "repeatable",
        True,
        (),
    )
    assert same.change.mounted == (f"{lab.work}/data",)
    assert same.container.bytes == run.container.bytes

    lab.shell("printf '1\\n2\\n4\\n' > ../else:where/sub/a")
    other = lab.unit.repeat(run, mount=mount, backend=backend, fast=True)
    assert (other.kind, other.verdict, other.read("out")) == ("modified", "unknown", b"1\n2\n4\n")
    assert "The mounted data/sub/a differs from what e1 had." in other.warnings
    assert lab.unit.repeat(other, mount=mount, backend=backend).verdict == "repeatable"
    with pytest.raises(scicase.IncompleteContainerError, match="--mount"):
        lab.unit.repeat(other)


@both
def test_no_step_is_reused_on_the_strength_of_a_file_that_a_mount_hides(lab, backend):
    lab.shell("mkdir data ../new; echo old > data/a; echo new > ../new/a; echo 1 > n")
    run = lab.audit("cat data/a; cat n; :")
    mounted = lab.unit.repeat(
        run, give={"n": b"2\n"}, mount=[f"{lab.top}/new:data"], backend=backend
    )
    assert mounted.stdout == b"new\n2\n"
    assert lab.unit.repeat(run, give={"n": b"3\n"}).stdout == b"old\n3\n"


@both
def test_a_mount_is_read_only_unless_asked(users_lab, backend):
    lab = users_lab
    lab.shell("mkdir data; echo 1 > data/a")
    script = "for c in 'echo 2 >> data/a' 'touch data/b' 'chmod 600 data/a' 'mv data/a data/c' 'mkdir data/d' 'rm data/c'; do eval $c && echo done; done 2>/dev/null"
    assert lab.cli("exec", "bash", "-c", script).stdout == b"done\n" * 6
    lab.shell("rm -r data; mkdir data; echo 1 > data/a")
    assert lab.cli("repeat", "e1", "--backend", backend, "--mount", "data").stdout == b""
    assert lab.shell("ls data; cat data/a") == b"a\n1\n"
    done = lab.cli("repeat", "e1", "--backend", backend, "--mount", "data:rw", "--check")
    assert done.returncode == 0, done.stderr
    assert sorted(os.listdir(lab.work / "data")) == ["b", "d"]


@both
def test_a_file_behind_a_link_a_new_place_and_a_device_can_be_mounted(lab, backend):
    lab.shell("mkdir run; echo old > run/conf; ln -s run/conf conf; echo new > ../conf")
    run = lab.audit("cat conf /opt/scicase/extra; head -c 1 /dev/accelerator")
    mounts = [
        f"{lab.top}/conf:conf",
        f"{lab.top}/conf:/opt/scicase/extra",
        "/dev/zero:/dev/accelerator",
    ]
    assert lab.unit.repeat(run, mount=mounts, backend=backend).stdout == b"new\nnew\n\0"


@pytest.mark.parametrize(
    ("mounts", "words"),
    [
        (["/nowhere:data"], "Cannot read /nowhere"),
        ([":data"], "names no file"),
        (["/"], "cannot be mounted"),
        (["/etc:/"], "Nothing can be mounted"),
        (["/etc:/proc/x"], "Nothing can be mounted"),
        (["/etc:data/a"], "is a folder, but"),
        (["/etc:data/a/b"], "is no folder"),
        (["/etc:data", "/usr:data/b"], "overlap"),
    ],
)
def test_a_mount_that_makes_no_sense_is_refused(lab, mounts, words):
    lab.shell("mkdir data; echo 1 > data/a")
    with pytest.raises(scicase.UsageError, match=words):
        lab.unit.repeat(lab.audit("cat data/a"), mount=mounts)
    assert len(lab.unit.runs()) == 1
