"""`make test-portability`: the workloads, audited here, repeat on a bare Debian 13, and back."""

import os
import shutil
import subprocess

import pytest

from tests.benchmarks.measuring import WORKLOADS, environment, prepared
from tests.portability.debian import Debian
from tests.support.lab import SCICASE
from tests.support.restrictions import NO_NAMESPACES

BACKENDS = "namespace", "redirect"


@pytest.fixture(scope="module")
def debian():
    if os.geteuid():
        pytest.exit("debootstrap and pivot_root need root: sudo make test-portability", 1)
    return Debian()


def here(home, *words, cwd=None, prefix=()):
    env = environment(home) | {"SCICASE_HOME": str(home / "store")}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
    return subprocess.run([*prefix, SCICASE, *words], cwd=cwd, env=env, **options)


def assert_repeatable(done):
    assert done.returncode == 0, done.stderr
    assert " is repeatable" in done.stderr
    assert "are isomorphic" in done.stderr


def test_it_has_none_of_the_software(debian):
    debian.new_home()
    assert debian.call("sh", "-c", "cut -d. -f1 /etc/debian_version; id -u").stdout == "13\n4321\n"
    for lacking in (["Rscript"], ["gcc"], ["tcsh"], ["python3", "-c", "import pandas"]):
        assert debian.call(*lacking).returncode in (1, 127)


@pytest.mark.parametrize("workload", WORKLOADS)
def test_a_workload_repeats_there(debian, workload, tmp_path):
    work = prepared(workload)
    shutil.rmtree(work / "out", ignore_errors=True)
    assert here(tmp_path, "exec", "./run.sh", cwd=work).returncode == 0
    assert here(tmp_path, "export", "-o", tmp_path / "shared").returncode == 0
    debian.new_home(shared=tmp_path / "shared")
    assert debian.scicase("open", "shared").returncode == 0
    for backend in BACKENDS:
        assert_repeatable(debian.scicase("repeat", "e1", "--trust", "--backend", backend))
    assert_repeatable(here(tmp_path, "repeat", "e1", prefix=NO_NAMESPACES))


def test_what_was_audited_there_repeats_here(debian, tmp_path):
    debian.new_home(forks=prepared("forks"))
    script = "cd forks; rm -rf out; ./run.sh; python3 -c 'import ssl, sys; print(sys.version)'"
    audit = debian.scicase("exec", "sh", "-ec", script)
    assert audit.stdout.startswith("3.13"), audit.stderr
    assert debian.scicase("export", "-o", "shared").returncode == 0
    assert here(tmp_path, "open", debian.home / "shared").returncode == 0
    for backend in BACKENDS:
        assert_repeatable(here(tmp_path, "repeat", "e1", "--trust", "--backend", backend))
