"""The one table of system calls. The seccomp filter and the dispatch are both built from it."""

import os
from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

AT_FDCWD = 0xFFFFFF9C  # -100, as the low half of a register.
AT_SYMLINK_NOFOLLOW = 0x100
AT_SYMLINK_FOLLOW = 0x400
AT_EMPTY_PATH = 0x1000
IN_DONT_FOLLOW = 0x02000000
X32_BIT = 0x40000000

LEASE_COMMANDS = (1024, 1025)
_LOCK_COMMANDS = (5, 6, 7, 12, 13, 14, 36, 37, 38, *LEASE_COMMANDS)
"""fcntl's F_GETLK, F_SETLK and F_SETLKW; their 64-bit and their OFD forms; and leases."""

FOREIGN_ABI = 0xFFFF
"""Reported, in place of a tag, for a call of an ABI that the table lacks."""


class Abi(NamedTuple):
    """One calling convention. `column` is its position in `Syscall.numbers`."""

    name: str
    audit_arch: int
    word_size: int
    column: int
    seccomp_call: int


X86_64 = Abi("x86_64", 0xC000003E, 8, 0, 317)
I386 = Abi("i386", 0x40000003, 4, 1, 354)
AARCH64 = Abi("aarch64", 0xC00000B7, 8, 2, 277)

ABIS_BY_MACHINE = {"x86_64": (X86_64, I386), "aarch64": (AARCH64,)}
"""The native ABI comes first."""


class Effect(Enum):
    """What a call does, which picks its handler in the model and in the redirect back end."""

    LOOK = auto()
    READ_XATTRS = auto()
    OPEN = auto()
    OPEN_HOW = auto()
    CREAT = auto()
    LIST = auto()
    CHDIR = auto()
    EXEC = auto()
    MAKE = auto()
    REMOVE = auto()
    RENAME = auto()
    LINK = auto()
    TRUNCATE = auto()
    SET_ATTRIBUTES = auto()
    BIND = auto()
    CONNECT = auto()
    SEND_MESSAGE = auto()
    ACCEPT = auto()
    RECEIVE = auto()
    GET_MESSAGE = auto()
    SOCKETCALL = auto()
    LOCK = auto()
    IPC = auto()
    SIGNAL = auto()
    WATCH = auto()
    TRACE = auto()
    CHANGE_VIEW = auto()
    REFUSE = auto()
    GETCWD = auto()
    GET_ADDRESS = auto()
    UNAME = auto()
    GET_ID = auto()
    GET_IDS = auto()
    SET_IDS = auto()
    FSTAT = auto()


_FIRST_UNRECORDED = Effect.GETCWD
"""From here on, a call stops only if the redirect back end asks for it."""


BY_PROXY = {
    **dict.fromkeys(("access", "faccessat", "faccessat2", "readlink", "readlinkat"), (0, 0)),
    "stat": (1, 144),
    "lstat": (1, 144),
    "newfstatat": (2, 144),
    "statx": (4, 256),
}
"""The calls that the redirect back end makes in a task's place on x86-64.

Each has the position of the argument whose buffer it fills, and that buffer's size.
"""

DIVERTED = 0x5C1CA5E
"""A mark in the unused high half of an open's flags, for which the filter gives ptrace stops."""


class PathArg(NamedTuple):
    """Which arguments name a file. Without `path`, the descriptor in `folder` is the file."""

    folder: int | None
    path: int | None
    follow: bool = True
    flags: int | None = None
    toggle: int = 0  # The bit in `flags` that reverses `follow`.


class Syscall(NamedTuple):
    """One row of the table: a call, its numbers, its effect, and which arguments matter."""

    name: str
    numbers: tuple[int | None, int | None, int | None]  # x86-64, i386, aarch64.
    effect: Effect
    path_args: tuple[PathArg, ...] = ()
    detail: int | None = None  # The argument with the effect's flags, argv, length or address.
    may_be_fstat: bool = False  # As it is with AT_EMPTY_PATH, a real descriptor and no name.
    skip_if_null: int | None = None
    commands: tuple[int, ...] = ()  # If any, it stops only with one of these as second argument.
    ids: str = ""  # Which arguments are a user's id or a group's; for a query, which it asks for.

    def uses_unotify(self, redirecting: bool) -> bool:
        """Whether it stops by user notification where the kernel has that.

        Such a call mostly needs neither a second stop nor a change of registers.
        """
        if redirecting:
            return self.effect is Effect.OPEN or self.name in BY_PROXY
        return self.effect in (Effect.OPEN, Effect.LOOK, Effect.READ_XATTRS, Effect.EXEC)

    def is_spared(self, args: Sequence[int]) -> bool:
        """Whether these arguments make the call of no interest, as when `sendto` is a `send`."""
        if self.commands:
            return args[1] & 0xFFFFFFFF not in self.commands
        return self.skip_if_null is not None and not args[self.skip_if_null]


Row: TypeAlias = tuple[Abi, int, Syscall]


def _at(flags: int) -> tuple[PathArg]:
    return (PathArg(0, 1, True, flags, AT_SYMLINK_NOFOLLOW),)


_PATH = (PathArg(None, 0),)
_LINK = (PathArg(None, 0, follow=False),)
_AT = (PathArg(0, 1),)
_AT_LINK = (PathArg(0, 1, follow=False),)
_FD = (PathArg(0, None),)
_TWO = (*_LINK, PathArg(None, 1, follow=False))
_SECOND_AT = PathArg(2, 3, follow=False)
_E = Effect

SYSCALLS = (
    Syscall("openat", (257, 295, 56), _E.OPEN, _AT, 2),
    # glibc spells fstat as one of the next three with AT_EMPTY_PATH.
    Syscall("newfstatat", (262, None, 79), _E.LOOK, _at(3), may_be_fstat=True),
    Syscall("fstatat64", (None, 300, None), _E.LOOK, _at(3), may_be_fstat=True),
    Syscall("statx", (332, 383, 291), _E.LOOK, _at(2), may_be_fstat=True),
    Syscall("open", (2, 5, None), _E.OPEN, _PATH, 1),
    Syscall("openat2", (437, 437, 437), _E.OPEN_HOW, _AT, 2),
    Syscall("creat", (85, 8, None), _E.CREAT, _PATH),
    Syscall("stat", (4, 106, None), _E.LOOK, _PATH),
    Syscall("lstat", (6, 107, None), _E.LOOK, _LINK),
    Syscall("oldstat", (None, 18, None), _E.LOOK, _PATH),
    Syscall("oldlstat", (None, 84, None), _E.LOOK, _LINK),
    Syscall("stat64", (None, 195, None), _E.LOOK, _PATH),
    Syscall("lstat64", (None, 196, None), _E.LOOK, _LINK),
    Syscall("access", (21, 33, None), _E.LOOK, _PATH),
    Syscall("faccessat", (269, 307, 48), _E.LOOK, _AT),
    Syscall("faccessat2", (439, 439, 439), _E.LOOK, _at(3)),
    Syscall("readlink", (89, 85, None), _E.LOOK, _LINK),
    Syscall("readlinkat", (267, 305, 78), _E.LOOK, _AT_LINK),
    Syscall("statfs", (137, 99, 43), _E.LOOK, _PATH),
    Syscall("statfs64", (None, 268, None), _E.LOOK, _PATH),
    Syscall(
        "inotify_add_watch", (254, 292, 27), _E.LOOK, (PathArg(None, 1, True, 2, IN_DONT_FOLLOW),)
    ),
    Syscall("fanotify_mark", (301, None, 263), _E.LOOK, (PathArg(3, 4),)),
    Syscall(
        "name_to_handle_at", (303, 341, 264), _E.LOOK, (PathArg(0, 1, False, 4, AT_SYMLINK_FOLLOW),)
    ),
    Syscall("file_getattr", (468, 468, 468), _E.LOOK, _at(4)),
    Syscall("getxattr", (191, 229, 8), _E.READ_XATTRS, _PATH),
    Syscall("lgetxattr", (192, 230, 9), _E.READ_XATTRS, _LINK),
    Syscall("fgetxattr", (193, 231, 10), _E.READ_XATTRS, _FD),
    Syscall("listxattr", (194, 232, 11), _E.READ_XATTRS, _PATH),
    Syscall("llistxattr", (195, 233, 12), _E.READ_XATTRS, _LINK),
    Syscall("flistxattr", (196, 234, 13), _E.READ_XATTRS, _FD),
    Syscall("getxattrat", (464, 464, 464), _E.READ_XATTRS, _at(2)),
    Syscall("listxattrat", (465, 465, 465), _E.READ_XATTRS, _at(2)),
    Syscall("getdents64", (217, 220, 61), _E.LIST, _FD),
    Syscall("getdents", (78, 141, None), _E.LIST, _FD),
    Syscall("readdir", (None, 89, None), _E.LIST, _FD),
    Syscall("chdir", (80, 12, 49), _E.CHDIR, _PATH),
    Syscall("fchdir", (81, 133, 50), _E.CHDIR, _FD),
    Syscall("execve", (59, 11, 221), _E.EXEC, _PATH, 1),
    Syscall("execveat", (322, 358, 281), _E.EXEC, _at(4), 2),
    Syscall("mkdir", (83, 39, None), _E.MAKE, _LINK),
    Syscall("mkdirat", (258, 296, 34), _E.MAKE, _AT_LINK),
    Syscall("mknod", (133, 14, None), _E.MAKE, _LINK),
    Syscall("mknodat", (259, 297, 33), _E.MAKE, _AT_LINK),
    Syscall("symlink", (88, 83, None), _E.MAKE, (PathArg(None, 1, follow=False),)),
    Syscall("symlinkat", (266, 304, 36), _E.MAKE, (PathArg(1, 2, follow=False),)),
    Syscall("unlink", (87, 10, None), _E.REMOVE, _LINK),
    Syscall("unlinkat", (263, 301, 35), _E.REMOVE, _AT_LINK),
    Syscall("rmdir", (84, 40, None), _E.REMOVE, _LINK),
    Syscall("rename", (82, 38, None), _E.RENAME, _TWO),
    Syscall("renameat", (264, 302, 38), _E.RENAME, (*_AT_LINK, _SECOND_AT)),
    Syscall("renameat2", (316, 353, 276), _E.RENAME, (*_AT_LINK, _SECOND_AT), 4),
    Syscall("link", (86, 9, None), _E.LINK, _TWO),
    Syscall(
        "linkat", (265, 303, 37), _E.LINK, (PathArg(0, 1, False, 4, AT_SYMLINK_FOLLOW), _SECOND_AT)
    ),
    Syscall("truncate", (76, 92, 45), _E.TRUNCATE, _PATH, 1),
    Syscall("truncate64", (None, 193, None), _E.TRUNCATE, _PATH),
    Syscall("ftruncate", (77, 93, 46), _E.TRUNCATE, _FD, 1),
    Syscall("ftruncate64", (None, 194, None), _E.TRUNCATE, _FD),
    Syscall("chmod", (90, 15, None), _E.SET_ATTRIBUTES, _PATH),
    Syscall("fchmod", (91, 94, 52), _E.SET_ATTRIBUTES, _FD),
    Syscall("fchmodat", (268, 306, 53), _E.SET_ATTRIBUTES, _AT),
    Syscall("fchmodat2", (452, 452, 452), _E.SET_ATTRIBUTES, _at(3)),
    Syscall("chown", (92, 182, None), _E.SET_ATTRIBUTES, _PATH, ids=" ug"),
    Syscall("lchown", (94, 16, None), _E.SET_ATTRIBUTES, _LINK, ids=" ug"),
    Syscall("fchown", (93, 95, 55), _E.SET_ATTRIBUTES, _FD, ids=" ug"),
    Syscall("chown32", (None, 212, None), _E.SET_ATTRIBUTES, _PATH, ids=" ug"),
    Syscall("lchown32", (None, 198, None), _E.SET_ATTRIBUTES, _LINK, ids=" ug"),
    Syscall("fchown32", (None, 207, None), _E.SET_ATTRIBUTES, _FD, ids=" ug"),
    Syscall("fchownat", (260, 298, 54), _E.SET_ATTRIBUTES, _at(4), ids="  ug"),
    Syscall("utime", (132, 30, None), _E.SET_ATTRIBUTES, _PATH),
    Syscall("utimes", (235, 271, None), _E.SET_ATTRIBUTES, _PATH),
    Syscall("futimesat", (261, 299, None), _E.SET_ATTRIBUTES, _AT),
    Syscall("utimensat", (280, 320, 88), _E.SET_ATTRIBUTES, _at(3)),
    Syscall("utimensat_time64", (None, 412, None), _E.SET_ATTRIBUTES, _at(3)),
    Syscall("setxattr", (188, 226, 5), _E.SET_ATTRIBUTES, _PATH),
    Syscall("lsetxattr", (189, 227, 6), _E.SET_ATTRIBUTES, _LINK),
    Syscall("fsetxattr", (190, 228, 7), _E.SET_ATTRIBUTES, _FD),
    Syscall("setxattrat", (463, 463, 463), _E.SET_ATTRIBUTES, _at(2)),
    Syscall("removexattr", (197, 235, 14), _E.SET_ATTRIBUTES, _PATH),
    Syscall("lremovexattr", (198, 236, 15), _E.SET_ATTRIBUTES, _LINK),
    Syscall("fremovexattr", (199, 237, 16), _E.SET_ATTRIBUTES, _FD),
    Syscall("removexattrat", (466, 466, 466), _E.SET_ATTRIBUTES, _at(2)),
    Syscall("file_setattr", (469, 469, 469), _E.SET_ATTRIBUTES, _at(4)),
    Syscall("bind", (49, 361, 200), _E.BIND, detail=1),
    Syscall("connect", (42, 362, 203), _E.CONNECT, detail=1),
    Syscall("sendto", (44, 369, 206), _E.CONNECT, detail=4, skip_if_null=4),
    Syscall("sendmsg", (46, 370, 211), _E.SEND_MESSAGE),
    Syscall("accept", (43, None, 202), _E.ACCEPT, detail=1),
    Syscall("accept4", (288, 364, 242), _E.ACCEPT, detail=1),
    Syscall("recvfrom", (45, 371, 207), _E.RECEIVE, detail=4),
    Syscall("recvmsg", (47, 372, 212), _E.GET_MESSAGE),
    Syscall("recvmmsg", (299, 337, 243), _E.GET_MESSAGE),
    Syscall("recvmmsg_time64", (None, 417, None), _E.GET_MESSAGE),
    Syscall("socketcall", (None, 102, None), _E.SOCKETCALL),
    Syscall("flock", (73, 143, 32), _E.LOCK),
    Syscall("fcntl", (72, 55, 25), _E.LOCK, commands=_LOCK_COMMANDS),
    Syscall("fcntl64", (None, 221, None), _E.LOCK, commands=_LOCK_COMMANDS),
    Syscall("shmget", (29, 395, 194), _E.IPC),
    Syscall("shmat", (30, 397, 196), _E.IPC),
    Syscall("shmctl", (31, 396, 195), _E.IPC, detail=1),
    Syscall("semget", (64, 393, 190), _E.IPC),
    Syscall("semop", (65, None, 193), _E.IPC),
    Syscall("semtimedop", (220, None, 192), _E.IPC),
    Syscall("semtimedop_time64", (None, 420, None), _E.IPC),
    Syscall("semctl", (66, 394, 191), _E.IPC, detail=2),
    Syscall("msgget", (68, 399, 186), _E.IPC),
    Syscall("msgsnd", (69, 400, 189), _E.IPC),
    Syscall("msgrcv", (70, 401, 188), _E.IPC),
    Syscall("msgctl", (71, 402, 187), _E.IPC, detail=1),
    Syscall("mq_open", (240, 277, 180), _E.IPC),
    Syscall("mq_unlink", (241, 278, 181), _E.IPC),
    Syscall("ipc", (None, 117, None), _E.IPC),
    Syscall("kill", (62, 37, 129), _E.SIGNAL),
    Syscall("rt_sigqueueinfo", (129, 178, 138), _E.SIGNAL),
    Syscall("pidfd_open", (434, 434, 434), _E.WATCH),
    Syscall("getpgid", (121, 132, 155), _E.WATCH, skip_if_null=0),
    Syscall("getsid", (124, 147, 156), _E.WATCH, skip_if_null=0),
    Syscall("ptrace", (101, 26, 117), _E.TRACE),
    Syscall("chroot", (161, 61, 51), _E.CHANGE_VIEW),
    Syscall("pivot_root", (155, 217, 41), _E.CHANGE_VIEW),
    Syscall("mount", (165, 21, 40), _E.CHANGE_VIEW),
    Syscall("umount2", (166, 52, 39), _E.CHANGE_VIEW),
    Syscall("move_mount", (429, 429, 429), _E.CHANGE_VIEW),
    Syscall("setns", (308, 346, 268), _E.CHANGE_VIEW),
    Syscall("open_by_handle_at", (304, 342, 265), _E.CHANGE_VIEW),
    # A ring opens files without any call. On ENOSYS, programs fall back to plain calls.
    Syscall("io_uring_setup", (425, 425, 425), _E.REFUSE),
    Syscall("getcwd", (79, 183, 17), _E.GETCWD),
    Syscall("getsockname", (51, 367, 204), _E.GET_ADDRESS, detail=1),
    Syscall("getpeername", (52, 368, 205), _E.GET_ADDRESS, detail=1),
    Syscall("uname", (63, 122, 160), _E.UNAME),
    Syscall("fstat", (5, 108, 80), _E.FSTAT),
    Syscall("fstat64", (None, 197, None), _E.FSTAT),
    Syscall("getuid", (102, 24, 174), _E.GET_ID, ids="u"),
    Syscall("getuid32", (None, 199, None), _E.GET_ID, ids="u"),
    Syscall("geteuid", (107, 49, 175), _E.GET_ID, ids="u"),
    Syscall("geteuid32", (None, 201, None), _E.GET_ID, ids="u"),
    Syscall("getgid", (104, 47, 176), _E.GET_ID, ids="g"),
    Syscall("getgid32", (None, 200, None), _E.GET_ID, ids="g"),
    Syscall("getegid", (108, 50, 177), _E.GET_ID, ids="g"),
    Syscall("getegid32", (None, 202, None), _E.GET_ID, ids="g"),
    Syscall("getresuid", (118, 165, 148), _E.GET_IDS, ids="u"),
    Syscall("getresuid32", (None, 209, None), _E.GET_IDS, ids="u"),
    Syscall("getresgid", (120, 171, 150), _E.GET_IDS, ids="g"),
    Syscall("getresgid32", (None, 211, None), _E.GET_IDS, ids="g"),
    Syscall("setuid", (105, 23, 146), _E.SET_IDS, ids="u"),
    Syscall("setuid32", (None, 213, None), _E.SET_IDS, ids="u"),
    Syscall("setgid", (106, 46, 144), _E.SET_IDS, ids="g"),
    Syscall("setgid32", (None, 214, None), _E.SET_IDS, ids="g"),
    Syscall("setreuid", (113, 70, 145), _E.SET_IDS, ids="uu"),
    Syscall("setreuid32", (None, 203, None), _E.SET_IDS, ids="uu"),
    Syscall("setregid", (114, 71, 143), _E.SET_IDS, ids="gg"),
    Syscall("setregid32", (None, 204, None), _E.SET_IDS, ids="gg"),
    Syscall("setresuid", (117, 164, 147), _E.SET_IDS, ids="uuu"),
    Syscall("setresuid32", (None, 208, None), _E.SET_IDS, ids="uuu"),
    Syscall("setresgid", (119, 170, 149), _E.SET_IDS, ids="ggg"),
    Syscall("setresgid32", (None, 210, None), _E.SET_IDS, ids="ggg"),
)

_BY_NAME = {call.name: call for call in SYSCALLS}
SOCKETCALLS = {
    number: _BY_NAME[name]
    for number, name in {
        2: "bind",
        3: "connect",
        5: "accept",
        6: "getsockname",
        7: "getpeername",
        11: "sendto",
        12: "recvfrom",
        16: "sendmsg",
        17: "recvmsg",
        18: "accept4",
        19: "recvmmsg",
    }.items()
}
"""What i386's socketcall stands for, by its first argument."""

SOCKETCALL_RECV = 10
"""Like `recvfrom` without its last two arguments. No ABI has a call of its own for it."""

IPC_CALLS = {
    number: _BY_NAME[name]
    for number, name in {
        1: "semop",
        2: "semget",
        3: "semctl",
        4: "semtimedop",
        11: "msgsnd",
        12: "msgrcv",
        13: "msgget",
        14: "msgctl",
        21: "shmat",
        23: "shmget",
        24: "shmctl",
    }.items()
}
"""What i386's ipc stands for, by its first argument."""


def native_number(name: str) -> int:
    """Return the number by which the tracer itself makes one of the table's calls."""
    number = _BY_NAME[name].numbers[ABIS_BY_MACHINE[os.uname().machine][0].column]
    assert number is not None
    return number


def traced_calls(machine: str, extra_effects: Collection[Effect] = ()) -> dict[int, Row]:
    """Every call that exists on this machine, with its ABI and number, by the filter's tag for it.

    No tag can be mistaken for an exit status, which takes its place if a stopped task is killed:
    in a status, one of the two bytes is zero.
    """
    present = [
        (abi, number, call)
        for abi in ABIS_BY_MACHINE[machine]
        for call in SYSCALLS
        if (number := call.numbers[abi.column]) is not None
        and (call.effect.value < _FIRST_UNRECORDED.value or call.effect in extra_effects)
    ]
    return {0x101 + 2 * position: row for position, row in enumerate(present)}
