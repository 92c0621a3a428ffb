"""Measured records, and the order of a function's parameters."""

import pickle

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Outflow, Problem, Separable, Series, Time

ROD = Axis(0, 1, dispersion=1)


def fed(series, end=3):
    return Problem(Time(end), Axis(0, 1, dispersion=1, boundary=(Dirichlet(series), Outflow())))


@pytest.mark.parametrize(
    ("times", "values", "message"),
    [
        ([0, 2, 1, 3], [1, 2, 3, 4], r"times\[2\] = 1 follows times\[1\] = 2"),
        ([0, 1, 1, 3], [1, 2, 3, 4], r"times\[2\] = 1 follows"),
        ([0, 1, 3], [1, np.nan, 2], r"values\[1\] is nan"),
        ([0, 1, 3], [1, None, 2], r"values\[1\] is nan"),
        ([0, 1, 3], np.ma.masked_equal([1, -999, 2], -999), r"values\[1\] is masked"),
        ([0, np.inf, 3], [1, 1, 2], r"times\[1\] is inf"),
        ([0, 1, 3], [1, 2], r"times\[2\] has no partner"),
        ([0, 1, 2.5], [1, 2, 3], r"too short.*times\[2\] = 2.5"),
        ([0.5, 1, 3], [1, 2, 3], r"too short.*times\[0\] = 0.5"),
        ([[0, 3]], [[1, 2]], "flat list"),
    ],
)
def test_a_bad_record_names_its_entry(times, values, message):
    with pytest.raises(ValueError, match=message):
        fed(Series(times, values))


def test_dates_are_refused_with_the_remedy():
    with pytest.raises(TypeError, match="time since the start"):
        Series(np.array(["2026-01-01", "2026-01-02"], "datetime64[D]"), [1, 2])


def test_the_last_step_is_held_as_long_as_the_longest():
    assert "series(t)" in repr(fed(Series([0, 1, 2], [1, 2, 3], steps=True)))
    with pytest.raises(ValueError, match="too short"):
        fed(Series([0, 1, 2], [1, 2, 3], steps=True), 3.5)


def test_a_series_keeps_its_own_copy_and_pickles():
    values = np.array([1.0, 3, 2])
    series = Series([0, 1, 3], values)
    values[1] = 0
    assert series(0.5) == 2
    assert pickle.loads(pickle.dumps(series)) == series


def test_a_series_cannot_stand_for_a_profile():
    with pytest.raises(ValueError, match="function of t"):
        Problem(Time(1), ROD, initial=Series([0, 1], [0, 1]))


def test_a_series_as_a_factor_adds_its_integral():
    closed = Axis(2, 4, dispersion=fpde.TwoSided(1.6, 0.2, 0.1), boundary=(fpde.Flux(0),) * 2)
    rain = Series([0, 1, 1.5, 4], [0, 2, 0.5, 0.5])
    u = fpde.solve(Problem(Time(4), closed, source=Separable([(rain, lambda x: x)])))
    assert u.mass([1, 4]) == pytest.approx([6 * 1, 6 * (1 + 0.625 + 1.25)], rel=1e-9)
