"""What a search repeats: Laplace's transform, inverted on the bases of a like problem."""

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Exchange, Gridded, Nonlinear, Outflow, Problem, Series, Time
from fpde._api import solve_inverted

KNOTS = np.linspace(0, 900, 451)
RECORD = Series(KNOTS, np.round(5 * (KNOTS / 60) ** 3 * np.exp(3 - KNOTS / 20), 3))
T = np.linspace(40, 900, 30)


def reach(coefficient, inlet=RECORD, memory=(), source=0):
    ends = Dirichlet(inlet), Outflow()
    axis = Axis(0, 300, dispersion=coefficient, advection=0.1, boundary=ends)
    return Problem(Time(900, memory=list(memory)), axis, source=source)


def convolved(coefficient, t, x=20.0):
    """With the density of the time at which a particle first passes x."""
    s = np.linspace(0, t, 20_001)[1:]
    density = x * np.exp(-((x - 0.1 * s) ** 2) / (4 * coefficient * s))
    return (RECORD(t - s) * density / np.sqrt(4 * np.pi * coefficient * s**3)).sum() * s[0]


def test_a_long_record_on_the_bases_of_another_coefficient():
    bases = fpde.solve(reach(0.3), tol=1e-5).bases
    exact = np.array([convolved(0.36, t) for t in T])
    found = solve_inverted(reach(0.36), bases, 1e-5)(T, 20)
    assert np.abs(found - exact).max() < 1e-5 * exact.max()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"inlet": 1.0, "memory": [Exchange(0.4, 0.01)]},
        {"inlet": 1.0, "memory": [Exchange(Gridded([0, 8, 300], [0.2, 0.7], steps=True), 0.01)]},
    ],
    ids=["record", "step", "zones"],
)
def test_a_short_difference_gives_the_slope(options):
    bases = fpde.solve(reach(0.3, **options), tol=1e-3).bases

    def slope(step):
        pair = [reach(0.3 + sign * step, **options) for sign in (-1, 1)]
        lower, upper = (solve_inverted(each, bases, 1e-4)(T, 20) for each in pair)
        return (upper - lower) / (2 * step)

    wide = slope(1e-3)
    assert slope(1e-7) == pytest.approx(wide, abs=1e-4 * np.abs(wide).max())


def test_other_kinds_are_left_to_the_solver():
    bases = fpde.solve(reach(0.3, 1.0), tol=1e-3).bases
    assert (
        solve_inverted(reach(0.3, 1.0, source=Nonlinear(lambda u, t, x: -u * u)), bases, 1e-4)
        is None
    )
