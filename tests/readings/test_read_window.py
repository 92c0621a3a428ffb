"""Times in the file's own terms: the injection, --from and --until, and the inlet's curve."""

import datetime

import numpy as np
import pytest

START = datetime.datetime(2024, 6, 3, 22, 15)


def table(label, cells):
    return f"{label},c\n" + "".join(f"{cell},{0.5 + k % 5}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("label", "spell", "injected_at"),
    [
        ("time", lambda then: then.isoformat(" "), START),
        ("time", lambda then: f"{then:%d/%m/%Y %H:%M:%S}", START),
        ("time", lambda then: f"{then:%H:%M:%S}", "22:15"),
        ("time", lambda then: f"{then:%H:%M:%S}", START),
        ("time", lambda then: f"{then.isoformat()}+02:00", "2024-06-03 20:15Z"),
        ("elapsed", lambda then: f'"{then - START}"', None),
        ("time (s)", lambda then: (then - START).total_seconds(), None),
        ("time (h)", lambda then: 8.4 + (then - START).total_seconds() / 3600, 8.4),
    ],
)
def test_any_reading_s_time_is_spelled_as_the_options_take_it(
    read, label, spell, injected_at, seed
):
    seconds = np.cumsum([700, *np.random.default_rng(seed).integers(1, 300 * 8**seed, 19)])
    content = table(label, [spell(START + datetime.timedelta(seconds=int(s))) for s in seconds])
    options = {"injected_at": injected_at, "time_unit": "min"}
    whole = read(content, **options)
    np.testing.assert_allclose(whole.times, seconds / 60, rtol=1e-9)
    for first, last in ((0, 3), (4, 15), (17, 19)):
        since, until = (whole.when(whole.times[k]) for k in (first, last))
        part = read(content, since=since, until=until, **options)
        assert part.times.tolist() == whole.times[first : last + 1].tolist()


def test_a_window_on_the_clock_may_pass_midnight_and_overhang_the_record(read):
    content = table("time", ["23:40", "23:55", "00:10", "00:25"])
    curve = read(content, injected_at="23:30", since="23:00", until="00:15")
    assert (curve.times.tolist(), curve.left_out) == ([10, 25, 40], {"after --until": [5]})
    assert (curve.when(40), curve.when(40.5), curve.has_origin) == ("00:10", "00:10:30", True)
    assert read(content, injected_at="23:30", since="23:50", until="06:00").times[0] == 25


@pytest.mark.parametrize(
    ("label", "cells", "injected_at", "times", "unit"),
    [
        ("time (h)", [8.0, 8.5, 9.25], "8.40", [0.1, 0.85], "h"),
        ("fraction of the day", [0.62, 0.63, 0.65], 0.625, [0.005, 0.025], "d"),
        ("time (s)", [100, 200, 400], "120", [80, 280], "s"),
        ("time", [45446.25, 45446.5, 45446.75], 45446.375, [0.125, 0.375], "d"),
        ("time", [-5, 1, 4], -2, [3, 6], None),
    ],
)
def test_plain_numbers_count_from_a_plain_number(read, label, cells, injected_at, times, unit):
    curve = read(table(label, cells), injected_at=injected_at)
    np.testing.assert_allclose(curve.times, times)
    assert (curve.time_unit, float(curve.when(curve.times[-1]))) == (unit, cells[-1])


DAYS = ["2024-06-03 12:00", "2024-06-04 12:00", "2024-06-05 12:00"]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([1000, 1100, 1200], {"injected_at": "930"}, "could be a clock's"),
        (["03:00", "11:00", "19:00", "02:00"], {"injected_at": "22:00"}, "19.0 h after.*5.0 h"),
        ([23.25, 23.75, 0.25, 0.75], {"injected_at": 23.1}, "goes back at line 4"),
        (["09:40", "09:50"], {"injected_at": 9.5}, "no plain numbers"),
        ([5, 10, 20], {"until": "00:15"}, "--until takes a time in the file's own terms.*'20'"),
        ([5, 10, 20], {"until": "soon"}, "--until takes"),
        ([5, 10, 20], {"since": 15, "until": 8}, "every reading is after --until"),
        (DAYS, {"injected_at": "2024-06-03 09:30", "until": "11:00"}, "more than one day"),
        ([5, 10, 20], {"inlet": "upper.csv"}, "--inlet names no file.*no column 'upper.csv'"),
        ([5, 10, 20], {"inlet": 2, "columns": (1, 2)}, "a third column"),
    ],
)
def test_a_doubtful_option_is_refused(read, cells, options, message):
    with pytest.raises(ValueError, match=message):
        read(table("time", cells), **options)


def test_the_inlet_may_be_a_column_with_gaps_of_its_own(read):
    curve = read("time,up,down\n0,1.5,0\n5,9.5,\n10,,2.5\n20,0.5,4.5\n", inlet="up", since=15)
    assert (curve.times.tolist(), curve.values.tolist()) == ([20], [4.5])
    assert (curve.inlet.times.tolist(), curve.inlet.values.tolist()) == (
        [0, 5, 20],
        [1.5, 9.5, 0.5],
    )
    assert "column 3 ('down'); for the inlet" in curve.source


def test_the_inlet_may_be_a_file_in_another_unit(read, tmp_path):
    (tmp_path / "up.tsv").write_text("t (s)\tc\n30\t1.5\n90\t9.5\n150\t2.5\n")
    content = "t (min),Temp,EC\n5,12.1,0.5\n10,12.3,2.5\n20,12.2,1.5\n"
    for inlet in (tmp_path / "up.tsv", str(tmp_path / "up.tsv")):
        curve = read(content, columns=("t (min)", "EC"), inlet=inlet)
        assert (curve.inlet.times.tolist(), curve.inlet.time_unit) == ([0.5, 1.5, 2.5], "min")
