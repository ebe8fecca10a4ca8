"""Look-ups stop through seccomp's notices where the kernel has them, and the experiment cannot tell."""

import platform

import pytest

from scicase.trace.notices import are_worthwhile
from tests.support.lab import SCICASE

pytestmark = pytest.mark.skipif(not are_worthwhile(platform.machine()), reason="no notices here")

HEADER = """
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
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
        int status; syscall(SYS_wait4, -1, &status, 0, 0); return status != 0;""",
    )
    lab.shell(f"echo kept > data; ./main {SCICASE} exec cat data; rm data")
    again = lab.unit.repeat("e1")
    assert (again.stdout, again.verdict, again.isomorphic) == (b"kept\n", "repeatable", True)
