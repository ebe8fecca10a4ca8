import pytest

from scicase.api.run import stored_run
from tests.support.lab import PYTHON, process, trace_of


def history(run, name):
    """Each version of a file: its bytes, who wrote it and who read it."""
    trace = trace_of(run)
    program = {p.id: p.argv[0].decode() for p in trace.processes}
    return [
        (
            stored_run(run).store.reader.read(version.digest),
            [program[writer] for writer in version.writers],
            [program[p.id] for p in trace.processes if index in p.reads],
        )
        for index, version in enumerate(trace.versions)
        if version.path == f"{run.cwd}/{name}".encode()
    ]


@pytest.mark.parametrize("shell", ["bash", "dash"])
def test_redirections_are_credited_to_programs_not_the_shell(lab, shell):
    lab.shell("printf 'b\na\n' > in")
    run = lab.audit("sort < in > mid; tac < mid | head -1 > out; :", shell)
    assert history(run, "in") == [(b"b\na\n", [], ["sort"])]
    assert history(run, "mid") == [(b"a\nb\n", ["sort"], ["tac"])]
    assert history(run, "out") == [(b"b\n", ["head"], [])]


@pytest.mark.parametrize("shell", ["bash", "dash"])
def test_a_shell_that_writes_too_keeps_its_credit(lab, shell):
    run = lab.audit("{ seq 1; echo own; } > f; :", shell)
    assert history(run, "f") == [(b"1\nown\n", [shell, "seq"], [])]


def test_a_reader_depends_on_what_it_saw_not_on_a_later_write(lab):
    lab.shell("echo 0 > f")
    run = lab.audit("cat f; seq 1 > f; head f; seq 2 > f; tail f; rm f")
    assert history(run, "f") == [
        (b"0\n", [], ["cat"]),
        (b"1\n", ["seq"], ["head"]),
        (b"1\n2\n", ["seq"], ["tail"]),
    ]
    assert run.outputs == ()
    assert (run.read("f"), run.read("f", before=True)) == (b"1\n2\n", b"0\n")


def test_a_file_held_open_gets_a_version_for_each_reader(lab):
    run = lab.audit("exec 3> f; echo a >&3; cat f 3>&-; echo b >&3; tac f 3>&-; echo c >&3")
    assert [(text, readers) for text, _, readers in history(run, "f")] == [
        (b"a\n", ["cat"]),
        (b"a\nb\n", ["tac"]),
        (b"a\nb\nc\n", []),
    ]


@pytest.mark.parametrize("shell", ["bash", "dash"])
def test_appending_keeps_every_version_without_copying_it(lab, shell):
    import scicase

    run = lab.audit("for i in $(seq 60); do head -c 20000 /dev/urandom >> log; done", shell)
    versions = history(run, "log")
    assert [text for text, _, _ in versions] == [run.read("log")[: 20000 * n] for n in range(1, 61)]
    assert all(readers == ["head"] for _, _, readers in versions[:-1])
    assert scicase.disk_usage(home=lab.home).deduplicated < run.container.bytes + 1_500_000


def test_a_late_write_through_a_mapping_is_in_the_output(lab):
    script = (
        "import mmap, os; f = open('f', 'w+b'); f.truncate(1); m = mmap.mmap(f.fileno(), 0);"
        "f.close(); m[0] = 65; os.system('cat f'); m[0] = 66"
    )
    run = lab.audit(f'{PYTHON} -c "{script}"')
    assert (run.stdout, run.read("f")) == (b"A", b"B")


def test_opening_for_update_without_writing_makes_no_output(lab):
    lab.shell("echo same > f")
    run = lab.audit("cat <> f")
    assert (lab.names(run.inputs), run.outputs) == (["f"], ())
    assert history(run, "f") == [(b"same\n", [], ["cat"])]


def test_moving_reads_one_path_and_writes_another(lab):
    run = lab.audit("seq 1 > a; mv a b; cat b; :")
    assert history(run, "a") == [(b"1\n", ["seq"], ["mv"])]
    assert history(run, "b") == [(b"1\n", ["mv"], ["cat"])]


@pytest.mark.slow
def test_a_loop_does_not_grow_the_record(lab):
    lab.shell("echo x > in")
    loop = "for ((i = 0; i < {}; i++)); do read < in; echo >> log; echo > out; read < out; done"
    short, long = (trace_of(lab.audit("rm -f log out; " + loop.format(n))) for n in (3, 3000))
    assert len(long.versions) == len(short.versions)
    assert len(long.paths) <= len(short.paths) + 2


def test_pipes_join_writers_to_readers(lab):
    run = lab.audit("seq 3 | tac | wc -l; x=$(date); echo hi | cat")
    name = {p.id: p.argv[0] for p in run.processes}
    pipes = {
        (*(name[n] for n in pipe.writers), *(name[n] for n in pipe.readers))
        for pipe in trace_of(run).pipes
    }
    assert pipes == {("seq", "tac"), ("tac", "wc"), ("date", "bash"), ("bash", "cat")}


def test_a_process_keeps_the_arguments_of_its_first_exec(lab):
    lab.shell("printf '#!/bin/sh\nexec /bin/echo last\n' > job; chmod +x job")
    run = lab.audit("./job first; exit 5")
    job = process(run, "./job", "first")
    assert (job.parent, job.exit_code, run.exit_code) == (1, 0, 5)
    assert [start.argv[0] for start in trace_of(run).processes[1].execs] == [b"./job", b"/bin/echo"]


def test_threads_belong_to_their_process(lab):
    lab.shell("echo x > f")
    run = lab.audit(
        f"{PYTHON} -c 'import threading as t; t.Thread(target=open, args=\"f\").start()'"
    )
    assert [lab.names(p.read) for p in run.processes] == [["f"]]
