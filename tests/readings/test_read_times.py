"""Clock times and dates, against the standard library's calendar."""

import datetime

import numpy as np
import pytest

MINUTES = [20, 45, 70, 95, 120, 145, 170, 195, 220, 245]
VALUES = [0.1, 0.5, 2.5, 7.5, 9.5, 6.5, 3.5, 1.5, 0.7, 0.2]


def table(form, start, minutes=MINUTES, label="time"):
    stamps = [start + datetime.timedelta(minutes=int(t)) for t in minutes]
    cells = [form(t) if callable(form) else t.strftime(form) for t in stamps]
    return f"{label};c\n" + "".join(f"{t};{c}\n" for t, c in zip(cells, VALUES, strict=True))


def serial(t):
    return f"{(t - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1):.8f}"


def unix(t):
    return f"{(t - datetime.datetime(1970, 1, 1)).total_seconds():.0f}"


DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%dT%H:%M+02:00",
    "%Y/%m/%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M:%S %p",
    "%d.%m.%y %H.%M.%S",
    "%d-%b-%Y %H:%M",
    "%a, %B %d, %Y %I:%M %p",
    "%Y%m%d %H%M",
    "%Y%m%dT%H%M%S",
    "%Y%m%d%H%M",
    "%y/%m/%d-%H:%M:%S",
    "%Y年%m月%d日 %H:%M",
    "%Y-%m-%d %H:%M CEST",
    lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}",
    serial,
    unix,
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M", "%H%M%S", "%Hh%M", lambda t: int(f"{t:%H%M}")]
# Within a day, and over a midnight that ends a month, a leap day or a year.
STARTS = [
    datetime.datetime(2024, 6, 3, 9, 30),
    datetime.datetime(2024, 6, 3, 22, 15),
    datetime.datetime(2024, 2, 29, 23, 50),
    datetime.datetime(1999, 12, 31, 21, 0),
]


@pytest.mark.parametrize("form", DATES + CLOCKS)
def test_dates_and_clocks_in_their_usual_spellings(read, form):
    for start in STARTS:
        readings = read(table(form, start), injected_at=start)
        np.testing.assert_allclose(readings.times, MINUTES, atol=1e-4)
        assert (readings.values.tolist(), readings.time_unit) == (VALUES, "min")


@pytest.mark.parametrize("form", DATES + CLOCKS[:-1])
def test_they_are_refused_without_the_injection_s_time(read, form):
    with pytest.raises(ValueError, match="--injected-at"):
        read(table(form, STARTS[0]))


@pytest.mark.parametrize("form", [DATES[0], serial, *CLOCKS])
def test_a_clock_time_serves_for_an_injection_within_a_day(read, form):
    for start in STARTS:
        for lead in (0, 50):  # the logger may begin before the injection
            content = table(form, start, np.subtract(MINUTES, lead))
            times = read(content, injected_at=f"{start:%H:%M}").times
            np.testing.assert_allclose(times, [t - lead for t in MINUTES if t > lead], atol=1e-4)


def test_a_dated_record_may_begin_on_the_morning_after_the_injection(read):
    content = "t,c\n2024-06-04 08:30,1\n2024-06-04 09:00,3\n"
    assert read(content, injected_at="17:00").times.tolist() == [930, 960]


def test_a_clock_may_run_for_days_and_the_newest_row_may_come_first(read):
    minutes = 300 * np.arange(1, 11)
    header, *rows = table("%H:%M", STARTS[0], minutes).splitlines()
    for order in (rows, rows[::-1]):
        readings = read("\n".join([header, *order]), injected_at="9:30 am", time_unit="h")
        assert (readings.times.tolist(), readings.values.tolist()) == (list(minutes / 60), VALUES)


def day_of_year(t):
    return f"{(t - datetime.datetime(t.year, 1, 1)) / datetime.timedelta(days=1) + 1:.8f}"


@pytest.mark.parametrize(
    ("form", "label"),
    [(day_of_year, "DOY"), (unix, "Time (sec)"), (serial, "time (d)"), ("%H.%M", "time")],
)
def test_numbers_that_stand_for_dates_and_clocks(read, form, label):
    minutes = range(15, 115, 10)
    for start in STARTS[:3]:
        content = table(form, start, minutes, label)
        np.testing.assert_allclose(read(content, injected_at=start).times, minutes, atol=1e-4)
        with pytest.raises(ValueError, match="--injected-at"):
            read(content)


def test_days_of_the_year_pass_into_the_next_and_shares_of_a_day_pass_midnight(read):
    for form, label in ((day_of_year, "DOY"), (lambda t: "0" + serial(t)[5:], "time")):
        readings = read(table(form, STARTS[3], label=label), injected_at=STARTS[3])
        np.testing.assert_allclose(readings.times, MINUTES, atol=1e-4)


def test_offsets_carry_a_record_over_a_change_of_the_clocks(read):
    content = "t,c\n2024-10-27T02:30+02:00,1\n2024-10-27T02:10+01:00,3\n2024-10-27T03:00+01:00,2\n"
    for when in ("2024-10-27 02:00", "2024-10-27T00:00Z"):
        assert read(content, injected_at=when).times.tolist() == [30, 70, 120]


def test_named_zones_carry_a_record_over_a_change_of_the_clocks(read):
    content = "t,c\n2024-10-27 02:30 CEST,1\n2024-10-27 02:10 CET,3\n"
    for when in ("02:00", "2024-10-27T00:00Z"):
        assert read(content, injected_at=when).times.tolist() == [30, 70]


def test_an_injection_s_open_date_is_not_guessed_beside_plain_dates(read):
    content = "t,c\n2024-06-04 09:50,1\n2024-06-04 10:10,3\n"
    with pytest.raises(ValueError, match="--date-order"):
        read(content, injected_at="06/03/2024 09:30")
    assert read(content, injected_at="06/04/2024 09:30").times.tolist() == [20, 40]


def test_day_and_month_are_never_guessed(read):
    rows = "01/01/2024,1\n01/02/2024,5\n01/03/2024,2\n"
    with pytest.raises(ValueError, match="--date-order dmy or mdy"):
        read(rows, injected_at="2023-12-31")
    for header, order, days in (
        ("", "dmy", [1, 32, 61]),
        ("", "mdy", [1, 2, 3]),
        ("Date (dd/mm/yyyy),c\n", None, [1, 32, 61]),
    ):
        readings = read(header + rows, injected_at="2023-12-31", date_order=order, time_unit="d")
        assert readings.times.tolist() == days


@pytest.mark.parametrize(
    ("content", "minutes"),
    [
        ("t,c\n0:20:00,1\n1:40:30,3\n", [20, 100.5]),
        ("elapsed,c\n2:00:00,1\n3:00:00,3\n", [120, 180]),
        ("t,c\n12:00:00,1\n36:00:00,3\n", [720, 2160]),
        ("time (mm:ss),c\n20:30,1\n95:00,3\n", [20.5, 95]),
        ("elapsed (h:mm),c\n0:20,1\n1:35,3\n", [20, 95]),
    ],
)
def test_elapsed_times_need_no_option(read, content, minutes):
    assert read(content).times.tolist() == minutes


@pytest.mark.parametrize(
    "times",
    [range(100, 1100, 100), range(950, 1050, 10), [5, 10, 20, 30, 45, 100, 130, 200, 300, 400]],
)
def test_plain_times_are_not_taken_for_a_clock(read, times):
    content = "".join(f"{t},{c}\n" for t, c in zip(times, VALUES, strict=True))
    assert read(content).times.tolist() == list(times)


def test_hhmm_without_its_zeros_is_noticed_by_its_jump_at_the_hour(read):
    content = table(CLOCKS[-1], STARTS[0], range(20, 60, 4))
    with pytest.raises(ValueError, match=r"clock times.*--injected-at.*--time-unit"):
        read(content)
    assert read(content, time_unit="s").times[0] == 950


@pytest.mark.parametrize(
    ("content", "when", "message"),
    [
        (table(DATES[0], STARTS[0], 300 * np.arange(10)), "09:00", "more than one day"),
        (table(DATES[0], STARTS[0]), "2024-06-04 09:30", "at or before the injection"),
        (table(DATES[0], STARTS[0]), "2024-06-03 09:30+02:00", "no time zone"),
        ("t,c\n12:00,1\n18:00,3\n08:00,2\n", "11:00", "clock goes back at line 4"),
        ("t,c\n12:00,1\n12:75,3\n", "11:00", "line 3: '12:75' is not a clock time"),
        ("t,c\n2023-02-28 10:00,1\n2023-02-29 10:00,3\n", "09:00", "line 3.*not a date"),
        ("t,c\n2024-10-27 02:30 CST,1\n2024-10-27 03:40 EST,3\n", "02:00", "zone changes"),
        ("t,c\n2024-03-10 01:50 EST,1\n2024-03-10 04:40 EDT,3\n", "03:10", "with its offset"),
        ("elapsed,c\n0:20:00,1\n1:40:00,3\n", "09:30", "leave --injected-at out"),
        ("elapsed,c\n0:20,1\n1:35,3\n", None, "minutes and seconds"),
        ("t,c\n10:00,1\n10:10,2\n1020,3\n10:30,1\n", "09:30", "line 4: '1020' is not a time like"),
    ],
)
def test_doubtful_times_are_refused(read, content, when, message):
    with pytest.raises(ValueError, match=message):
        read(content, injected_at=when)


def test_a_unit_that_cannot_convert_plain_numbers_is_noted(read):
    readings = read("time,c\n1,0.1\n2,0.5\n4,0.2\n", time_unit="h")
    assert readings.times.tolist() == [1, 2, 4]
    assert readings.notes == [
        "the header names no unit that is known, so the times are taken to be in h already"
    ]


def rows_of(header, times):
    return header + "\n" + "".join(f"{t},{0.5 + k % 3}\n" for k, t in enumerate(times))


@pytest.mark.parametrize(
    ("cells", "injected_at"),
    [
        ([1705308000, 1705309200, 1705310400], "2024-01-15 09:30+01:00"),
        ([1705308000, 1705309200, 1705310400], "2024-01-15 03:30-05:00"),
        (["23:40:00Z", "00:00:00Z", "00:20:00Z"], "01:30+02:00"),
        (["01:40:00+02:00", "01:00:00+01:00", "01:20:00+01:00"], "01:30"),
    ],
)
def test_the_injection_may_be_on_another_zone_s_clock(read, cells, injected_at):
    readings = read(rows_of("time,c", cells), injected_at=injected_at)
    assert readings.times.tolist() == [10, 30, 50]
    assert "UTC" not in str(readings.notes)


def test_what_is_assumed_of_a_clock_is_said(read):
    unix = rows_of("time,c", [1705308000, 1705309200, 1705310400])
    assert "in UTC" in read(unix, injected_at="2024-01-15 08:30").notes[0]
    assert "--injected-at" in read(rows_of("time,c", ["00:17:00", "00:19:00", "00:21:00"])).notes[0]
    with pytest.raises(ValueError, match="names no time zone"):
        read(rows_of("time,c", ["09:40", "09:50", "10:00"]), injected_at="09:30+02:00")


@pytest.mark.parametrize(
    ("label", "cells"),
    [
        ("Time (hrs)", [936, 948, 1000, 1012, 1024]),
        ("time of day (h)", [9.6, 9.8, 10.0, 10.2, 10.4]),
    ],
)
def test_a_clock_may_be_headed_in_hours(read, label, cells):
    content = rows_of(f"{label},c", cells)
    np.testing.assert_allclose(read(content, injected_at="09:30").times, [6, 18, 30, 42, 54])
    with pytest.raises(ValueError, match="clock times"):
        read(content)


@pytest.mark.parametrize(
    ("label", "cells"),
    [
        ("time", [10, 20, 30, 35, 40, 45, 50, 55, 100, 120, 150, 200]),
        ("time", ["0.10", "0.20", "0.25", "0.30", "0.40", "0.50", "1.00", "1.20"]),
        ("time (min)", ["0010", "0012", "0014", "0016"]),
        ("local time (min)", [10, 12, 14, 16]),
    ],
)
def test_elapsed_times_that_could_be_a_clock_s(read, label, cells):
    assert read(rows_of(f"{label},c", cells)).times.tolist() == list(map(float, cells))


@pytest.mark.parametrize(
    ("label", "minutes"),
    [("Time/s", 1 / 60), ("t / h", 60), ("time (ms)", 1 / 6e4), ("time (weeks)", 10080)],
)
def test_more_spellings_of_units_convert(read, label, minutes):
    times = read(rows_of(f"{label},c", [3, 6, 9]), time_unit="min").times
    np.testing.assert_allclose(times, minutes * np.array([3, 6, 9]))
