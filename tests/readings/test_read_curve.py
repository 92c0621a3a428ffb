"""The reader gives the clean file's readings, or names the line and the cause."""

import numpy as np
import pytest

from fpde._readings import _text

ROWS = [("0.5", "0.012"), ("1.25", "1.234"), ("20", "-0.5"), ("1500.5", "3e-2")]
TABLE = np.array(ROWS, dtype=float)


def text(delimiter=",", mark=".", rows=ROWS, header=("time", "c (µg/L)"), end="\n"):
    lines = [header] * bool(header) + [[cell.replace(".", mark) for cell in row] for row in rows]
    return "".join(delimiter.join(line) + end for line in lines)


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


def test_readings_below_detection_keep_their_limit(read):
    readings = read("t;c\n1;ND\n2;< 0,05\n3;0,2\n4;7,5\n5;>100\n6;0,03\n7;<LOD\n")
    assert readings.values.tolist() == [0.03, 0.05, 0.2, 7.5, 0.03, 0.03]
    assert readings.below_detection.tolist() == [True, True, False, False, False, True]
    assert readings.left_out == {"above the range": [6]}
    assert "counted 3 rows as below detection (lines 2, 3, 8)" in readings.notes


@pytest.mark.parametrize(
    "code", ["-999.9", "-9999", "-99.99", "-6999", "9999", "-1e+30", "-99", "-1"]
)
def test_missing_value_codes_are_left_out_and_named(read, code):
    readings = read(f"t,c\n1,-0.2\n2,{code}\n3,40\n4,7\n")
    assert readings.values.tolist() == [-0.2, 40, 7]
    assert readings.left_out == {f"with the missing-value code {code}": [3]}


def test_a_reading_that_resembles_a_code_is_kept(read):
    assert read("t,c\n1,420\n2,999\n3,1300\n4,99.99\n").values.tolist() == [420, 999, 1300, 99.99]
    assert read("t,c\n1,0\n2,-1\n3,13\n4,2\n").values.tolist() == [0, -1, 13, 2]


def test_all_the_causes_come_in_one_message_that_suggests_no_counter(read):
    rows = [
        f"{k},{site},0{3 + k % 12 // 6}/06/2024 {10 + k % 6}:00,{c},{12 + k / 7:.2f}"
        for k, (site, c) in enumerate((s, c) for s in "AB" for c in (1, 3, 9, 7, 5, 4) * 2)
    ]
    content = "\n".join(["Record,Site,Time,EC,Temp", *rows])
    with pytest.raises(ValueError, match="4 things need settling") as caught:
        read(content)
    for option in ("--columns 3 4", "--injected-at", "--date-order dmy or mdy", "--where Site=A"):
        assert option in str(caught.value)
    assert "Record" not in str(caught.value)
    options = {"columns": ("time", "EC"), "where": {"site": "a"}}
    readings = read(content, injected_at="2024-06-03 09:00", time_unit="h", **options)
    assert readings.times.tolist() == [1, 2, 3, 4, 5, 6, 25, 26, 27, 28, 29, 30]


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        (None, "1," * 60_000, "100,000 characters in one line"),
        (None, "1,2\n" + "1," * 2000, "1,000 columns"),
        (None, "1 2\n3 4\n" + "1 " * 2000, "1,000 columns"),
        (None, "\n" * (_text.MOST_LINES + 1), "5,000,000 lines"),
        ("MOST_BYTES", "1,2\n" * 30, "100 bytes"),
    ],
    ids=["line", "columns", "aligned columns", "lines", "bytes"],
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, content, message):
    if limit:
        monkeypatch.setattr(f"fpde._readings._read.{limit}", 100)
    with pytest.raises(ValueError, match=f"more than {message}"):
        read(content)


def test_a_long_record_is_read_to_its_last_row(read):
    times = np.arange(1, 12_001)
    rows = [f"{t},{t % 97 / 8}" for t in times]
    rows[7777] = "7778,"
    readings = read("\n".join(["time,c", *rows]))
    np.testing.assert_array_equal(readings.values, np.delete(times % 97 / 8, 7777))
    assert readings.left_out == {"with no reading": [7779]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": (0, 1)}, "counted from 1"),
        ({"columns": ("time", 1)}, "two different columns"),
        ({"columns": (1, "dye")}, "no column 'dye', only 1 .'time'. and 2"),
        ({"columns": (1, 7)}, "no column 7"),
        ({"where": {"time": "x"}}, "no row has 'x'"),
        ({"where": "station=S1"}, "--where takes"),
        ({"sheet": "A"}, "is for workbooks"),
        ({"time_unit": "week"}, "time_unit must be one of"),
        ({"injected_at": "noon"}, "--injected-at takes"),
        ({"injected_at": "25:00"}, "--injected-at takes"),
        ({"injected_at": "2024-02-30 09:00"}, "--injected-at takes"),
        ({"injected_at": "09:30"}, "the times are plain numbers"),
    ],
)
def test_wrong_options_are_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(text(), **options)


@pytest.mark.parametrize("mark", ".,")
def test_decimals_of_any_length_are_read_to_the_last_bit(read, mark):
    random = np.random.default_rng(5)
    sizes = random.normal(size=3000) * 10.0 ** random.integers(-4, 2, 3000)
    cells = [f"{x:.{k}f}" for x, k in zip(sizes, random.integers(4, 18, 3000), strict=True)]
    rows = [f"{t};{cell.replace('.', mark)}" for t, cell in enumerate(cells, 1)]
    assert read("\n".join(["time;c", *rows])).values.tolist() == list(map(float, cells))
