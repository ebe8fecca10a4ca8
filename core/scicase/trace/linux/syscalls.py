"""The one table of system calls. The seccomp filter and the dispatch are both built from it."""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

AT_FDCWD = 0xFFFFFF9C  # -100, as the low half of a register.
AT_SYMLINK_NOFOLLOW = 0x100
AT_SYMLINK_FOLLOW = 0x400
AT_EMPTY_PATH = 0x1000
IN_DONT_FOLLOW = 0x02000000
X32_BIT = 0x40000000

FOREIGN_ABI = 0xFFFF
"""Reported, in place of a tag, for a call of an ABI that the table lacks."""


class Abi(NamedTuple):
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
    SOCKETCALL = auto()
    SIGNAL = auto()
    TRACE = auto()
    CHANGE_VIEW = auto()
    REFUSE = auto()
    GETCWD = auto()
    GET_ADDRESS = auto()
    SEND_MESSAGE = auto()
    GET_MESSAGE = auto()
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
"""What the redirect back end calls itself on x86-64: the argument that is filled, and how far."""

DIVERTED = 0x5C1CA5E
"""In the unused high half of an open's flags: it needs ptrace's stops after all."""


class Name(NamedTuple):
    """Which arguments name a file. Without `path`, the descriptor in `folder` is the file."""

    folder: int | None
    path: int | None
    follow: bool = True
    flags: int | None = None
    toggle: int = 0  # The bit in `flags` that reverses `follow`.


class Call(NamedTuple):
    name: str
    numbers: tuple[int | None, int | None, int | None]  # x86-64, i386, aarch64.
    effect: Effect
    names: tuple[Name, ...] = ()
    detail: int | None = None  # The argument with the effect's flags, argv, length or address.
    may_be_fstat: bool = False  # Spared the stop with AT_EMPTY_PATH and a real descriptor.
    skip_if_null: int | None = None
    ids: str = ""  # Which arguments are a user's id or a group's; for a query, which it asks for.

    def is_noticed(self, redirecting: bool) -> bool:
        """Whether it can mostly do without a second stop, and without a change of registers."""
        if redirecting:
            return self.effect is Effect.OPEN or self.name in BY_PROXY
        return self.effect in (Effect.OPEN, Effect.LOOK, Effect.READ_XATTRS, Effect.EXEC)

    def is_spared(self, args: Sequence[int]) -> bool:
        """Whether it names nothing after all, in which case the filter mostly lets it pass."""
        if self.may_be_fstat:
            flags = args[self.names[0].flags or 0]
            return args[0] & 0xFFFFFFFF != AT_FDCWD and bool(flags & AT_EMPTY_PATH)
        return self.skip_if_null is not None and not args[self.skip_if_null]


Row: TypeAlias = tuple[Abi, int, Call]


def _at(flags: int) -> tuple[Name]:
    return (Name(0, 1, True, flags, AT_SYMLINK_NOFOLLOW),)


_PATH = (Name(None, 0),)
_LINK = (Name(None, 0, follow=False),)
_AT = (Name(0, 1),)
_AT_LINK = (Name(0, 1, follow=False),)
_FD = (Name(0, None),)
_TWO = (*_LINK, Name(None, 1, follow=False))
_SECOND_AT = Name(2, 3, follow=False)
_E = Effect

CALLS = (
    Call("openat", (257, 295, 56), _E.OPEN, _AT, 2),
    # glibc spells fstat as one of the next three with AT_EMPTY_PATH.
    Call("newfstatat", (262, None, 79), _E.LOOK, _at(3), may_be_fstat=True),
    Call("fstatat64", (None, 300, None), _E.LOOK, _at(3), may_be_fstat=True),
    Call("statx", (332, 383, 291), _E.LOOK, _at(2), may_be_fstat=True),
    Call("open", (2, 5, None), _E.OPEN, _PATH, 1),
    Call("openat2", (437, 437, 437), _E.OPEN_HOW, _AT, 2),
    Call("creat", (85, 8, None), _E.CREAT, _PATH),
    Call("stat", (4, 106, None), _E.LOOK, _PATH),
    Call("lstat", (6, 107, None), _E.LOOK, _LINK),
    Call("oldstat", (None, 18, None), _E.LOOK, _PATH),
    Call("oldlstat", (None, 84, None), _E.LOOK, _LINK),
    Call("stat64", (None, 195, None), _E.LOOK, _PATH),
    Call("lstat64", (None, 196, None), _E.LOOK, _LINK),
    Call("access", (21, 33, None), _E.LOOK, _PATH),
    Call("faccessat", (269, 307, 48), _E.LOOK, _AT),
    Call("faccessat2", (439, 439, 439), _E.LOOK, _at(3)),
    Call("readlink", (89, 85, None), _E.LOOK, _LINK),
    Call("readlinkat", (267, 305, 78), _E.LOOK, _AT_LINK),
    Call("statfs", (137, 99, 43), _E.LOOK, _PATH),
    Call("statfs64", (None, 268, None), _E.LOOK, _PATH),
    Call("inotify_add_watch", (254, 292, 27), _E.LOOK, (Name(None, 1, True, 2, IN_DONT_FOLLOW),)),
    Call("fanotify_mark", (301, None, 263), _E.LOOK, (Name(3, 4),)),
    Call("name_to_handle_at", (303, 341, 264), _E.LOOK, (Name(0, 1, False, 4, AT_SYMLINK_FOLLOW),)),
    Call("file_getattr", (468, 468, 468), _E.LOOK, _at(4)),
    Call("getxattr", (191, 229, 8), _E.READ_XATTRS, _PATH),
    Call("lgetxattr", (192, 230, 9), _E.READ_XATTRS, _LINK),
    Call("fgetxattr", (193, 231, 10), _E.READ_XATTRS, _FD),
    Call("listxattr", (194, 232, 11), _E.READ_XATTRS, _PATH),
    Call("llistxattr", (195, 233, 12), _E.READ_XATTRS, _LINK),
    Call("flistxattr", (196, 234, 13), _E.READ_XATTRS, _FD),
    Call("getxattrat", (464, 464, 464), _E.READ_XATTRS, _at(2)),
    Call("listxattrat", (465, 465, 465), _E.READ_XATTRS, _at(2)),
    Call("getdents64", (217, 220, 61), _E.LIST, _FD),
    Call("getdents", (78, 141, None), _E.LIST, _FD),
    Call("readdir", (None, 89, None), _E.LIST, _FD),
    Call("chdir", (80, 12, 49), _E.CHDIR, _PATH),
    Call("fchdir", (81, 133, 50), _E.CHDIR, _FD),
    Call("execve", (59, 11, 221), _E.EXEC, _PATH, 1),
    Call("execveat", (322, 358, 281), _E.EXEC, _at(4), 2),
    Call("mkdir", (83, 39, None), _E.MAKE, _LINK),
    Call("mkdirat", (258, 296, 34), _E.MAKE, _AT_LINK),
    Call("mknod", (133, 14, None), _E.MAKE, _LINK),
    Call("mknodat", (259, 297, 33), _E.MAKE, _AT_LINK),
    Call("symlink", (88, 83, None), _E.MAKE, (Name(None, 1, follow=False),)),
    Call("symlinkat", (266, 304, 36), _E.MAKE, (Name(1, 2, follow=False),)),
    Call("unlink", (87, 10, None), _E.REMOVE, _LINK),
    Call("unlinkat", (263, 301, 35), _E.REMOVE, _AT_LINK),
    Call("rmdir", (84, 40, None), _E.REMOVE, _LINK),
    Call("rename", (82, 38, None), _E.RENAME, _TWO),
    Call("renameat", (264, 302, 38), _E.RENAME, (*_AT_LINK, _SECOND_AT)),
    Call("renameat2", (316, 353, 276), _E.RENAME, (*_AT_LINK, _SECOND_AT), 4),
    Call("link", (86, 9, None), _E.LINK, _TWO),
    Call("linkat", (265, 303, 37), _E.LINK, (Name(0, 1, False, 4, AT_SYMLINK_FOLLOW), _SECOND_AT)),
    Call("truncate", (76, 92, 45), _E.TRUNCATE, _PATH, 1),
    Call("truncate64", (None, 193, None), _E.TRUNCATE, _PATH),
    Call("ftruncate", (77, 93, 46), _E.TRUNCATE, _FD, 1),
    Call("ftruncate64", (None, 194, None), _E.TRUNCATE, _FD),
    Call("chmod", (90, 15, None), _E.SET_ATTRIBUTES, _PATH),
    Call("fchmod", (91, 94, 52), _E.SET_ATTRIBUTES, _FD),
    Call("fchmodat", (268, 306, 53), _E.SET_ATTRIBUTES, _AT),
    Call("fchmodat2", (452, 452, 452), _E.SET_ATTRIBUTES, _at(3)),
    Call("chown", (92, 182, None), _E.SET_ATTRIBUTES, _PATH, ids=" ug"),
    Call("lchown", (94, 16, None), _E.SET_ATTRIBUTES, _LINK, ids=" ug"),
    Call("fchown", (93, 95, 55), _E.SET_ATTRIBUTES, _FD, ids=" ug"),
    Call("chown32", (None, 212, None), _E.SET_ATTRIBUTES, _PATH, ids=" ug"),
    Call("lchown32", (None, 198, None), _E.SET_ATTRIBUTES, _LINK, ids=" ug"),
    Call("fchown32", (None, 207, None), _E.SET_ATTRIBUTES, _FD, ids=" ug"),
    Call("fchownat", (260, 298, 54), _E.SET_ATTRIBUTES, _at(4), ids="  ug"),
    Call("utime", (132, 30, None), _E.SET_ATTRIBUTES, _PATH),
    Call("utimes", (235, 271, None), _E.SET_ATTRIBUTES, _PATH),
    Call("futimesat", (261, 299, None), _E.SET_ATTRIBUTES, _AT),
    Call("utimensat", (280, 320, 88), _E.SET_ATTRIBUTES, _at(3)),
    Call("utimensat_time64", (None, 412, None), _E.SET_ATTRIBUTES, _at(3)),
    Call("setxattr", (188, 226, 5), _E.SET_ATTRIBUTES, _PATH),
    Call("lsetxattr", (189, 227, 6), _E.SET_ATTRIBUTES, _LINK),
    Call("fsetxattr", (190, 228, 7), _E.SET_ATTRIBUTES, _FD),
    Call("setxattrat", (463, 463, 463), _E.SET_ATTRIBUTES, _at(2)),
    Call("removexattr", (197, 235, 14), _E.SET_ATTRIBUTES, _PATH),
    Call("lremovexattr", (198, 236, 15), _E.SET_ATTRIBUTES, _LINK),
    Call("fremovexattr", (199, 237, 16), _E.SET_ATTRIBUTES, _FD),
    Call("removexattrat", (466, 466, 466), _E.SET_ATTRIBUTES, _at(2)),
    Call("file_setattr", (469, 469, 469), _E.SET_ATTRIBUTES, _at(4)),
    Call("bind", (49, 361, 200), _E.BIND, detail=1),
    Call("connect", (42, 362, 203), _E.CONNECT, detail=1),
    Call("sendto", (44, 369, 206), _E.CONNECT, detail=4, skip_if_null=4),
    Call("socketcall", (None, 102, None), _E.SOCKETCALL),
    Call("kill", (62, 37, 129), _E.SIGNAL),
    Call("ptrace", (101, 26, 117), _E.TRACE),
    Call("chroot", (161, 61, 51), _E.CHANGE_VIEW),
    Call("pivot_root", (155, 217, 41), _E.CHANGE_VIEW),
    Call("mount", (165, 21, 40), _E.CHANGE_VIEW),
    Call("umount2", (166, 52, 39), _E.CHANGE_VIEW),
    Call("move_mount", (429, 429, 429), _E.CHANGE_VIEW),
    Call("setns", (308, 346, 268), _E.CHANGE_VIEW),
    Call("open_by_handle_at", (304, 342, 265), _E.CHANGE_VIEW),
    # A ring opens files without any call. On ENOSYS, programs fall back to plain calls.
    Call("io_uring_setup", (425, 425, 425), _E.REFUSE),
    Call("getcwd", (79, 183, 17), _E.GETCWD),
    Call("getsockname", (51, 367, 204), _E.GET_ADDRESS, detail=1),
    Call("getpeername", (52, 368, 205), _E.GET_ADDRESS, detail=1),
    Call("accept", (43, None, 202), _E.GET_ADDRESS, detail=1, skip_if_null=1),
    Call("accept4", (288, 364, 242), _E.GET_ADDRESS, detail=1, skip_if_null=1),
    Call("recvfrom", (45, 371, 207), _E.GET_ADDRESS, detail=4, skip_if_null=4),
    Call("sendmsg", (46, 370, 211), _E.SEND_MESSAGE),
    Call("recvmsg", (47, 372, 212), _E.GET_MESSAGE),
    Call("uname", (63, 122, 160), _E.UNAME),
    Call("fstat", (5, 108, 80), _E.FSTAT),
    Call("fstat64", (None, 197, None), _E.FSTAT),
    Call("getuid", (102, 24, 174), _E.GET_ID, ids="u"),
    Call("getuid32", (None, 199, None), _E.GET_ID, ids="u"),
    Call("geteuid", (107, 49, 175), _E.GET_ID, ids="u"),
    Call("geteuid32", (None, 201, None), _E.GET_ID, ids="u"),
    Call("getgid", (104, 47, 176), _E.GET_ID, ids="g"),
    Call("getgid32", (None, 200, None), _E.GET_ID, ids="g"),
    Call("getegid", (108, 50, 177), _E.GET_ID, ids="g"),
    Call("getegid32", (None, 202, None), _E.GET_ID, ids="g"),
    Call("getresuid", (118, 165, 148), _E.GET_IDS, ids="u"),
    Call("getresuid32", (None, 209, None), _E.GET_IDS, ids="u"),
    Call("getresgid", (120, 171, 150), _E.GET_IDS, ids="g"),
    Call("getresgid32", (None, 211, None), _E.GET_IDS, ids="g"),
    Call("setuid", (105, 23, 146), _E.SET_IDS, ids="u"),
    Call("setuid32", (None, 213, None), _E.SET_IDS, ids="u"),
    Call("setgid", (106, 46, 144), _E.SET_IDS, ids="g"),
    Call("setgid32", (None, 214, None), _E.SET_IDS, ids="g"),
    Call("setreuid", (113, 70, 145), _E.SET_IDS, ids="uu"),
    Call("setreuid32", (None, 203, None), _E.SET_IDS, ids="uu"),
    Call("setregid", (114, 71, 143), _E.SET_IDS, ids="gg"),
    Call("setregid32", (None, 204, None), _E.SET_IDS, ids="gg"),
    Call("setresuid", (117, 164, 147), _E.SET_IDS, ids="uuu"),
    Call("setresuid32", (None, 208, None), _E.SET_IDS, ids="uuu"),
    Call("setresgid", (119, 170, 149), _E.SET_IDS, ids="ggg"),
    Call("setresgid32", (None, 210, None), _E.SET_IDS, ids="ggg"),
)

_BY_NAME = {call.name: call for call in CALLS}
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
    }.items()
}
"""What i386's socketcall stands for, by its first argument."""


def traced_calls(machine: str, more: Collection[Effect] = ()) -> dict[int, Row]:
    """Every call that exists on this machine, with its ABI and number, by the filter's tag for it.

    No tag can be mistaken for an exit status, which takes its place if a stopped task is killed:
    in a status, one of the two bytes is zero.
    """
    present = [
        (abi, number, call)
        for abi in ABIS_BY_MACHINE[machine]
        for call in CALLS
        if (number := call.numbers[abi.column]) is not None
        and (call.effect.value < _FIRST_UNRECORDED.value or call.effect in more)
    ]
    return {0x101 + 2 * position: row for position, row in enumerate(present)}
