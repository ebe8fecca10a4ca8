"""Runs the command line with a fault at its Nth write to the store: faulty.py kill|fail N WORDS…

It exits with 99 if there were fewer writes.
"""

import contextlib
import errno
import os
import signal
import sys
from itertools import count

from scicase.store.catalogue import Catalogue
from scicase.store.packs import PackWriter
from scicase_app.cli.main import main

NOT_REACHED = 99


def inject(mode, wanted):
    numbers, reached = count(1), []

    def step():
        if next(numbers) == wanted:
            reached.append(True)
            if mode == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.EIO, os.strerror(errno.EIO))

    def before(owner, name):
        real = getattr(owner, name)
        setattr(owner, name, lambda *args, **options: step() or real(*args, **options))

    transaction = Catalogue.transaction

    @contextlib.contextmanager
    def faulty_transaction(self, *kind):
        with transaction(self, *kind):
            yield
            step()  # Just before it commits.
        if mode == "kill":
            step()

    for name in ("fsync", "unlink", "replace", "posix_fallocate"):
        before(os, name)
    for name in ("append", "flush"):
        before(PackWriter, name)
    Catalogue.transaction = faulty_transaction
    return reached


if __name__ == "__main__":
    reached = inject(sys.argv.pop(1), int(sys.argv.pop(1)))
    try:
        main()
    finally:
        if not reached:
            os._exit(NOT_REACHED)
