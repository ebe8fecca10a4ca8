import csv
import io

import pytest
from PIL import Image

import scicase

DRAW = """echo "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 4 3'><rect width='4' height='3' fill='$C'/></svg>" > a.svg"""


def test_a_sweep_is_laid_out_both_ways_and_exported(lab):
    first = lab.audit(
        f"{DRAW}; printf 'n,c\\n%s,%s\\n' $N $C > t.csv; head -c 9 /dev/zero > z; echo $N"
    )
    lab.unit.sweep(first, env={"N": [10, 9], "C": ["red", "blue"]})
    by_outputs = lab.unit.sheet()
    assert by_outputs.columns == ("a.svg", "t.csv", "/dev/stdout")
    assert [row[1:] for row in by_outputs.rows] == [
        (n, c) for n in ("9", "10") for c in ("blue", "red")
    ]
    crossed = lab.unit.sheet("e1", rows="C", columns="N", files="*.csv")
    assert (crossed.rows, crossed.columns) == ((("blue",), ("red",)), ("N=9", "N=10"))
    assert crossed.cells[1][0].preview.rows == (("n", "c"), ("9", "red"))
    colours = {c for _, c in Image.open(io.BytesIO(by_outputs.export("png"))).getcolors(1 << 20)}
    assert {(255, 0, 0), (0, 0, 255)} <= colours
    assert by_outputs.export("html").count(b"data:image/svg+xml") == 4
    assert [entry.change for entry in lab.unit.log()][1:] == ["4 points over N and C"]
    with pytest.raises(scicase.NotFoundError, match="was not swept"):
        lab.unit.sheet(rows="M")


def test_users_text_stays_text(lab):
    values = ["-1.5", "<script>x</script>", "=1+1", "@SUM(A1)"]
    lab.unit.sweep(lab.audit('echo "$X" > "=<b>.txt"; test "$X" != -1.5'), env={"X": values})
    lab.cli("sheet", "-o", "s.csv").check_returncode()
    rows = list(csv.reader(io.StringIO((lab.work / "s.csv").read_text("utf-8-sig"))))
    assert [row[1] for row in rows] == ["X", "-1.5", "<script>x</script>", "'=1+1", "'@SUM(A1)"]
    assert (rows[0][2], rows[3][2], "failed with status 1" in rows[1][2]) == (
        "'=<b>.txt",
        "'=1+1",
        True,
    )
    page = lab.unit.sheet().export("html")
    assert (b"<script" in page, b"<b>" in page, b"&lt;script&gt;" in page) == (False, False, True)
