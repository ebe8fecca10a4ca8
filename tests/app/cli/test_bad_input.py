"""Each mistake gets one message with its remedy, the right exit code, and no traceback."""

import pytest

from tests.support.lab import SCICASE

SET_UP = (
    "echo true > plain; printf '#!/bin/sh\\r\\necho\\r\\n' > windows; echo '#!/no/such' > orphan;"
    "cp /bin/true hidden; head -c 99 /dev/zero > junk; chmod +x windows orphan junk; chmod 111 hidden;"
    "echo x > secret; chmod 0 secret"
)
DENY_PTRACE = """
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>
int main(int argc, char **argv) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_ptrace, 0, 1),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
    struct sock_fprog program = {4, steps};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
    return execv(argv[1], argv + 1);
}
"""


def assert_message(done, status, cause, remedy):
    lines = done.stderr.decode().splitlines()
    assert (done.returncode, done.stdout, len(lines)) == (status, b"", 2), lines
    assert cause in lines[0]
    assert remedy in lines[1]


@pytest.mark.parametrize(
    ("words", "status", "cause", "remedy"),
    [
        ("exec no-such", 127, "command not found", "spelling"),
        ("exec windows", 127, "command not found", "./windows"),
        ("exec ./plain", 126, "not executable", "chmod +x"),
        ("exec /tmp", 126, "is a folder", "Name a program"),
        ("exec ./windows", 127, "Windows line endings", "sed -i"),
        ("exec ./orphan", 127, "needs /no/such", "Install"),
        ("exec ./junk", 126, "Exec format error", "program for this machine"),
        ("exec ./hidden", 126, "not read it", "chmod +r"),
        ("exec --include nothing true", 125, "no such file", "Check"),
        ("exec --include secret true", 125, "no permission", "chmod +r"),
        ("repeat e9", 125, "no run e9", "scicase exec"),
        ("show e9", 1, "no run e9", "scicase exec"),
        ("list --unit nope", 1, "no sciunit 'nope'", "create"),
        ("annotate some words", 2, "KEY=VALUE", "--note"),
        ("gui", 1, "no display", "command line"),
    ],
)
def test_mistakes(users_lab, words, status, cause, remedy):
    users_lab.shell(SET_UP)
    assert_message(users_lab.cli(*words.split()), status, cause, remedy)
    assert users_lab.json("list") == []


def test_bad_usage(lab):
    assert [lab.cli(*w).returncode for w in (["exec"], ["show", "--nope"], ["nope"])] == [125, 2, 2]


def test_a_bad_out_folder_is_refused_before_anything_runs(lab):
    lab.cli("exec", "touch", "file")
    assert_message(lab.cli("repeat", "e1", "--out", "file/x"), 125, "not a folder", "another")
    assert len(lab.json("list")) == 1


def test_an_unreadable_file_is_named_and_stays_unreadable(users_lab):
    done = users_lab.cli("exec", "cat", "/etc/shadow")
    assert done.returncode == 1
    assert b"No permission to read /etc/shadow" in done.stderr
    for flags in ([], ["--fast"]):
        again = users_lab.cli("repeat", "e1", "--check", *flags)
        assert (again.returncode, b"Permission denied" in again.stderr) == (0, True)


@pytest.mark.parametrize("used_before", [False, True])
def test_an_unwritable_store(users_lab, used_before):
    if used_before:
        users_lab.cli("exec", "true")
    users_lab.shell("mkdir -p $SCICASE_HOME; chmod -R a-w $SCICASE_HOME")
    assert_message(
        users_lab.cli("exec", "echo", "ran"), 125, "Cannot use the store", "SCICASE_HOME"
    )


def test_a_full_disk_lets_the_experiment_finish(lab):
    script = (
        "mkdir small; mount -t tmpfs -o size=3m none small; export SCICASE_HOME=$PWD/small;"
        f"{SCICASE} exec sh -c 'head -c 9000000 /dev/urandom > big; cat big > /dev/null; rm big; echo > done'"
        f" || {{ status=$?; {SCICASE} list > listed; exit $status; }}"
    )
    assert_message(
        lab.call(["unshare", "-Urm", "sh", "-ec", script]), 125, "Cannot use", "Free some space"
    )
    assert (lab.work / "done").exists()
    assert "interrupted" in (lab.work / "listed").read_text()


def test_forbidden_ptrace(lab):
    lab.call(["gcc", "-xc", "-", "-o", "deny"], stdin=DENY_PTRACE.encode())
    done = lab.call(["./deny", SCICASE, "exec", "echo", "ran"])
    assert_message(done, 125, "forbids tracing", "allow ptrace")
    doctor = lab.call(["./deny", SCICASE, "doctor"])
    assert (doctor.returncode, b"FAILED  audit" in doctor.stdout) == (1, True)


def test_forbidden_user_namespaces(lab):
    lab.cli("exec", "echo", "ran")
    script = f"echo 0 > /proc/sys/user/max_user_namespaces; {SCICASE} repeat e1 --backend namespace"
    done = lab.call(["unshare", "-Ur", "sh", "-ec", script])
    assert_message(done, 125, "forbids user namespaces", "user.max_user_namespaces")
    assert len(lab.json("list")) == 1


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"\xef\xbb\xbf#!/bin/bash\n", b"byte-order mark"),
        (b"#!/usr/bin/env python3\r\n", b"Windows line endings"),
    ],
)
def test_a_script_saved_on_windows_is_not_run_by_the_wrong_interpreter(lab, start, cause):
    (lab.work / "script").write_bytes(start + b"true\n")
    (lab.work / "script").chmod(0o755)
    done = lab.cli("exec", "./script")
    assert (done.returncode in (126, 127), cause in done.stderr) == (True, True)
