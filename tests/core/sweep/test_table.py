import pytest

from scicase import UsageError
from scicase.sweep.table import read_points

POINTS = (("RATE", "1"), [("0.5", "Zürich"), ("1234.25", "007")])


def read(tmp_path, data, decimal=None):
    (tmp_path / "t.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    axes, rows = read_points(str(tmp_path / "t.csv"), decimal)
    return tuple(axis.key for axis in axes), rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "text",
    [
        "env:RATE,arg:1,Notes\n0.5,Zürich\n1234.25,007",
        'RATE, arg 1\r\n0.5, "Zürich"\r\n"1,234.25","=""007"""\r\n,\r\n',
        "$RATE;$1\r\n0,5;Zürich\r\n1.234,25;007\r\n",
        "sep=;\r\nRATE;arg1\r\n0,5;Zürich\r\n1234,25;007\r\n",
        "Points;;\r\nFor the paper, second try;;\r\n;;\r\n;RATE;arg:1\r\n;0,5;Zürich\r\n;1234,25;007\r\n",
        "Points\rRATE\targ:1\r0,5\tZürich\r\r1234,25\t007\r",
    ],
)
def test_a_table_gives_the_same_points_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text.encode(encoding)) == POINTS


@pytest.mark.parametrize(
    "text", ["env:RATE\n0,5\n2\n", "Rates\n\nenv:RATE\n0.5\n2\n", "RATE\n0.5\n2\n"]
)
def test_one_column(tmp_path, text):
    assert read(tmp_path, text) == (("RATE",), [("0.5",), ("2",)])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "is empty"),
        (b"PK\x03\x04\0\0", "a workbook"),
        ("A,B\n", "no row follows"),
        ("A;B\n1,234;x\n", "line 2: it is not clear what the comma in 1,234"),
        ("A;B\n0,5;1.234\n", "the point in 1.234"),
        ('A,B\n"1,2",x\n', "--decimal"),
        ("A,B\n0,5,x\n", "line 2: 'x', in column 3, is under no heading"),
        ("A,B\n1,2\nTotal,\n", "line 3: B has no value"),
        ("A,B\n1,#DIV/0!\n", "only #DIV/0!"),
        ('A,B\n1,"x\n2,y\n', "quotes"),
        ("A,B\n1,Zürich\n".encode("cp1252"), "not UTF-8"),
        ("learning rate,method\nlow,fast\nhigh,slow\n", "line 1: 'learning rate' names no"),
        ("env:A,Remarks\n1,good\n", "what 'Remarks' is"),
        ("1,2\n3,4\n", "line 1: '1' names no"),
        ("Points\nSEED\n1\n2\n", "which row is the heading"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(tmp_path, data, words):
    with pytest.raises(UsageError) as caught:
        read(tmp_path, data)
    assert words in str(caught.value)


def test_the_user_can_say_what_a_comma_is(tmp_path):
    assert read(tmp_path, 'A,B\n"1,234",x\n', "comma")[1] == [("1.234", "x")]
    assert read(tmp_path, 'A,B\n"1,234",x\n', "point")[1] == [("1,234", "x")]
