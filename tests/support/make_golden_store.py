"""Makes a small store with every kind of record and fact, to pin a new format.

The last run uses what format 2 added.

unshare -Urmu python -m tests.support.make_golden_store FOLDER
"""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

import scicase

# Without a C library, so that the container is this one small file.
PROGRAM = r"""
static long call(long n, long a, long b, long c) {
    long r;
    __asm__ volatile("syscall" : "=a"(r) : "a"(n), "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
    return r;
}
static char data[1 << 20];
static void append(char *name, char *text, long size) {
    long file = call(2, (long)name, 02101, 0644);
    call(1, file, (long)text, size);
    call(3, file, 0, 0);
}
void _start(void) {
#ifdef CHECKER
    call(73, call(2, (long)".dvc/config", 0, 0), 2, 0);
    call(4, (long)"table", (long)data, 0);
    call(60, 0, 0, 0);
#endif
    long size = call(0, call(2, (long)"table", 0, 0), (long)data, sizeof data);
    call(2, (long)"sparse", 0, 0);
    append("log", data, 100);
    if (call(57, 0, 0, 0) == 0) {
        append("log", data + size - 100, 100);
        call(60, 0, 0, 0);
    }
    call(61, -1, 0, 0);
    call(1, 1, (long)"done\n", 5);
    call(60, 0, 0, 0);
}
"""
TABLE = b"".join(b"%d,%d\n" % (n % 7, n % 11) for n in range(140_000))


def compile_as(path, *defines):
    flags = ["-static", "-nostdlib", "-s", "-Os", "-fno-stack-protector", "-Wl,--build-id=none"]
    subprocess.run(
        ["gcc", *flags, *defines, "-xc", "-", "-o", path], input=PROGRAM.encode(), check=True
    )


def fill(home, work):
    compile_as(work / "program")
    compile_as(work / "checker", "-DCHECKER")
    (work / ".dvc").mkdir()
    (work / ".dvc/config").write_text("[core]\n")
    (work / "table").write_bytes(TABLE)
    (work / "paper.txt").write_text("A paper.\n")
    with open(work / "sparse", "wb") as file:
        file.seek(1 << 20)
        file.write(b"after the hole")
    unit = scicase.create("study", home=home)
    first = unit.audit(["./program"], cwd=work, env={"SEED": "1"})
    unit.remove(unit.repeat(first))
    scicase.gc(home=home)  # What follows is told by facts on top of its snapshot.
    unit.repeat(first, give={"table": TABLE[::-1]}).annotate("log", note="reversed")
    unit.remove(unit.repeat(first))
    unit.audit(["./checker"], cwd=work, env={})
    first.annotate(note="naïve")
    unit.annotate(title="A study")
    unit.attach(work / "paper.txt")
    scicase.remove(scicase.create("gone", home=home).name, home=home)


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    socket.sethostname("golden")
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/tmp"], check=True)
    os.mkdir("/tmp/study")
    fill("/tmp/home", Path("/tmp/study"))
    with sqlite3.connect("/tmp/home/store/catalogue.sqlite", isolation_level=None) as database:
        database.executescript("DELETE FROM known_files; VACUUM")
    passing = shutil.ignore_patterns("*.lock", "reserve", "scratch", "writers")
    shutil.copytree("/tmp/home/store", target, ignore=passing)
