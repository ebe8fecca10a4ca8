"""Git and DVC trust a file's inode number and ctime, which no copy has. They must still repeat."""

import io

import pytest

from scicase.git_index import GitIndex
from tests.support import needs

pytestmark = pytest.mark.needs("git")

COMMIT = "git add .; git -c user.name=a -c user.email=a@example.org commit -qm one"
CHECKS = (
    "git describe --always --dirty; git status --porcelain; git diff --stat;"
    "git diff --quiet; echo $?; git diff-index --quiet HEAD; echo $?; sort -r in > out"
)


def repository(lab, init="git init -q", then="true"):
    lab.shell(
        f"{init}; mkdir docs; echo notes > docs/README; seq 5 > in; ln -s in link;"
        f"echo out > .gitignore; touch -hd '1 hour ago' docs/README in link .gitignore;"
        f"{COMMIT}; {then}"
    )


def packed_for(lab, run, tool):
    return lab.names(file for file in run.contents if file.packed_for == tool)


@pytest.mark.parametrize("backend", ["namespace", "redirect"])
@pytest.mark.parametrize(
    "then", ["true", "echo more >> docs/README; touch new", "touch docs/README", "rm docs/README"]
)
def test_git_says_in_a_repeat_what_it_said_in_the_audit(lab, backend, then):
    repository(lab, then=then)
    run = lab.audit(CHECKS)
    lab.empty()
    again = lab.unit.repeat(run, backend=backend)
    assert (again.verdict, again.stdout, again.warnings) == ("repeatable", run.stdout, ())


@pytest.mark.parametrize(
    ("init", "then"),
    [
        ("git init -q", "git update-index --index-version 4"),
        ("git init -q --object-format=sha256", "true"),
        ("git init -q", "git update-index --split-index"),
        ("git init -q", "git update-index --split-index; touch -d 2020-01-01 docs/*; git status"),
        ("git init -q", "git update-index --untracked-cache; git status"),
    ],
)
def test_each_kind_of_index_repeats(lab, init, then):
    repository(lab, init, then)
    run = lab.audit(CHECKS)
    lab.empty()
    assert lab.unit.repeat(run).verdict == "repeatable"
    assert lab.unit.repeat(run, fast=True).verdict == "repeatable"


def test_a_repository_may_have_any_name(lab):
    repository(lab, "git init -q --separate-git-dir ../elsewhere")
    run = lab.audit(CHECKS)
    lab.empty()
    assert lab.unit.repeat(run).stdout == run.stdout


def test_a_linked_work_tree_repeats(lab):
    repository(lab, then="git worktree add -q tree; touch -d '1 hour ago' tree/docs/README")
    lab.shell("cd tree; git status")
    run = lab.audit(f"cd tree; {CHECKS}")
    lab.empty()
    assert lab.unit.repeat(run).verdict == "repeatable"


def test_the_review_says_what_was_packed_for_git(lab):
    repository(lab)
    run = lab.audit(CHECKS)
    assert packed_for(lab, run, "git") == ["docs/README"]
    assert "docs/README" not in lab.names(run.inputs)
    said = lab.cli("review", "e1").stdout.decode()
    assert "docs/README  (only for git)" in said
    assert "Packed only for git: 1 file" in said


def test_a_look_by_any_other_program_packs_nothing(lab):
    repository(lab)
    run = lab.audit("git rev-parse HEAD; git log -1; ls -lR; stat in; du -s .")
    assert not {"in", "docs/README"} & set(lab.names(run.contents))


def test_a_large_tracked_file_is_not_packed_and_the_run_repeats(lab):
    repository(lab, "git init -q; truncate -s 11M big; touch -d '1 hour ago' big")
    run = lab.audit(CHECKS)
    assert "big" not in lab.names(run.contents)
    lab.empty()
    assert lab.unit.repeat(run).verdict == "repeatable"


def test_a_given_file_makes_the_tree_dirty(lab):
    repository(lab)
    run = lab.audit("git describe --always --dirty; sort -r in > out")
    (lab.top / "other").write_text("5\n4\n3\n2\n1\n")
    again = lab.unit.repeat(run, give={"in": lab.top / "other"}, borrow=True)
    assert again.stdout == run.stdout.replace(b"\n", b"-dirty\n")


@pytest.mark.parametrize(
    "data", [b"", b"DIRC\0\0\0\2\0\0\0\5", b"DIRC\0\0\0\x09\0\0\0\0", b"x" * 99]
)
def test_other_bytes_are_no_index(data):
    with pytest.raises(ValueError, match="it is"):
        GitIndex(io.BytesIO(data))


@pytest.mark.needs("git", "dvc")
def test_dvc_repro_repeats(lab):
    lab.env |= {"DVC_NO_ANALYTICS": "1", "DVC_SITE_CACHE_DIR": str(lab.top / "user/.cache/dvc")}
    lab.env["PATH"] += f":{needs.program('dvc').parent}"
    lab.shell(
        "git init -q; dvc init -q; dvc config core.check_update false; seq 9 > raw; echo 2 > n;"
        "dvc add -q raw; dvc stage add -q -n clean -d raw -o clean 'sort -r raw > clean';"
        "dvc stage add -q -n top -d clean -d n -o top 'head -n $(cat n) clean > top';"
        f"dvc repro -q; {COMMIT}; echo 3 > n"
    )
    run = lab.audit("dvc repro")
    assert b"Stage 'clean' didn't change" in run.stdout
    assert "raw" in packed_for(lab, run, "dvc")
    lab.empty()
    again = lab.unit.repeat(run)
    assert (again.exit_code, again.stdout, again.differences) == (0, run.stdout, ())
