"""Files as loggers and spreadsheets write them give their true readings, or name the cause."""

import json
from pathlib import Path

import numpy as np
import pytest

from fpde import read_curve

LOGGERS = Path(__file__).parents[1] / "data" / "curves" / "loggers"
RIGHT = json.loads((LOGGERS / "right.json").read_text(encoding="utf-8"))
# The cause of each refusal, and the options that settle it, if any do.
REFUSED = {
    "formula_uncached.xlsx": (r"column 3 \('conc'\) is empty.*formulas", None),
    "thousands_dot.txt": ("could be 1.102 or 1102", {"decimal": "comma"}),
    "mmss_typed.xlsx": ("header says minutes and seconds", None),
    "german_month.csv": ("Okt 2024 .* is not a time", None),
    "decimal_hours.csv": ("plain numbers", None),
    "shift_jis.csv": ("no column", {"columns": (1, 2)}),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_logger_s_file(name):
    options = RIGHT[name]["options"]
    if name in REFUSED:
        cause, remedy = REFUSED[name]
        with pytest.raises(ValueError, match=cause):
            read_curve(LOGGERS / name, **options)
        if remedy is None:
            return
        options = options | remedy
    curve = read_curve(LOGGERS / name, **options)
    np.testing.assert_allclose(curve.times, RIGHT[name]["times"], rtol=1e-12)
    assert curve.values.tolist() == RIGHT[name]["values"]


@pytest.mark.parametrize("name", ["sparse_wide.xlsx", "row1M.xlsx"])
def test_cells_that_are_only_formatted_are_no_rows(name):
    curve = read_curve(LOGGERS / name)
    assert (curve.times.tolist(), curve.left_out) == (list(range(1, 22)), {})


def test_a_logger_s_settings_name_no_column():
    curve = read_curve(LOGGERS / "solinst.lev", **RIGHT["solinst.lev"]["options"])
    assert curve.source == "the time from columns 1 and 2 and the concentration from column 3"


@pytest.mark.parametrize("name", ["Leitfähigkeit", "Concentración", "Концентрация"])
def test_a_name_keeps_its_letters_in_a_long_file(read, name):
    content = f"t;{name}\n" + "".join(f"{t};2,5\n" for t in range(1, 3000))
    encoding = "cp1251" if name.startswith("Конц") else "cp1252"
    assert read(content.encode(encoding)).labels == ("t", name)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date,Time", ["31-Dec,23:40", "1-Jan,00:10", "2-Jan,00:10"]),
        ("Date,Time", ["31/12,2340", "1/1,0010", "2/1,0010"]),
        ("Date,Time", ["45291,23:40", "45292,00:10", "45293,00:10"]),
        ("Time,Date", ["23:40,20231231", "00:10,20240101", "00:10,20240102"]),
        ("DOY,hhmm", ["365,2340", "1,10", "2,10"]),
        ("Date,Time,", ["2023-12-31,11:40,PM", "2024-01-01,12:10,AM", "2024-01-02,12:10,AM"]),
        ("Time,UTC offset", ["2023-12-31 23:40,1", "2024-01-01 01:10,2", "2024-01-01 22:10,-1"]),
        ("Time", ["23:40 31 Dec 2023", "00:10 1 Jan 2024", "00:10 2 Jan 2024"]),
    ],
)
def test_the_parts_of_a_time_are_joined_over_new_year(read, header, rows):
    content = f"{header},EC\n" + "".join(
        f"{row},{c}\n" for row, c in zip(rows, (1.5, 7.5, 2.5), strict=True)
    )
    assert read(content, injected_at="2023-12-31 23:30").times.tolist() == [10, 40, 1480]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (",time,conc\n0,PT20M,1.5\n1,PT25M,7.5\n2,PT30M,2.5\n", {}, r"2 \('time'\) holds 'PT20M'"),
        (",time,conc\n0,,1.5\n1,,7.5\n2,,2.5\n", {}, r"2 \('time'\) is empty"),
        (",conc,time\n0,1.5,PT20M\n1,7.5,PT25M\n2,2.5,PT30M\n", {}, r"3 \('time'\) holds"),
        ("Tag,Time,c\n4.6.,19:30,1.5\n5.6.,20:50,7.5\n", {}, r"1 \('Tag'\)"),
        ("Time,c\nJan-25,1.5\nFeb-25,7.5\n", {}, "'Feb-25' is not a time"),
        ("Time,c\n28-Feb 09:50,1.5\n30-Feb 09:50,7.5\n", {}, "line 3.*not a date"),
        ("Date,Time,c\n3-Jun,12:50,1.5\n3-Jun,1:10,7.5\n", {}, "line 3.*lack AM or PM"),
        ("t,c\n5,1.5\n7,7\0\0\x005\n9,2.5\n", {}, "line 3"),
        ("t,mV,conc\n5,3.5,1 ppb\n7,9.5,4 ppb\n9,4.5,2 ppb\n", {}, r"3 \('conc'\) holds '1 ppb'"),
        ("time,Pressure\n5,101.5\n7,101.7\n9,101.2\n", {}, "can be the concentration"),
        ("time,Record\n5,1\n7,2\n9,3\n", {}, "can be the concentration"),
        (
            "t,Baro kPa,a,b\n5,99.5,3.5,1\n7,99.7,2.5,5\n9,99.2,1.5,2\n",
            {},
            "concentration column 3 ",
        ),
        (
            "Day,Time,c\n4,19:30,1.5\n4,20:50,7.5\n5,00:50,2.5\n",
            {"columns": (2, 3)},
            r"1 \('Day'\)",
        ),
        ("Date,Time,c\n4. Mai,19:30,1.5\n4. Mai,20:50,7.5\n", {"columns": (2, 3)}, r"1 \('Date'\)"),
        (
            "Date,Time,c\n2024-06-04,9.5,1.5\n2024-06-05,9.7,7.5\n",
            {"columns": (1, 3)},
            r"2 \('Time'\)",
        ),
        ("Time,AM/PM,c\n11:50,AM,1.5\n1:10,,7.5\n2:10,PM,2.5\n", {}, "line 3"),
        ("Time,AM/PM,c\n11:50,AM,1.5\n1:10,P,7.5\n2:10,PM,2.5\n", {}, "line 3"),
    ],
)
def test_no_named_column_is_passed_over(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, injected_at="2024-06-03 09:30" if "Time" in content else None, **options)
