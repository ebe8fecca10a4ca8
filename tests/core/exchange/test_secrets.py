import gzip
import io
import tarfile
import zipfile

import pytest

import scicase
from scicase.exchange.secrets import is_secret_path, is_secret_variable
from tests.support.archives import FIRST_LINE, Archive

CANARY = "canary-7f3a9c1e5b"


def unpacked(data):
    """Everything in it, at any depth."""
    if data.startswith(FIRST_LINE):
        return Archive(data).unpacked()
    if data.startswith(b"\x1f\x8b"):
        return unpacked(gzip.decompress(data))
    if data.startswith(b"PK\x03\x04"):
        zipped = zipfile.ZipFile(io.BytesIO(data))
        return b"".join(unpacked(zipped.read(name)) for name in zipped.namelist())
    if data[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(data)) as tar:
            return b"".join(unpacked(tar.extractfile(m).read()) for m in tar if m.isfile())
    return data


@pytest.fixture
def secretive(lab):
    lab.shell(f"""mkdir ~/.ssh ~/dotfiles; echo {CANARY}-key > ~/.ssh/id_ed25519; echo DB_PASSWORD={CANARY}-db > .env
    echo password {CANARY}-rc > ~/dotfiles/rc; ln -s dotfiles/rc ~/.netrc; seq 3 > in""")
    lab.env |= {"API_TOKEN": CANARY, "HEADER": f"Bearer {CANARY}", "SEED": "4"}
    lab.audit(
        "set -a; . ./.env; cp ~/.ssh/id_ed25519 ../copy; wc -l ~/.netrc; sort in > out; echo ${#API_TOKEN}"
    )
    return lab


@pytest.mark.parametrize("format", ["sciunit", "oci", "ro-crate"])
def test_a_canary_is_in_no_export(secretive, format):
    lab, file = secretive, secretive.top / "out.zip"
    lab.unit.extract("e1", only=["sort"])
    lab.unit.repeat("e1", env={"API_TOKEN": f"{CANARY}-given-later-and-long-enough-to-be-cut"})
    withheld = lab.unit.export(file, format=format)
    everything = unpacked(file.read_bytes())
    assert b"SEED=4" in everything
    assert b"canary" not in everything
    assert (withheld.variables, withheld.warnings) == (("API_TOKEN", "DB_PASSWORD", "HEADER"), ())
    assert [path.removeprefix(f"{lab.top}/") for path in withheld.files] == [
        "copy",
        "user/.ssh/id_ed25519",
        "user/dotfiles/rc",
        "work/.env",
    ]
    lab.unit.export(file, format=format, allow=["API_TOKEN"])
    assert f"API_TOKEN={CANARY}".encode() in unpacked(file.read_bytes())


def test_a_repeat_says_what_it_lacks_and_takes_it(secretive):
    lab, home = secretive, secretive.top / "other"
    lab.unit.export(lab.top / "x.sciunit", allow=[f"{lab.top}/user"])
    unit = scicase.open(lab.top / "x.sciunit", home=home)
    with pytest.raises(
        scicase.IncompleteContainerError, match=r"\.env: it was withheld(.|\n)*--give"
    ):
        unit.repeat("e1")
    partly = unit.repeat("e1", give={".env": b"DB_PASSWORD=mine\n"})
    assert partly.verdict == "unknown"
    assert "was shared without $API_TOKEN" in partly.warnings[0]
    whole = unit.repeat(
        "e1",
        give={".env": b"\n"},
        env={"API_TOKEN": "x" * len(CANARY), "HEADER": "", "DB_PASSWORD": ""},
    )
    assert (whole.verdict, whole.warnings) == ("reproducible", ())
    assert unit.repeat("e1", only=["sort"]).verdict == "repeatable"


def test_the_review_warns_of_each_other_place(lab):
    lab.env["API_TOKEN"] = CANARY
    lab.audit("/bin/echo $API_TOKEN; (seq 30000; echo $API_TOKEN) > log")
    done = lab.cli("export", "--dry-run")
    assert b"  $API_TOKEN\n" in done.stderr
    assert (
        b"also in the command line of /bin/echo, the standard output and log of e1" in done.stderr
    )
    assert CANARY.encode() not in done.stderr
    assert lab.json("export", "--dry-run", "--allow", "API_TOKEN") == {
        "variables": [],
        "files": [],
        "warnings": [],
    }
    assert [path.name for path in lab.work.iterdir()] == ["log"]


def test_what_looks_like_a_credential():
    secret = """GITHUB_TOKEN=a AWS_SECRET_ACCESS_KEY=b PGPASSWORD=c MYSQL_PWD=d apiKey=0123456789abcdef OPENAI_API_KEY=0123456789abcdef API_KEY=abc
    DATABASE_URL=postgres://me:pw@host/db X=ghp_0123456789abcdefghij smtp_pass=e"""
    plain = """PWD=/home OLDPWD=/home GIT_AUTHOR_NAME=me SSH_AUTH_SOCK=/tmp/s XAUTHORITY=/x TOKENIZERS_PARALLELISM=x MAX_TOKENS=200
    SORT_KEY=station KEYBOARD=us TOKEN_FILE=/run/t USE_AUTH=false URL=https://example.org:80/a@b PATH=/opt/sk-learn-1234567890123456"""
    for words, expected in ((secret, True), (plain, False)):
        assert [
            w for w in words.split() if is_secret_variable(*w.encode().split(b"=", 1)) != expected
        ] == []
    assert all(
        map(is_secret_path, [b"/h/.aws/config", b"/p/.env.local", b"/h/.Renviron", b"/etc/shadow"])
    )
    assert not any(
        map(
            is_secret_path,
            [b"/p/.env/bin/python", b"/p/.env.example", b"/usr/bin/env", b"/p/secrets.py"],
        )
    )
