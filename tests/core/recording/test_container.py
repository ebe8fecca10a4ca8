import threading

import pytest

import scicase
from scicase.store.writer import Writer
from tests.support.lab import container_of, wait_until


def entries(run):
    return {e.path.decode().removeprefix(f"{run.cwd}/"): e for e in container_of(run).entries}


def test_only_what_was_read_has_bytes(lab):
    lab.shell("mkdir d; for f in read statted d/listed emptied untouched; do echo x > $f; done")
    run = lab.audit("cat read /proc/version /dev/null; stat statted; ls d; echo > emptied")
    found = entries(run)
    assert [name for name, e in found.items() if e.stored and name[0] != "/"] == ["read"]
    assert all(found[name].is_placeholder for name in ("statted", "d/listed", "emptied"))
    assert not [name for name in found if name.startswith(("untouched", "/proc", "/dev", "/sys"))]
    assert run.container.files == sum(entry.stored for entry in found.values())
    with pytest.raises(scicase.IncompleteContainerError, match="--include statted"):
        run.read("statted")


def test_inputs_and_outputs_leave_out_software_and_caches(lab):
    lab.shell("python3 -m venv --without-pip env; echo 'X = 1' > mine.py")
    run = lab.audit("env/bin/python -c 'import mine, json' && echo > out")
    assert [f.path for f in run.inputs] == [f"{lab.work}/mine.py"]
    assert [f.path for f in run.outputs] == [f"{lab.work}/out"]


def test_include_packs_what_the_run_never_touched(lab):
    lab.shell(
        "mkdir -p extra/deep; echo a > extra/deep/f; echo b > g; ln -s ../g extra/link; echo c > h"
    )
    run = lab.audit("echo new > h", include=["extra", "h"])
    assert lab.names(run.inputs) == ["extra/deep/f", "g", "h"]
    assert (run.read("extra/link"), run.read("h", before=True)) == (b"b\n", b"c\n")


def test_an_excluded_input_keeps_its_digest_and_blocks_a_repeat(lab):
    lab.shell("mkdir data; echo big > data/x.bin")
    run = lab.audit("cat data/x.bin", exclude="*.bin")
    assert run.inputs[0].digest
    assert "data/x.bin" in run.warnings[0]
    with pytest.raises(scicase.IncompleteContainerError, match="only the digest"):
        run.read("data/x.bin")
    with pytest.raises(scicase.IncompleteContainerError, match=r"data/x\.bin.*only the digest"):
        lab.unit.repeat(run)


def test_without_packing_only_digests_are_kept(lab):
    run = lab.audit("seq 100000 > out", pack=False)
    assert (run.container.files, lab.names(run.outputs)) == (0, ["out"])
    assert scicase.disk_usage(home=lab.home).deduplicated < 100_000
    with pytest.raises(scicase.IncompleteContainerError, match="--no-pack"):
        lab.unit.repeat(run)


def test_a_known_file_is_not_read_again_unless_it_changed(lab, monkeypatch):
    lab.shell("echo aaa > f; touch -d 2020-01-01 f")
    lab.audit("cat f")
    sizes, put_file = [], Writer.put_file

    def counting(*arguments):
        blobs = put_file(*arguments)
        sizes.append(blobs[-1].size)
        return blobs

    monkeypatch.setattr(Writer, "put_file", counting)
    lab.shell("echo bbb > f; touch -d 2020-01-01 f")
    assert lab.audit("cat f").read("f") == b"bbb\n"
    assert max(sizes) == 4


@pytest.mark.parametrize(
    ("looks", "outsider"),
    [("cat f", "echo changed >> f"), ("cat f", "rm f"), ("cat late", "echo > late")],
)
def test_an_outsiders_change_is_a_warning(lab, looks, outsider):
    lab.shell("echo x > f; mkfifo gate")

    def meddle():
        wait_until((lab.work / "ready").exists)
        lab.shell(f"{outsider}; echo > gate")

    thread = threading.Thread(target=meddle)
    thread.start()
    run = lab.audit(f"{looks}; touch ready; read < gate")
    thread.join()
    assert len(run.warnings) == 1
    assert f"outside the run changed {looks[4:]} " in run.warnings[0]


def test_the_store_is_never_packed(lab):
    run = lab.audit(f"cat {lab.home}/store/format; ls -R {lab.top}")
    assert not [name for name in entries(run) if "/store/" in name]
    assert "own store" in run.warnings[0]


def test_several_audits_at_once_keep_their_own_files(lab):
    unit = lab.unit
    threads = [threading.Thread(target=lab.audit, args=[f"echo {n} > f{n}"]) for n in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(lab.names(run.outputs) for run in unit.runs()) == [[f"f{n}"] for n in range(4)]
