import io

import pytest
from PIL import Image

from scicase.content.dispatch import contrast, preview
from scicase.plugins import Content, Tolerance


def of(name, a, b, *tolerance):
    a, b = (data.encode() if isinstance(data, str) else data for data in (a, b))
    return contrast(Content(name, len(a), [a]), Content(name, len(b), [b]), Tolerance(*tolerance))


def test_text_has_a_diff_and_its_levenshtein_similarity():
    found = of("a.txt", "same\nkitten\n", "same\nsitting\n")
    assert found.lines == ("@@ -1,2 +1,2 @@", " same", "-kitten", "+sitting")
    assert found.similarity == pytest.approx(1 - 3 / 13)
    assert "line endings" in of("a.txt", "a\nb\n", "a\r\nb\r\n").summary
    assert of("a.txt", "a\n", "\x1b[2J\n").lines[-1] == "+\\x1b[2J"


def test_a_long_text_is_compared_by_lines():
    lines = [f"{n}\n" for n in range(100_000)]
    found = of("a.txt", "".join(lines), "".join([*lines[:5], "x\n", *lines[6:]]))
    assert ("by lines: 99.9%" in found.summary, found.lines[4:6]) == (True, ("-5", "+x"))


@pytest.mark.parametrize(
    ("tolerance", "rows"), [((), [1, 2, 3]), ((0.01,), [2, 3]), ((0, 1e-6), [1, 3]), ((1, 9), [3])]
)
def test_numbers_in_a_table_are_equal_within_a_tolerance(tolerance, rows):
    found = of(
        "a.csv", "k,v\na,100\nb,1e-9\nc,x\nd,1\n", "k,v\na,100.5\nb,3e-9\nc,y\nd,1.0\n", *tolerance
    )
    assert [(cell.row, cell.column) for cell in found.cells] == [(row, "v") for row in rows]


def test_long_ids_are_not_rounded():
    assert of("a.csv", "id\n9007199254740993\n", "id\n9007199254740992\n").cells


@pytest.mark.parametrize(
    "saved",
    [
        "site;depth\r\nZürich;1,5\r\nBern;1.234,25\r\n".encode("utf-8-sig"),
        "Depths\t\r\n\t\r\nsite\tdepth\r\nZürich\t1.5\r\nBern\t1234.25\r\n".encode("utf-16"),
        'depth,site\n1.5,Zürich\n"1,234.25",Bern\n'.encode("cp1252"),
    ],
)
def test_a_table_agrees_with_itself_however_it_was_saved(saved):
    found = of("a.csv", "site,depth\nZürich,1.5\nBern,1234.25\n", saved)
    assert (found.cells, found.similarity) == ((), 1)


def test_rows_and_columns_that_were_put_in_shift_nothing():
    found = of("a.csv", "k,v\na,1\nc,3\n", "k,w,v\na,0,1\nb,0,2\nc,0,3\n")
    assert {(c.row, c.column) for c in found.cells} == {
        (1, "w"),
        (3, "w"),
        (2, "k"),
        (2, "v"),
        (2, "w"),
    }
    assert "Only the second has column w" in found.summary


def test_one_column_keeps_its_decimal_commas():
    assert preview(b"a.csv", 14, [b"depth\n1,5\n2,5\n"]).rows == (("depth",), ("1,5",), ("2,5",))


def test_pictures_come_side_by_side_with_a_count_of_pixels():
    def png(colour):
        image, buffer = Image.new("RGB", (4, 5), "white"), io.BytesIO()
        image.putpixel((1, 1), colour)
        image.save(buffer, "PNG")
        return buffer.getvalue()

    found = of("a.png", png((0, 0, 0)), png((0, 0, 1)))
    assert (found.summary[:14], len(found.images)) == ("1 of 20 pixels", 2)
    assert "cannot both be read" in of("a.png", png((0, 0, 0)), png((0, 0, 1))[:40]).summary
    assert of("a.rds", b"\0\1", b"\0\2").kind == "none"
