"""The table of roles, and that every view follows it."""

import pytest

from scicase.provenance.roles import Roles, is_library
from tests.support.lab import Lab, container_of


@pytest.fixture(scope="module")
def container(tmp_path_factory):
    return container_of(Lab(tmp_path_factory.mktemp("roles")).audit("true"))


def roles_in(container, cwd=b"/home/u/study", environment=(b"HOME=/home/u",)):
    launch = container.launch._replace(cwd=cwd, environment=environment)
    return Roles(container._replace(launch=launch))


@pytest.mark.parametrize(
    ("path", "found", "written"),
    [
        ("/home/u/study/data.csv", "input", "result"),
        ("/home/u/study/src/fit.py", "code", "result"),
        ("/home/u/study/.env", "input", "result"),
        ("/home/u/study/.gitignore", "input", "result"),
        ("/home/u/study/.git/index", "bookkeeping", "bookkeeping"),
        ("/home/u/study/.git/annex/objects/Ab/SHA256E-s1", "input", "result"),
        ("/home/u/study/.dvc/cache/files/md5/ab/cd", "input", "result"),
        ("/home/u/study/.dvc/tmp/lock", "bookkeeping", "bookkeeping"),
        ("/home/u/study/src/__pycache__/fit.cpython-311.pyc", "bookkeeping", "bookkeeping"),
        ("/home/u/study/.snakemake/log/2026.log", "bookkeeping", "bookkeeping"),
        ("/home/u/study/.snakemake/conda/1a/bin/samtools", "software", "result"),
        ("/home/u/study/.venv/lib/python3.12/site-packages/a.py", "software", "result"),
        ("/home/u/.cache/datasets/iris.csv", "input", "bookkeeping"),
        ("/home/u/.cache/matplotlib/fontlist.json", "bookkeeping", "bookkeeping"),
        ("/home/u/.Rprofile", "input", "result"),
        ("/usr/lib/x86_64-linux-gnu/libm.so.6", "software", "result"),
        ("/usrdata/table.csv", "input", "result"),
        ("/etc/passwd", "software", "result"),
    ],
)
def test_a_path_has_one_role_if_found_and_one_if_written(container, path, found, written):
    roles = roles_in(container)
    assert roles.of_original(path.encode()) == found
    assert roles.of_product(path.encode(), is_final=True) == written


@pytest.mark.parametrize("cwd", [b"/opt/study", b"/home/u/.cache/study", b"/usr/src/app"])
def test_the_files_of_a_study_are_its_own_wherever_it_lies(container, cwd):
    roles = roles_in(container, cwd)
    assert roles.of_original(cwd + b"/data.csv") == "input"
    assert roles.of_product(cwd + b"/out.csv", is_final=True) == "result"
    assert roles.of_original(cwd + b"/.git/HEAD") == "bookkeeping"


def test_a_run_in_a_system_folder_does_not_own_it(container):
    assert roles_in(container, b"/usr").of_original(b"/usr/bin/sort") == "software"
    assert roles_in(container, b"/").of_original(b"/usr/bin/sort") == "software"


def test_the_cache_folder_moves_with_its_variable(container):
    roles = roles_in(container, environment=(b"HOME=/home/u", b"XDG_CACHE_HOME=/scratch/c"))
    assert roles.of_original(b"/scratch/c/fontconfig/a") == "bookkeeping"
    assert roles.of_original(b"/scratch/c/torch/weights.pt") == "input"


def test_only_installed_software_is_a_library():
    assert is_library(b"/usr/bin/sort")
    assert not is_library(b"/etc/shadow")
    assert not is_library(b"/home/u/.ssh/id_ed25519")


@pytest.mark.needs("git")
def test_the_lists_the_verdict_and_the_graph_agree(lab):
    lab.shell("git init -q; mkdir -p ~/.cache/sets; seq 3 > ~/.cache/sets/iris.csv; touch notes")
    run = lab.audit("git add notes; sort -r ~/.cache/sets/iris.csv > out; date +%N > ~/.cache/seen")
    kinds = {file.path.rpartition("/")[2]: file.kind for file in run.contents}
    assert [kinds[name] for name in ("iris.csv", "out", "index", "seen")] == [
        "data",
        "result",
        "bookkeeping",
        "bookkeeping",
    ]
    assert [file.path.rpartition("/")[2] for file in run.outputs] == ["out"]
    assert "iris.csv" in [file.path.rpartition("/")[2] for file in run.inputs]
    assert lab.unit.repeat(run).verdict == "repeatable"
    drawn = lab.cli("graph", "e1", "--format", "dot").stdout
    assert b"iris.csv" in drawn
    assert b".git/index" not in drawn
