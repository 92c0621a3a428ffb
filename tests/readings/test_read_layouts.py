"""Headers, extra columns, empty cells, stations and workbooks."""

import datetime
import io

import numpy as np
import pytest
from optional import needs

TIMES = [5, 10, 20, 40, 80, 160, 320, 640]
VALUES = [0.0, 0.25, 3.5, 12.75, 6.125, 1.5, 0.5, 0.125]


def pairs(readings):
    return list(zip(readings.times.tolist(), readings.values.tolist(), strict=True))


def to_tab_stop(cell):
    return cell + "\t" * (2 - len(cell) // 8)


JOINED = {
    "commas": ",".join,
    "semicolons": ";".join,
    "tabs": "\t".join,
    "bars": lambda row: "| " + " | ".join(row) + " |",
    "one space": " ".join,
    "two spaces": "  ".join,
    "right aligned": lambda row: "".join(f"{cell:>12}" for cell in row),
    "left aligned": lambda row: "".join(f"{cell:<12}" for cell in row).rstrip(),
    "tab stops": lambda row: "".join(map(to_tab_stop, row)).rstrip(),
}


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("dialect", JOINED)
def test_an_empty_cell_never_shifts_a_column(read, dialect, header):
    for seed in range(12):
        random = np.random.default_rng(seed)
        rows = [
            [str(t), f"{c:.{random.integers(3, 8)}f}", f"{random.uniform(20, 30):.2f}"]
            for t, c in zip(TIMES, VALUES, strict=True)
        ]
        emptied = {k: random.integers(3) for k in random.choice(8, 3, replace=False)}
        for k, column in emptied.items():
            rows[k][column] = ""
        content = "\n".join(map(JOINED[dialect], [["time", "conc", "temp"]] * header + rows))
        offset = dialect == "bars"
        readings = read(content, columns=(1 + offset, 2 + offset))
        expected = [(TIMES[k], VALUES[k]) for k in range(8) if emptied.get(k, 2) == 2]
        assert pairs(readings) == expected, content


def test_a_short_row_that_spaces_do_not_place_is_refused(read):
    content = "time conc temp\n20 0.100 12.02\n24 0.200 12.04\n28 12.06\n32 0.400 12.08\n"
    with pytest.raises(ValueError, match=r"line 4, '28 12\.06', lacks a cell"):
        read(content, columns=(1, 2))


def logged(form):
    start = datetime.datetime(2024, 6, 13, 22, 0)
    stamps = (start + datetime.timedelta(minutes=t) for t in TIMES)
    rows = zip(range(1, 9), stamps, VALUES, strict=True)
    return "".join(form.format(k=k, t=t, c=c, heat=12 + k / 10) + "\n" for k, t, c in rows)


LOGGERS = {
    "four header rows": (
        '"TOA5","Creek","CR300","8841","Std.10","CPU:dye.CR3","5122","Min"\n'
        '"TIMESTAMP","RECORD","BattV","Dye_Avg"\n"TS","RN","Volts","ppb"\n"","","Min","Avg"\n'
        + logged('"{t}",{k},{heat},{c}'),
        ("TIMESTAMP", "dye"),
    ),
    "settings, then a date and a time": (
        "Serial number:\n2041177\nLocation:\nWeir 2\nOffset: 0.000\nDate,Time,ms,Dye,TEMPERATURE\n"
        + logged("{t:%m/%d/%Y},{t:%I:%M:%S %p},0,{c},{heat}"),
        ("Time", "Dye"),
    ),
    "a summary above": (
        "distance,mass\n100,2.5\n\nNo.,Date,Time,Dye\n" + logged("{k},{t:%d.%m.%y},{t:%H:%M},{c}"),
        None,
    ),
    "a date and hhmm": ("Date;Time;Dye\n" + logged("{t:%Y-%m-%d};{t:%H%M};{c}"), None),
    "aligned, one name for both": (
        "Date and time         Dye (ppb)\n" + logged("{t}   {c:9.3f}"),
        (1, 2),
    ),
    "aligned, a name for each": (
        "date time dye temp\n" + logged("{t:%Y/%m/%d %I:%M %p} {c} {heat}"),
        ("time", "dye"),
    ),
    "a commented header": ("# run 4\n# dye,time\n" + logged("{c},{t:%H:%M}"), ("time", "dye")),
    "an unnamed counter": (logged("{k},{t},{c}"), None),
    "a padded # above the counter": (
        "# ,Date Time ,Dye \n,,ppb\n" + logged("{k},{t},{c}"),
        ("Date Time", "Dye"),
    ),
    "events": (
        "#,Date Time,Dye,Stopped\n" + logged("{k},{t},{c},") + "9,2024-06-14 09:00:00,,Logged\n",
        None,
    ),
    "a note of two lines": (
        "time,dye,note\n" + logged("{t},{c},").replace("3.5,", '3.5,"rain,\nthen hail"'),
        None,
    ),
    "a stray quote": ("time,dye,note\n" + logged('{t},{c},"'), None),
}


@pytest.mark.parametrize("name", LOGGERS)
def test_a_logger_s_export(read, name):
    content, columns = LOGGERS[name]
    readings = read(content, columns=columns, injected_at="2024-06-13 22:00")
    assert pairs(readings) == list(zip(TIMES, VALUES, strict=True))


def test_a_row_of_units_joins_the_names_and_gives_the_time_s_unit(read):
    readings = read("Run 7\ntime,C/C0\nmin,1\n30,0.1\n90,0.5\n120,0.2\n", time_unit="h")
    assert readings.times.tolist() == [0.5, 1.5, 2]
    assert readings.labels[1] == "C/C0 (1)"


def test_a_counter_alone_is_no_time(read):
    with pytest.raises(ValueError, match="can be the time"):
        read("Sample,Conc\n1,0.1\n2,0.9\n3,0.4\n")
    assert read("1,0.1\n2,0.9\n3,0.4\n").times.tolist() == [1, 2, 3]


def test_what_cannot_be_the_time_is_never_suggested(read):
    with pytest.raises(ValueError, match=r"time could be column 4, .*--columns 4 5"):
        read(logged("101,2024,{t:%j},{k}.5,{c}"))
    with pytest.raises(ValueError, match=r"time is spread over the columns 1 .*3 \('minute'\)"):
        read("day,hour,minute,dye\n" + logged("{t:%d,%H,%M},{c}"))
    with pytest.raises(ValueError, match="run along the rows"):
        read("time," + ",".join(map(str, range(12))) + "\ndye" + ",1.5,2.5" * 6)


@pytest.mark.parametrize(("header", "flag"), [("t,sign,c", "<"), ("t,Qualifier,c", "U")])
def test_a_flag_beside_the_reading_marks_it_as_below_detection(read, header, flag):
    rows = [f"{t},{flag * (c < 0.3)},{max(c, 0.3)}" for t, c in zip(TIMES, VALUES, strict=True)]
    assert read("\n".join([header, *rows])).below_detection.tolist() == [c < 0.3 for c in VALUES]


def two_curves(form, interleaved=False):
    rows = [
        (t + shift * interleaved, c, name)
        for shift, (name, values) in enumerate([("up", VALUES), ("down", VALUES[::-1])])
        for t, c in zip(TIMES, values, strict=True)
    ]
    return "".join(form.format(*row) + "\n" for row in (sorted(rows) if interleaved else rows))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,c,place\n" + two_curves("{},{},{}"), "'up', 'down'.*--where place=up"),
        (two_curves("{2},{0},{1}", interleaved=True), "'up', 'down'.*--where 1=up"),
        (
            "t,c,km\n" + two_curves("{},{},{}").replace("up", "3").replace("down", "5"),
            "'3', '5'.*--where km=3",
        ),
        (two_curves("{},{}"), "starts again at line 9"),
    ],
)
def test_several_stations_are_not_merged(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_replicates_and_remarks_are_not_stations(read):
    rows = [
        f"{t},{c * factor},{name},{'rain' if t % 20 else 'dry'}"
        for name, factor in (("A", 1), ("B", 1.02))
        for t, c in zip(TIMES[1:], VALUES[1:], strict=True)
    ]
    assert len(read("\n".join(["time,conc,vial,weather", *rows])).times) == 14


def workbook(**sheets):
    import openpyxl

    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Field notes", "windy"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


@needs("openpyxl")
@pytest.mark.parametrize("kind", ["number", "stamp", "clock", "elapsed", "date and clock"])
def test_a_workbook_s_own_kinds_of_time(read, kind):
    start, rows = datetime.datetime(2024, 6, 3, 22), []
    for t, c in zip(TIMES, VALUES, strict=True):
        then = start + datetime.timedelta(minutes=t)
        cells = {
            "number": [t],
            "stamp": [then],
            "clock": [then.time()],
            "elapsed": [then - start],
            "date and clock": [then.date(), then.time()],
        }[kind]
        rows.append([*cells, c])
    header = ["date"] * (kind == "date and clock") + ["time", "dye"]
    content = workbook(run=[["Run 1"], [], header, *rows])
    readings = read(content, injected_at=None if kind in ("number", "elapsed") else start)
    np.testing.assert_allclose(pairs(readings), np.transpose([TIMES, VALUES]), atol=1e-4)
    assert readings.left_out == {"of text": [1]}


@needs("openpyxl")
def test_a_sheet_s_margins_count_in_its_columns_and_lines(read):
    rows = [[], [], *([None, None, t, c] for t, c in zip([-1, *TIMES], [0, *VALUES], strict=True))]
    readings = read(workbook(run=rows), columns=(3, 4))
    assert (pairs(readings), readings.left_out) == (CURVE, {"at or before the injection": [3]})


@needs("openpyxl")
def test_cells_past_the_limit_on_columns_are_noted_or_refused(read):
    first, *rest = CURVE
    noted = read(workbook(run=[[*first, *[None] * 1200, "windy"], *rest]))
    assert (pairs(noted), noted.notes) == (CURVE, ["left out the text beyond column 1,000"])
    with pytest.raises(ValueError, match="more than 1,000 columns"):
        read(workbook(run=[[*first, *[None] * 1200, 2.5], *rest]))


@needs("openpyxl")
def test_several_sheets_need_a_choice(read):
    rows = list(zip(TIMES, VALUES, strict=True))
    content = workbook(upper=rows[:4], lower=rows)
    with pytest.raises(ValueError, match=r"\['upper', 'lower'\].*--sheet"):
        read(content)
    with pytest.raises(ValueError, match="none of its sheets"):
        read(content, sheet="middle")
    with pytest.raises(ValueError, match="damaged"):
        read(content[:-40])
    assert pairs(read(content, sheet="Lower")) == rows


@pytest.mark.parametrize("delimiter", ",;\t")
def test_rare_irregular_rows_in_a_long_file_shift_nothing(read, delimiter):
    times = np.arange(1, 4001) * 0.5
    values = np.random.default_rng(3).uniform(0, 9, len(times)).round(3)
    rows = [[f"{t}", f"{c}", "ok"] for t, c in zip(times, values, strict=True)]
    rows[700][1] = f'"{values[700]}"'
    rows[1300].pop()
    rows[1800][1] = f"  {values[1800]} "
    rows[2300][1] = ""
    rows[2800][0] = "# rinsed " + rows[2800][0]
    rows[3300][2] = f'"wiped{delimiter}\nthen ok"'
    readings = read("\n".join(map(delimiter.join, [["time", "dye", "state"], *rows])))
    kept = np.delete(np.arange(len(times)), [2300, 2800])
    assert pairs(readings) == list(zip(times[kept], values[kept], strict=True))
    assert readings.left_out == {"of text": [2802], "with no reading": [2302]}


def table(header, *columns, delimiter=","):
    rows = [header, *zip(*columns, strict=True)]
    return "\n".join(delimiter.join(map(str, row)) for row in rows if row)


COUNTS, CURVE = range(1, len(TIMES) + 1), list(zip(TIMES, VALUES, strict=True))


@pytest.mark.parametrize("delimiter", "\t, ")
def test_a_header_that_leaves_out_the_row_names(read, delimiter):
    names = [f'"{k}"' for k in COUNTS]
    header = ['"time"', '"bromide"', '"dye"']
    content = table(header, names, TIMES, VALUES[::-1], VALUES, delimiter=delimiter)
    assert pairs(read(content, columns=["time", "dye"])) == CURVE


def test_an_unnamed_last_column_shifts_no_name(read):
    content = table(["time", "dye"], COUNTS, VALUES, VALUES[::-1])
    assert read(content, columns=["time", "dye"]).values.tolist() == VALUES


@pytest.mark.parametrize("name", ["Reading #", "Count", "Seq", "Unnamed: 0"])
def test_a_counter_by_any_name_is_no_time(read, name):
    warming = [14 + k / 10 for k in COUNTS]
    for content in (
        table([name, "dye"], COUNTS, VALUES),
        table([name, "dye", "Temp"], COUNTS, VALUES, warming),
    ):
        with pytest.raises(ValueError, match="can be the time"):
            read(content)


def test_a_column_that_may_only_count_is_noted_and_never_advised(read):
    assert "only to count" in read(table(["lap", "dye"], COUNTS, VALUES)).notes[0]
    with pytest.raises(ValueError, match="--columns 2 3"):
        read(table([], COUNTS, TIMES, VALUES))


@pytest.mark.parametrize("header", [["days", "real-time conc"], ["x", "c (time-averaged)"]])
def test_a_concentration_may_have_time_in_its_name(read, header):
    assert pairs(read(table(header, TIMES, VALUES))) == CURVE


def test_a_station_may_be_named_in_its_first_row_alone(read):
    sites = [name * (k == 1) for name in ("up", "down") for k in COUNTS]
    content = table(["site", "time", "dye"], sites, TIMES * 2, VALUES[::-1] + VALUES)
    assert pairs(read(content, where={"site": "down"})) == CURVE


def test_one_curve_may_pass_between_sensors(read):
    sensors = ["high range" if c > 3 else "low range" for c in VALUES]
    assert pairs(read(table(["time", "dye", "sensor"], TIMES, VALUES, sensors))) == CURVE


def test_a_flag_may_mark_readings_above_the_range(read):
    content = table(["time", "remark", "dye"], TIMES, [">" * (c > 10) for c in VALUES], VALUES)
    assert read(content).left_out == {"above the range": [5]}
