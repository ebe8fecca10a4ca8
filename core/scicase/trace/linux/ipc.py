"""Asks the kernel whether System V objects, POSIX queues and named semaphores exist."""

import ctypes
import errno
import os

from scicase import libc
from scicase.trace.linux import disk
from scicase.trace.linux.syscalls import native_number

NAMED_SEMAPHORE = b"/dev/shm/sem."
_IPC_STAT = 2
_STATUS_SIZE = 256  # Room for each family's struct.


def key_name(family: str, key: int) -> bytes:
    """Name a System V object by its family, "shm", "sem" or "msg", and its key."""
    return f"{family}:{key:#010x}".encode()


def id_name(family: str, number: int) -> bytes:
    """Name a System V object by its id, as one must if it has no key."""
    return f"{family}:id:{number}".encode()


def queue_name(name: bytes) -> bytes:
    """Name a POSIX message queue."""
    return b"mq:" + name


def exists(name: bytes) -> bool:
    """Whether there is an object of this name now. One that is denied to us counts."""
    if name.startswith(NAMED_SEMAPHORE):
        return disk.lstat_or_none(name) is not None
    family, _, rest = os.fsdecode(name).partition(":")
    try:
        if family == "mq":
            os.close(libc.syscall(native_number("mq_open"), os.fsencode(rest), os.O_RDONLY, 0, 0))
        elif rest.startswith("id:"):
            status = ctypes.create_string_buffer(_STATUS_SIZE)
            command = (0, _IPC_STAT) if family == "sem" else (_IPC_STAT,)
            number = int(rest.removeprefix("id:"))
            libc.syscall(native_number(f"{family}ctl"), number, *command, ctypes.addressof(status))
        else:
            libc.syscall(native_number(f"{family}get"), int(rest, 16), 0, 0)
    except OSError as error:
        return error.errno == errno.EACCES
    except (KeyError, ValueError):
        return True  # A name from a damaged record, whose step had better run.
    return True
