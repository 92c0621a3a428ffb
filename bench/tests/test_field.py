"""The field problems' true values, against published figures and against each other."""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import fpde
from bench.field import PROBLEMS, Known, box, exact, invasion, lattice, media, operators
from bench.parts import field


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_can_be_stated(name):
    known = PROBLEMS[name]()
    shape = np.broadcast_shapes(*map(np.shape, known.points))
    assert np.shape(known.truth()) == (len(known.species),) * bool(known.species) + shape


@pytest.mark.parametrize(
    ("name", "t", "x", "value", "digits"),
    [
        ("long span", 0.8, 1, 0.0638743662, 8),
        ("late tail", 1.5, 1, 0.061223364, 7),
        ("late tail", 1e4, 1, 1.128492e-4, 6),
        ("micron", 1e-4, 1e-6, 0.050695, 4),
        ("wide", 2, 1.25, 0.112075, 5),
        ("far start", 5, 305, 0.301511, 5),
        ("growth", 3, 0.99, 1.40896440e11, 8),
        ("reuse", 0.1, 0.33, 0.035671, 4),
        ("washed out", 1.5, 1, 0.02294, 3),
    ],
)
def test_closed_forms_give_the_values_of_other_solvers(name, t, x, value, digits):
    known = PROBLEMS[name]()
    nearest = tuple(np.abs(p - at).argmin() for p, at in zip(known.points, (t, x), strict=True))
    assert known.truth()[nearest] == pytest.approx(value, rel=10.0**-digits)


def test_the_stable_density_is_scipys():
    x = np.array([0.0, 0.7, 12.0])
    np.testing.assert_allclose(exact.symmetric_stable(x, 1.7), stats.levy_stable.pdf(x, 1.7, 0))


def test_a_record_and_a_sine_are_convolutions_with_ogata_and_banks():
    column, t, x = exact.Column(30, 0.05, 1), np.array([7.3]), np.array([0.8])
    knots, values = np.array([0, 1, 6.1, 6.9, 10]), np.array([0.4, 1, -1, 2, 0])

    def convolved(slope):
        def integrand(s):
            return slope(s) * exact.ogata_banks(t - s, x, 0.05, 1).item()

        return integrate.quad(integrand, 0, 7.3, points=knots[1:-1], limit=200, epsabs=1e-11)[0]

    slopes = np.diff(values) / np.diff(knots)
    expected = 0.4 * exact.ogata_banks(t, x, 0.05, 1)
    expected += convolved(lambda s: slopes[np.searchsorted(knots, s) - 1])
    assert column.record(t, x, knots, values) == pytest.approx(expected, abs=1e-9)
    assert column.sine(t, x, 9) == pytest.approx(convolved(lambda s: 9 * np.cos(9 * s)), abs=1e-9)


def test_the_leak_is_a_sum_of_gaussians():
    place, dispersions = np.array([2.0, 0.3, -0.1]), np.array([1, 0.1, 0.01])

    def gaussian(t):
        variances = 2 * dispersions * t
        return stats.norm.pdf(place, [0.5 * t, 0, 0], np.sqrt(variances)).prod()

    found = exact.leak(np.array([9.0]), place[:, None], dispersions, 0.5, np.positive)
    assert found.item() == pytest.approx(integrate.quad(gaussian, 0, 9)[0], rel=1e-9)


def test_the_tables_come_from_their_programs():
    np.testing.assert_allclose(box.true_values(3, 1), box.VALUES[3], atol=5e-7)
    sizes = [16, 24, 32]
    square = lattice.extrapolated(1.5, operators.SQUARE_GRID, sizes)
    np.testing.assert_allclose(square, operators.SQUARE_VALUES, atol=2e-5)
    cube = lattice.extrapolated(1.5, operators.CUBE_GRID, sizes)
    np.testing.assert_allclose(cube, operators.CUBE_VALUES, atol=2e-5)
    line = invasion.extrapolated(1, 5, 32, [-0.9, 0.95])[-1]
    np.testing.assert_allclose(line, media.FISHER_VALUES[-2:], atol=1e-5)


@pytest.mark.parametrize("warns", [True, False])
def test_a_trial_keeps_its_error_and_its_warnings(monkeypatch, warns):
    def route(problem):
        if warns:
            warnings.warn("not reached", fpde.AccuracyWarning, stacklevel=1)
        return np.zeros_like

    known = Known(None, [np.ones(2)], lambda: np.ones(2), route=route)
    monkeypatch.setitem(PROBLEMS, "wrong", lambda: known)
    trial = field.field_trial("wrong")
    assert trial.error(trial.run()) == 1
    assert trial.details["warnings"] == ["not reached"] * warns


def test_growth_is_the_slope_of_time_and_of_added_memory():
    runs = [
        {"case": f"record {n}", "seconds": n**2, "bytes_before": 99, "peak_bytes": 99 + 3 * n}
        for n in (50, 500, 5000)
    ]
    assert field.exponents(runs, "knots of a record") == pytest.approx([2, 1])
    assert field.exponents(runs, "dimensions of the box") == [None, None]
