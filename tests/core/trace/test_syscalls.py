import platform
import re
import struct
import subprocess

import pytest

from scicase.trace.linux.seccomp import build_filter
from scicase.trace.linux.syscalls import ABIS_BY_MACHINE, FOREIGN_ABI, SYSCALLS, traced_calls

ALLOW, TRACE, ERRNO = 0x7FFF0000, 0x7FF00000, 0x50000
HEADERS = {0: "asm/unistd_64.h", 1: "asm/unistd_32.h", 2: "asm-generic/unistd.h"}


def numbers_in(header):
    wanted = ["-D__ARCH_WANT_NEW_STAT", "-D__ARCH_WANT_RENAMEAT"]
    text = subprocess.check_output(
        ["gcc", "-dM", "-E", *wanted, "-include", header, "-xc", "/dev/null"]
    )
    macros = dict(re.findall(r"#define (__NR\w+) (\w+)", text.decode()))
    return {n[5:]: int(macros.get(v, v)) for n, v in macros.items() if n.startswith("__NR_")}


@pytest.mark.parametrize("column", HEADERS if platform.machine() == "x86_64" else [2])
def test_numbers_agree_with_the_kernels_headers(column):
    known = numbers_in(HEADERS[column])
    newest = known["syscalls"] if "syscalls" in known else max(known.values()) + 1
    ours = {c.name: n for c in SYSCALLS if (n := c.numbers[column]) is not None and n < newest}
    assert ours == {name: known.get(name) for name in ours}
    lacking = [c.name for c in SYSCALLS if c.numbers[column] is None and c.name in known]
    assert lacking in ([], ["fanotify_mark"])  # On i386 its arguments are laid out otherwise.


def decide(program, arch, number, *arguments, caller=0):
    """Runs the filter as the kernel would, so that every machine's can be tried here."""
    data = struct.pack("<IIQ6Q", number, arch, caller, *arguments, *[0] * (6 - len(arguments)))
    steps, at, value = list(struct.iter_unpack("HBBI", program)), 0, 0
    x = 0
    while True:
        code, yes, no, k = steps[at]
        at += 1
        if code == 0x06:
            return k
        if code == 0x20:
            value = struct.unpack_from("<I", data, k)[0]
        elif code == 0x05:
            at += k
        elif code == 0x07:
            x = value
        elif code == 0x1C:
            value = (value - x) % 2**32
        else:
            holds = {0x15: value == k, 0x1D: value == x, 0x35: value >= k, 0x45: value & k}
            at += yes if holds[code] else no


@pytest.mark.parametrize("machine", ABIS_BY_MACHINE)
def test_filter_stops_the_tables_calls_and_no_others(machine):
    program = build_filter(machine)
    for abi in ABIS_BY_MACHINE[machine]:
        expected = dict.fromkeys(range(500), ALLOW)
        for tag, (call_abi, number, call) in traced_calls(machine).items():
            if call_abi is abi and not call.commands:
                expected[number] = TRACE | tag
        expected[425] = ERRNO | 38
        assert {n: decide(program, abi.audit_arch, n, *[1] * 6) for n in expected} == expected
    assert decide(program, 0x40000028, 5) == TRACE | FOREIGN_ABI


def test_fstat_and_send_do_not_stop():
    program, arch = build_filter("x86_64"), ABIS_BY_MACHINE["x86_64"][0].audit_arch
    libc = 0x7F12_3450_0000
    assert decide(program, arch, 262, 3, libc + 0xA0000, 1, 0x1000, caller=libc) == ALLOW
    assert decide(program, arch, 262, 2**64 - 100, libc + 8, 1, 0x1000, caller=libc) != ALLOW
    for name in (libc - 8, libc + 0x200000, libc + 2**32):
        assert decide(program, arch, 262, 3, name, 1, 0x1000, caller=libc) != ALLOW
    assert decide(program, arch, 44, 3, 1, 1, 0, 0) == ALLOW
    assert decide(program, arch, 44, 3, 1, 1, 0, 1 << 32) != ALLOW


def test_fcntl_stops_only_for_locks_and_leases():
    program, arch = build_filter("x86_64"), ABIS_BY_MACHINE["x86_64"][0].audit_arch
    stopped = [n for n in range(1040) if decide(program, arch, 72, 3, n) != ALLOW]
    assert stopped == [5, 6, 7, 12, 13, 14, 36, 37, 38, 1024, 1025]
