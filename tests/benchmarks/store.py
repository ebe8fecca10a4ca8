"""What a small change to a large input costs, and the memory that a huge one takes.

python -m tests.benchmarks.store
"""

import os
import tempfile
import time

import scicase
from tests.benchmarks.measuring import measure
from tests.support.lab import SCICASE, Lab


def added_by_one_byte(lab):
    lab.shell("head -c 200000000 /dev/urandom > data")
    lab.audit("cksum data")
    before = scicase.disk_usage(home=lab.home).stored
    lab.shell("(printf x; cat data) > new; mv new data")
    lab.audit("cksum data")
    return scicase.disk_usage(home=lab.home).stored - before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as top:
        lab = Lab(top)
        print(f"a byte in front of 200 MB adds {added_by_one_byte(lab) / 1e3:.0f} kB")
        lab.shell("head -c 5000000000 /dev/urandom > data")
        time.sleep(1)
        env = lab.env | {"SCICASE_HOME": str(lab.home)}
        for words in ("exec cksum data", "repeat e3 --check", "cat e3 data", "check"):
            cost = measure([SCICASE, *words.split()], lab.work, env)
            print(f"5 GB, {words}: {cost.seconds:.0f} s, {cost.peak_bytes / 1e6:.0f} MB")
            if words.startswith("exec"):
                os.unlink(lab.work / "data")
