import pytest

from tests.support.lab import PYTHON

RANDOM = "od -An -N8 -tu8 /dev/urandom"


def repeated(lab, script, **options):
    run = lab.audit(script)
    lab.empty()
    return lab.unit.repeat(run, **options)


def kinds(lab, run):
    return [(d.kind, d.path and d.path.removeprefix(f"{lab.work}/")) for d in run.differences]


def test_a_random_number_is_traced_to_its_step_and_file(lab):
    again = repeated(lab, f"seq 3 > a; {RANDOM} > seed; cat a seed > b; cp b result; rm seed b")
    assert (again.verdict, again.isomorphic) == ("non-repeatable", True)
    assert kinds(lab, again) == [("changed", "result")]
    step = again.first_difference
    assert (step.argv[0], step.path) == ("od", f"{lab.work}/seed")


def test_a_difference_that_reaches_no_output_is_not_blamed(lab):
    again = repeated(
        lab, f"{RANDOM} > noise; wc -l noise; rm noise; head -c 9 /dev/urandom > out; :"
    )
    assert again.first_difference.argv[0] == "head"


def test_random_standard_output_names_who_printed_it(lab):
    again = repeated(lab, f"seq 3; {RANDOM}; seq 4; :")
    assert kinds(lab, again) == [("stdout", None)]
    assert again.first_difference.argv[0] == "od"


def test_randomness_from_a_pipe_names_the_sender_too(lab):
    step = repeated(lab, f"{RANDOM} | rev > out; :").first_difference
    assert (step.argv, "od -An" in step.reason) == (("rev",), True)


def test_a_random_argument_is_blamed_on_the_parent(lab):
    again = repeated(lab, "/bin/echo $SRANDOM$SRANDOM > out; :")
    assert (again.isomorphic, again.first_difference.process) == (False, 1)


def test_another_path_with_the_same_results_is_repeatable_but_not_isomorphic(lab):
    again = repeated(lab, "[ $PPID = 1 ] && /bin/true; echo same")
    assert (again.verdict, again.isomorphic) == ("repeatable", False)
    assert "started" in again.first_difference.reason


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(
    ("only_in_the_repeat", "expected"),
    [
        ("exit 3", [("exit-code", None)]),
        ("echo > new", [("extra", "new")]),
        ("rm out", [("missing", "out")]),
        ("rm in", [("missing", "in")]),
        ("echo more >> in", [("changed", "in")]),
        ("chmod +x out", [("changed", "out")]),
        ("ln -sf in link", [("changed", "link")]),
        ("mkdir empty", [("extra", "empty")]),
        ("echo noise >&2", []),
    ],
)
def test_each_kind_of_result_counts(lab, only_in_the_repeat, expected, fast):
    """In a repeat, the parent is the namespace's init."""
    lab.shell("echo x > in")
    tools = "for t in rm chmod mkdir; do $t --help; done > /dev/null"
    script = f"{tools}; cp in out; ln -s out link; if [ $PPID = 1 ]; then {only_in_the_repeat}; fi"
    again = repeated(lab, script, fast=fast)
    assert kinds(lab, again) == expected
    assert again.verdict == ("non-repeatable" if expected else "repeatable")


def test_caches_and_ignored_files_are_left_out_and_named(lab):
    script = f"mkdir -p ~/.cache __pycache__; for f in ~/.cache/f __pycache__/m a.log; do {RANDOM} > $f; done"
    run = lab.audit(script)
    assert kinds(lab, lab.unit.repeat(run)) == [("changed", "a.log")]
    again = lab.unit.repeat(run, ignore=["*.log"])
    assert again.verdict == "repeatable"
    assert [path.rpartition("/")[2] for path in again.left_out] == ["f", "m", "a.log"]


def test_an_experiment_that_lives_in_a_cache_folder_is_still_compared(lab):
    lab.env["XDG_CACHE_HOME"] = str(lab.top)
    assert repeated(lab, f"{RANDOM} > out").verdict == "non-repeatable"


def test_temporary_files_left_behind_count_by_content_not_name(lab):
    lab.env["TMPDIR"] = str(lab.top / "user")
    same = repeated(lab, "echo same > $(mktemp -d)/f; echo same > $(mktemp)")
    assert (same.verdict, same.isomorphic) == ("repeatable", True)
    assert repeated(lab, f"{RANDOM} > $(mktemp)").verdict == "non-repeatable"
    assert repeated(lab, "touch $TMPDIR/best-$SRANDOM").verdict == "non-repeatable"


def test_an_embedded_time_is_reported_as_just_that(lab):
    code = "import gzip, os; gzip.GzipFile('r.gz', 'w', mtime=os.getppid()).write(b'same')"
    assert kinds(lab, repeated(lab, f'{PYTHON} -c "{code}"')) == [("embedded-time", "r.gz")]


def test_an_output_that_cannot_be_read_is_never_called_the_same(users_lab):
    users_lab.cli("exec", "bash", "-c", "umask 777; echo $SRANDOM > out")
    done = users_lab.cli("repeat", "e1", "--check")
    assert done.returncode == 1
    assert b"out could not be read" in done.stderr


def test_a_result_left_in_shared_memory_is_never_passed_over(lab):
    path = f"/dev/shm/{lab.top.name}"
    try:
        run = lab.audit(f"head -c 9 /dev/urandom > {path}")
    finally:
        lab.shell(f"rm -f {path}")
    assert path in run.warnings[0]
    assert [(d.kind, d.path) for d in lab.unit.repeat(run).differences] == [("unread", path)]
