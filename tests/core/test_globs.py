import pytest

from scicase.globs import Globs


@pytest.mark.parametrize(
    ("pattern", "path", "matches"),
    [
        ("*.log", "/data/w[1]/deep/a.log", True),
        ("*.log", "/var/a.log", True),
        ("raw", "/data/w[1]/raw/x/y", True),
        ("raw/", "/data/w[1]/a/raw/y", True),
        ("data", "/data/w[1]/f", False),
        ("out/*.csv", "/data/w[1]/out/a.csv", True),
        ("./out/*.csv", "/data/w[1]/out/sub/a.csv", False),
        ("out/**/*.csv", "/data/w[1]/out/a.csv", True),
        ("out/**/*.csv", "/data/w[1]/out/x/y/a.csv", True),
        ("../shared", "/data/shared/f", True),
        ("/usr/share", "/usr/shared", False),
    ],
)
def test_matching(pattern, path, matches):
    assert Globs([pattern.encode()], b"/data/w[1]")(path.encode()) is matches
