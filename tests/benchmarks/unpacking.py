"""Unpacks e1's container, runs a command plainly, and removes the tree: a floor for repeats.

python unpacking.py COMMAND…
"""

import os
import subprocess
import sys

from scicase.record import Container
from scicase.repeat.rootfs import TreeBuilder
from scicase.store.scratch import scratch_folder
from scicase.store.store import Store

if __name__ == "__main__":
    store = Store()
    (run,) = store.runs(store.catalogue.units()[0].uuid, 1)
    with scratch_folder(store.layout, "unpacking") as scratch:
        container = store.reader.record(Container, run.head.container)
        TreeBuilder(store.reader, os.fsencode(scratch), {}).build(container, lambda: None)
        status = subprocess.call(sys.argv[1:])
    sys.exit(status)
