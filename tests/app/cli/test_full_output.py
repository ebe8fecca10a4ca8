"""Output that cannot be written is a failure with a message."""

import pytest


@pytest.mark.slow
def test_verbs_report_a_full_standard_output(lab):
    lab.audit("echo hello")
    for words in ("cat e1 /dev/stdout", "list", "show e1 --json", "graph e1", "log", "--help"):
        with open("/dev/full", "wb") as full:
            done = lab.cli(*words.split(), stdout=full)
        assert done.returncode == 1, words
        assert b"Cannot write to standard output: No space" in done.stderr
