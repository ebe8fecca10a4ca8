"""Look-ups stop through seccomp's notices where the kernel has them, and the experiment cannot tell."""

import os
import platform

import pytest

from scicase.trace.linux.unotify import are_worthwhile
from tests.support.lab import SCICASE, trace_of

pytestmark = pytest.mark.skipif(not are_worthwhile(platform.machine()), reason="no notices here")

HEADER = """
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
static void nothing(int number) {}
static void signal_every(int microseconds) {
    struct sigaction action = {.sa_handler = nothing};
    struct itimerval timer = {{0, microseconds}, {0, microseconds}};
    sigaction(SIGALRM, &action, 0), setitimer(ITIMER_REAL, &timer, 0);
}
"""


def build(lab, body):
    (lab.work / "main.c").write_text(f"{HEADER}int main(int argc, char **argv) {{ {body} }}")
    lab.shell("gcc -o main main.c")


def test_no_signal_makes_a_look_up_fail(lab):
    build(
        lab,
        """struct stat status; int failed = 0; signal_every(300);
        for (int i = 0; i < 8000; i++)
            failed += stat("main.c", &status) || close(open("main.c", O_RDONLY));
        printf("%d", failed);""",
    )
    assert lab.audit("./main").stdout == b"0"


def test_a_signal_still_ends_the_wait_for_a_fifo(lab):
    build(lab, 'signal_every(50000); printf("%d", open("fifo", O_RDONLY) < 0 && errno == EINTR);')
    assert lab.audit("mkfifo fifo; ./main").stdout == b"1"


def test_where_a_container_manager_has_the_listener_ptrace_stops_serve(lab):
    build(
        lab,
        """struct sock_filter allow = BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
        struct sock_fprog program = {1, &allow};
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
        int listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program);
        if (listener < 0) return 9;
        if (!fork()) execv(argv[1], argv + 1);
        int status; wait(&status); return status != 0;""",
    )
    lab.shell(f"echo kept > data; ./main {SCICASE} exec cat data; rm data")
    again = lab.unit.repeat("e1")
    assert (again.stdout, again.verdict, again.isomorphic) == (b"kept\n", "repeatable", True)


@pytest.mark.parametrize("name", ["new", "old"])
def test_an_open_that_fails_unseen_leaves_no_version_and_holds_nobody_up(lab, name):
    build(
        lab,
        """int ready[2]; pipe(ready);
        if (!fork()) { char go; read(ready[0], &go, 1); return close(open("old", O_RDONLY)); }
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3});
        int opened = open(argv[1], O_WRONLY | O_CREAT | O_TRUNC, 0666);
        write(ready[1], "", 1);
        while (!waitpid(-1, 0, WNOHANG));
        printf("%d", opened);""",
    )
    lab.shell("echo kept > old; sleep 0.05")
    run = lab.audit(f"./main {name}")
    assert (run.stdout, lab.names(run.outputs), run.read("old")) == (b"-1", [], b"kept\n")


def test_an_open_that_needs_its_second_stop_keeps_its_registers(lab):
    build(
        lab,
        """long flags = O_RDWR | O_CREAT, wrong = 0; signal_every(500);
        for (int i = 0; i < 1000; i++) {
            long result = SYS_open, kept = flags;
            asm volatile("syscall" : "+a"(result), "+S"(kept) : "D"("old"), "d"(0666) : "rcx", "r11", "memory");
            wrong += kept != flags || write(result, "K", 1) != 1 || close(result);
        }
        printf("%ld", wrong);""",
    )
    lab.shell("echo kept > old")
    run = lab.audit("./main")
    assert (run.stdout, run.read("old"), lab.names(run.inputs)) == (
        b"0",
        b"Kept\n",
        ["main", "old"],
    )


def test_what_a_shell_writes_before_its_next_stop_is_its_own(lab):
    run = lab.audit("{ echo first; cat /etc/passwd; } > both; cat /etc/passwd > one; :")
    trace = trace_of(run)
    writers = {os.path.basename(v.path): len(v.writers) for v in trace.versions if v.writers}
    assert writers == {b"both": 2, b"one": 1}
