"""How much a stranger's file may hold, and how it is refused."""

from scicase.text import size

MOST_BYTES = 10**12
MOST_FILES = 10**7
MOST_RUNS = 10**5
LARGEST_RECORD = 2 * 10**9  # Each is read whole.


class MalformedError(Exception):
    """Its text completes "… cannot be opened: "."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise MalformedError(fault)


def check_amount(count: int, files: int = 0) -> None:
    require(count <= MOST_BYTES, f"it holds {size(count)}, and the limit is {size(MOST_BYTES)}")
    require(files <= MOST_FILES, f"it holds {files:,} files, and the limit is {MOST_FILES:,}")


def check_record_size(count: int) -> None:
    require(count <= LARGEST_RECORD, f"a part of it is larger than {size(LARGEST_RECORD)}")
