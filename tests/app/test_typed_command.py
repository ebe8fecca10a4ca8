import pytest

from scicase import UsageError
from scicase_app.parsing.command_line import parse_command


def test_a_plain_command_runs_by_itself():
    assert parse_command(""" ./run.sh 'a | b' "c > d" --n=3 """) == [
        "./run.sh",
        "a | b",
        "c > d",
        "--n=3",
    ]


@pytest.mark.parametrize(
    "text", ["a | b", "a > f", "a *.csv", 'a "$HOME"', "N=1 a", "a ~/f", "a; b"]
)
def test_shell_syntax_goes_to_the_shell(text):
    assert parse_command(text) == ["sh", "-c", text]


@pytest.mark.parametrize("text", ["", "  ", "echo 'open"])
def test_what_cannot_run_is_refused(text):
    with pytest.raises(UsageError):
        parse_command(text)
