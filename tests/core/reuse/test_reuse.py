"""Which steps of a modified repeat run, and that those which do not leave the right things."""

import platform

import pytest

from tests.support.lab import PYTHON, process


def reused(run):
    return [" ".join(p.argv) for p in run.processes if p.reused]


@pytest.fixture
def again(lab):
    """Audits a script after a step that reads `knob`, and repeats it with that file changed."""

    def repeat(script, knob=b"2\n", shell="bash", **options):
        lab.shell("echo 1 > knob; seq 5 > in")
        run = lab.audit(f"read turn < knob\n{script}\ntrue", shell=shell)
        lab.empty()
        return lab.unit.repeat(run, give={"knob": knob}, **options)

    return repeat


def test_a_step_that_writes_the_same_bytes_spares_those_after_it(again):
    run = again("wc -l < knob > count; cat count in > all; cat knob > copy")
    assert reused(run) == ["cat count in"]
    assert (run.kind, run.verdict, run.parent, run.read("copy")) == (
        "modified",
        "unknown",
        "e1",
        b"2\n",
    )
    assert (run.change.given, run.summary) == ((f"{run.cwd}/knob",), "given knob")


def test_the_same_results_after_a_change_are_reproducible(again):
    assert again("wc -l < knob > count").verdict == "reproducible"


def test_no_reuse_and_an_exact_repeat_run_everything(again, lab):
    assert reused(again("tac in > out", reuse=False)) == []
    modified = lab.unit.repeat("e1", give={"knob": b"3\n"})
    exact = lab.unit.repeat(modified)
    assert (reused(modified), reused(exact), exact.verdict) == (["tac in"], [], "repeatable")


@pytest.mark.parametrize("shell", ["bash", "dash"])
def test_output_errors_and_status_come_back_in_their_place(again, shell):
    run = again("echo $turn; sh -c 'tac in; echo oh >&2; exit 7'; echo $?", shell=shell)
    assert (len(reused(run)), run.stdout, run.stderr) == (1, b"2\n5\n4\n3\n2\n1\n7\n", b"oh\n")


def test_a_shared_descriptor_moves_on_as_if_the_step_had_run(again):
    run = again("{ seq $turn; head -n 2; echo and; cat; seq 200000; } < in > out")
    assert reused(run) == ["head -n 2", "cat", "seq 200000"]
    assert run.read("out").startswith(b"1\n2\n1\n2\nand\n3\n4\n5\n1\n")


def test_what_the_driver_prints_meanwhile_is_not_taken_for_the_steps(again):
    step = "sh -c 'touch begun; sleep 0.3; echo step'"
    assert (
        again(f"{step} & until [ -e begun ]; do :; done; echo $turn; wait")
        .stdout.split()
        .count(b"1")
        == 0
    )


def test_any_earlier_run_may_supply_a_step(again, lab):
    first = again("tac knob > out")
    second = lab.unit.repeat("e1", give={"knob": b"2\n"})
    assert (reused(first), second.processes[0].reused, second.read("out")) == ([], True, b"2\n")


def test_like_steps_by_chance_are_not_all_given_one_draw(again):
    run = again("for n in $(seq $((turn + 2))); do od -An -N8 -tx8 /dev/urandom >> draws; done")
    assert len(set(run.read("draws").split())) == 4


def test_a_marked_step_and_the_step_around_it_always_run(again, lab):
    again("sh -c 'head -c 9 /dev/urandom > noise; tac in > out'")
    lab.unit.set_always_run(process(lab.unit.run("e1"), "head").id, run="e1")
    run = lab.unit.repeat("e1", give={"knob": b"3\n"})
    assert (lab.unit.always_run, reused(run)) == (("head",), ["tac in"])
    assert run.read("noise") != lab.unit.run("e1").read("noise")
    lab.unit.set_always_run("head", False)
    assert lab.unit.always_run == ()


@pytest.mark.parametrize(
    "step",
    [
        f"{PYTHON} -c 'import socket; socket.socket().connect_ex((\"127.0.0.1\", 9))'",
        "tac in | cat > out",
        "date",
        "sh -c 'echo > /dev/shm/$0; rm /dev/shm/$0' scicase-test-$PPID",
        "sleep 9 & until read name < /proc/$!/comm && [ $name = sleep ]; do :; done; /bin/kill $!",
        "sh -c 'sleep 0.2 & exit 0'",
    ],
)
def test_steps_whose_effects_are_not_all_recorded_run(again, step):
    assert reused(again(step)) == []


def test_a_step_that_may_have_read_piped_input_runs(lab):
    lab.shell("echo 1 > knob")
    run = lab.audit("read turn < knob; head -c $turn > /dev/null; cat > rest; true", input=b"abc")
    assert lab.unit.repeat(run, give={"knob": b"2\n"}).read("rest") == b"c"


def test_modes_links_holes_and_set_times_are_put_in_place(again):
    step = "mkdir -m 700 d; cp in d/a; ln d/a b; ln -s b c; chmod 750 b; truncate -s 9M big; touch -d @1000 big"
    run = again(f"sh -c '{step}'; echo $turn >> b; stat -c '%a %h %s' d/a c; stat -c '%Y %b' big")
    assert f"sh -c {step}" in reused(run)
    assert run.stdout == b"750 2 12\n777 1 1\n1000 0\n"


def test_a_step_sees_another_umask_and_another_set_time(again):
    run = again("umask 0$((turn))2; cp in out; touch -d @$turn in; stat -c %Y in; stat -c %a out")
    assert run.stdout == b"2\n644\n"


def test_the_last_command_of_a_shell_is_a_step_too(lab):
    lab.shell("echo 1 > knob; seq 3 > in")
    run = lab.audit("read turn < knob; echo $turn > a; exec sort -o b a")
    assert lab.unit.repeat(run, give={"knob": b"2\n"}).read("b") == b"2\n"
    run = lab.audit("read turn < knob; exec tac in")
    assert lab.unit.repeat(run, give={"knob": b"2\n"}).processes[0].reused


@pytest.mark.slow
def test_make_compiles_only_the_changed_source(lab):
    lab.shell(r"""
        echo 'int f(void){return 1;}' > f.c
        printf '#include <stdio.h>\nint f(void);int main(){printf("%%d",f());}' > main.c
        printf 'result: prog\n\t./prog > $@\nprog: f.o main.o\n\tgcc -o $@ $^\n' > Makefile""")
    give = {"f.c": b"int f(void){return 2;}"}
    run = lab.unit.repeat(lab.audit("make -s -j2"), give=give)
    assert (reused(run), run.read("result")) == (["cc -c -o main.o main.c"], b"2")
    # Audited when all was up to date, the given file must still count as newer.
    assert lab.unit.repeat(lab.audit("make -s"), give=give, borrow=True).read("result") == b"2"


def test_an_edited_module_is_not_hidden_by_its_cache(lab):
    lab.shell(f"echo 'N = 1' > m.py; {PYTHON} -c 'import m'")
    run = lab.audit(f"{PYTHON} -c 'import m; print(m.N)'")
    assert lab.unit.repeat(run, give={"m.py": b"N = 2\n"}).stdout == b"2\n"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs 32-bit x86 programs")
@pytest.mark.needs("gcc-m32")
def test_a_static_32_bit_program_is_reused(again, lab):
    lab.shell("echo 'int main(){return 3;}' | gcc -m32 -static -xc -o prog -")
    run = again("./prog; echo $?")
    assert (reused(run), run.stdout) == (["./prog"], b"3\n")


def test_the_plan_tells_what_will_and_may_run(lab):
    lab.shell("seq 3 > a; seq 4 > b")
    run = lab.audit("tac a > x; sort b > y; cat x y > z; true")
    plan = lab.unit.plan(run, give={"a": b"1\n"})
    assert [(p.argv[0], p.expected) for p in plan.processes] == [
        ("bash", "runs"),
        ("tac", "runs"),
        ("sort", "reused"),
        ("cat", "may-run"),
    ]
    assert len(lab.unit.runs()) == 1


def test_a_file_that_is_last_opened_without_writing_keeps_its_earlier_bytes(again):
    run = again("sh -c 'seq 2 >> log; /bin/true >> log'")
    assert (len(reused(run)), run.read("log")) == (1, b"1\n2\n")


def test_a_step_that_asks_which_file_is_newer_sees_the_new_order(again):
    loop = 'for f in $turn $((3 - turn)); do sh -c "echo > ck$f"; sleep 0.02; done'
    assert again(f"{loop}; ls -t ck1 ck2").stdout == b"ck1\nck2\n"


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("ulimit -v $((turn * 1000000)); sh -c 'ulimit -v'", b"2000000\n"),
        (
            "echo $(($(nice -n $turn nice) - $(nice))); nice -n $turn nice > n; echo $(($(< n) - $(nice)))",
            b"2\n2\n",
        ),
        ("timeout $((10 - 5 * turn)).1 sh -c 'sleep 0.5'; echo $?", b"124\n"),
    ],
)
def test_other_limits_take_effect(again, script, expected):
    assert again(script).stdout == expected


def test_a_background_job_that_would_have_come_first_is_warned_of(again):
    run = again("(sleep 0.5; [ $turn = 1 ] || echo > in) & tac in > out; wait")
    assert "changed in after" in run.warnings[0]
