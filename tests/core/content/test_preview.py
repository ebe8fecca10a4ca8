import pytest

from scicase.content.dispatch import preview

ROWS = (("site", "depth"), ("Zürich", "1,5"))


def of(name, data):
    return preview(
        name, len(data), [data[start : start + 999] for start in range(0, len(data), 999)]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'site,depth\nZürich,"1,5"\n',
        "site;depth\r\nZürich;1,5\r\n;\r\n",
        "sep=;\r\nsite;depth\r\nZürich;1,5",
        "site\tdepth\rZürich\t1,5\r",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    assert of(b"a.CSV", text.encode(encoding)).rows == ROWS


def test_what_is_cut_or_not_shown_says_so():
    assert "Only the start" in of(b"a.txt", "é".encode() * 100_000).note
    assert "first rows" in of(b"a.csv", b"1,2\n" * 300).note
    assert "binary" in of(b"a.rds", bytes(range(256))).note
    assert "empty" in of(b"a", b"").note
