"""A later Scicase, made by editing a copy of today's as docs/store.md prescribes."""

import shutil
import sys
from pathlib import Path

import scicase
from scicase.formats import FORMAT

NEXT = FORMAT + 1
_AFTER_HEAD = "\n\n    @property\n    def is_repeat"


class Future:
    """Its runs have a `label`, if $LABEL is set where they are made."""

    def __init__(self, folder, is_marked=True):
        """Without `is_marked`, its author forgot the format number."""
        self._package = Path(folder) / "scicase"
        shutil.copytree(Path(scicase.__file__).parent, self._package)
        hint = f"Annotated[str, AddedIn({NEXT})]" if is_marked else "str"
        self.edit("record.py", _AFTER_HEAD, f'\n    label: {hint} = ""{_AFTER_HEAD}')
        self.edit(
            "record.py",
            "import os\n",
            "import os\nfrom typing import Annotated\nfrom scicase.formats import AddedIn\n",
        )
        self.edit(
            "recording/run_writer.py",
            "author=author(),",
            'author=author(), label=os.environ.get("LABEL", ""),',
        )
        if is_marked:
            self.edit("formats.py", f"\nFORMAT = {FORMAT}\n", f"\nFORMAT = {NEXT}\n")
        self.command = Path(folder) / "scicase-next"
        self.command.write_text(
            f"#!{sys.executable}\nimport sys\nsys.path.insert(0, {str(folder)!r})\n"
            "from scicase_app.cli.main import main\nmain()\n"
        )
        self.command.chmod(0o755)

    def edit(self, name, old, new):
        text = (self._package / name).read_text()
        assert text.count(old) == 1, (name, old)
        (self._package / name).write_text(text.replace(old, new))

    def cli(self, lab, *words, label="", env=None):
        done = lab.call([self.command, *words], env={"LABEL": label} | (env or {}))
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        return done
