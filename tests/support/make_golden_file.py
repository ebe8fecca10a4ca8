"""Exports the golden store. Only for a new format: python -m tests.support.make_golden_file FILE"""

import shutil
import sys
import tempfile
from pathlib import Path

import scicase
from scicase.formats import FORMAT

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        golden = Path(__file__).parents[1] / f"core/store/golden/format-{FORMAT}"
        shutil.copytree(golden, f"{home}/store")
        scicase.units(home=home)[0].export(sys.argv[1])
