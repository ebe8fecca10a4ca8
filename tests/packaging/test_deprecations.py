"""A deprecated call fails the tests if our code makes it, in whichever process."""

import subprocess
import sys
import warnings

import pytest

from scicase.subprocesses import python_command

OURS = ["scicase", "scicase.store.catalogue", "scicase_app.cli.main"]
OTHERS = ["networkx.utils", "scicase_plugin"]


def warn_from(module):
    """Code that warns as if that module had made a deprecated call."""
    return (
        f"import warnings; warnings.warn_explicit('old', DeprecationWarning, 'f.py', 1, {module!r})"
    )


@pytest.mark.parametrize("module", OURS + OTHERS)
def test_in_the_process_of_the_tests(module):
    with warnings.catch_warnings(record=True) as shown:
        if module in OURS:
            with pytest.raises(DeprecationWarning):
                exec(warn_from(module))
        else:
            exec(warn_from(module))
    assert len(shown) == (module in OTHERS)


@pytest.mark.parametrize("module", OURS + OTHERS)
def test_in_a_command_and_in_a_helper(lab, module, monkeypatch):
    code = f"import scicase; {warn_from(module)}"
    command = lab.call([sys.executable, "-c", code])

    (lab.work / "helper.py").write_text(f"def main(): {code}")
    monkeypatch.syspath_prepend(lab.work)
    helper = subprocess.run(python_command("helper"), capture_output=True)

    for done in (command, helper):
        failed = done.returncode != 0 and b"DeprecationWarning: old" in done.stderr
        assert failed if module in OURS else done.returncode == 0, done.stderr
