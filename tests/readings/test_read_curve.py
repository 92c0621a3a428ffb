"""The reader gives the clean file's readings, or names the line and the cause."""

import numpy as np
import pytest

from fpde._readings import read_curve

ROWS = [("0.5", "0.012"), ("1.25", "1.234"), ("20", "-0.5"), ("1500.5", "3e-2")]
TABLE = np.array(ROWS, dtype=float)


def text(delimiter=",", mark=".", rows=ROWS, header=("time", "c (µg/L)"), end="\n"):
    lines = [header] * bool(header) + [[cell.replace(".", mark) for cell in row] for row in rows]
    return "".join(delimiter.join(line) + end for line in lines)


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "curve.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curve(path, **options)

    return reader


SAME = {
    "clean": text(),
    "comma and space": text(", "),
    "semicolon": text(";"),
    "tab": text("\t"),
    "several tabs": text("\t\t"),
    "spaces": "  " + text("    "),
    "decimal commas": text(";", ","),
    "decimal commas and tabs": text("\t", ","),
    "decimal commas and spaces": text(" ", ","),
    "quoted decimal commas": text(rows=[[f'"{cell}"' for cell in row] for row in ROWS], mark=","),
    "thousands": text(";", ",").replace("1500", "1.500"),
    "thousands with a space": text(";", ",").replace("1500", "1\xa0500"),
    "typeset minus": text().replace("-", "\u2212"),
    "full-width digits": text().replace("1.25", "\uff11\uff0e\uff12\uff15"),
    "time named second": text(rows=[row[::-1] for row in ROWS], header=("c", "Time (h)")),
    "mark and no header": text(header=None).encode("utf-8-sig"),
    "utf-16": text("\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "code page": text().encode("cp1252"),
    "old mac": text(end="\r"),
    "titles": "Test 3, 1 May 2024\ndistance,3.1\n\n" + text(),
    "excel's hint": "sep=;\n" + text(";", ","),
    "comments": text().replace("20,", "# 19,7\n20,"),
    "blank rows": text(end="\n\n,\n"),
    "footer": text() + "mean,0.2\n",
    "header repeated": text() + text(),
    "notes": text().replace("1.234", "1.234,cloudy"),
    "empty first column": text(rows=[("", *row) for row in ROWS]),
    "unsorted": text(rows=[ROWS[k] for k in (2, 0, 3, 1)]),
    "repeated rows": text(rows=ROWS + ROWS[1:3]),
    "before the injection": text(rows=[("-2", "0.1"), ("0", "0"), *ROWS]),
    "gaps": text(
        rows=[*ROWS[:2], ("3", ""), ("4", "NaN"), ("5", "#N/A"), ("6", "-9999"), *ROWS[2:]]
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_gives_the_clean_readings(read, name):
    readings = read(SAME[name])
    np.testing.assert_array_equal(np.column_stack([readings.times, readings.values]), TABLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("t,c\n10:30,1\n10:45,2\n", "clock times.*line 2.*--injected-at"),
        (b"PK\x03\x04\0\0", "spreadsheet"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (text().encode("utf-16")[:-1], "damaged"),
        (text(mark=","), "--columns.*decimal marks"),
        (text().replace("1.234", "1,234"), "line 3 has three numbers"),
        (text().replace("0.012", "0.O12"), "line 2: '0.O12' is not a number"),
        (text().replace("0.012", "inf"), "line 2: 'inf' is not a number"),
        (text().replace("3e-2", "3e-2 mg"), "line 5: '3e-2 mg' is not a number"),
        (text().replace("3e-2", "3e999"), "line 5: '3e999' is too large"),
        ("t;c\n10;950\n20;1,200\n", "line 3: '1,200' could be 1200 or 1.2.*--decimal"),
        ("t;c\n10;950\n20;1.200\n", "line 3: '1.200' could be"),
        ("t\tc\n1.000\t0,5\n2.000\t0,7\n", "line 2: '1.000' could be"),
        ("t,a,b\n1,1.5,2\n2,2.5,7\n", r"column 2 \('a'\) or 3 \('b'\).*--columns 1 2"),
        (text().replace("\n0.5", "\nabout 0.5"), "line 2: 'about 0.5' is not a number"),
        ("0.1,1\n0.9,2\n0.3,3\n", "--columns 2 1"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_line_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"curve\.csv: .*{message}"):
        read(content)


def test_options_settle_an_ambiguous_file(read):
    content = "id;c;t\nA;950;10\nB;1,200;20\n"
    for decimal, values in ((".", [950, 1200]), (",", [950, 1.2])):
        readings = read(content, columns=(3, 2), decimal=decimal)
        assert (list(readings.times), list(readings.values)) == ([10, 20], values)
        assert readings.labels == ("t", "c")


def test_every_row_but_the_header_is_used_or_counted_and_replicates_are_kept(read):
    readings = read("Run 2\nt,c\n-1,0\n1,5\n\n2,\n1,5\n1,6\n3,4\n")
    assert (list(readings.times), list(readings.values)) == ([1, 1, 3], [5, 6, 4])
    assert readings.left_out == {
        "of text": [1],
        "at or before the injection": [3],
        "with no reading": [6],
        "repeating an earlier row": [7],
    }


@pytest.mark.parametrize("seed", range(20))
def test_random_numbers_survive_any_dialect(read, seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.1, 1, 30)) * 10.0 ** random.integers(-3, 6)
    values = random.normal(size=30) * 10.0 ** random.integers(-9, 6)
    delimiter, mark = [",.", ";.", ";,", "\t.", "\t,", " .", " ,"][seed % 7]
    rows = [(repr(float(times[k])), repr(float(values[k]))) for k in random.permutation(30)]
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    readings = read(text(delimiter, mark, rows).encode(encoding))
    np.testing.assert_array_equal([readings.times, readings.values], [times, values])
