"""A signal that is ignored interrupts no call, and a stream of them does not prolong it."""

import subprocess

import pytest

from tests.support.lab import SCICASE
from tests.support.restrictions import forbidding

PROGRAM = r"""
#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}
static void handle(int number) {}
#define TRY(call) { \
    double start = now(); int result = call; \
    puts(result < 0 && errno == EINTR ? "interrupted" : now() - start < 0.19 ? "early" : "ok"); }

int main(void) {
    struct epoll_event event;
    struct timespec span = {0, 200000000};
    struct timeval limit = {0, 200000};
    sigset_t none;
    int pair[2], waiting = epoll_create1(0), parent = getpid();
    sigemptyset(&none);
    socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
    setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    signal(SIGUSR1, SIG_IGN);
    if (!fork()) {
        while (getppid() == parent) { kill(parent, SIGUSR1); kill(parent, SIGWINCH); usleep(30000); }
        _exit(0);
    }
    alarm(30);
    TRY(epoll_wait(waiting, &event, 1, 200));
    TRY(sigtimedwait(&none, NULL, &span));
    TRY(read(pair[0], &event, 1));
    signal(SIGWINCH, handle);
    TRY(epoll_wait(waiting, &event, 1, -1));
}
"""
EXPECTED = b"ok\nok\nok\ninterrupted\n"


@pytest.fixture
def waiter(lab):
    subprocess.run(["gcc", "-xc", "-o", lab.work / "wait", "-"], input=PROGRAM.encode(), check=True)


def test_calls_time_out_as_they_do_untraced(lab, waiter):
    assert lab.cli("exec", "./wait").stdout == EXPECTED


@pytest.mark.slow
def test_without_seccomp_and_in_repeats(lab, waiter):
    assert lab.call([*forbidding(lab, "seccomp"), SCICASE, "exec", "./wait"]).stdout == EXPECTED
    for backend in ("namespace", "redirect"):
        assert lab.cli("repeat", "e1", "--backend", backend).stdout == EXPECTED
