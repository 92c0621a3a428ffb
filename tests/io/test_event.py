"""Default plots and exports show the times in which something happens."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Release, Time, solve

SPAN = 1e5
COLUMN = Axis(0, 1, dispersion=0.02, advection=1, boundary=(Flux(0), Outflow()))


def curve(u, **options):
    return u.plot(ax=Figure().subplots(), **options).lines[0].get_data()


@pytest.mark.parametrize("log", [False, True])
def test_a_pulse_on_the_whole_line_is_drawn_with_its_peak(log):
    u = solve(Problem(Time(SPAN), Axis(-np.inf, np.inf, dispersion=0.5), source=Release(0)))
    t, values = curve(u, x=1, log=log)
    assert t[np.nanargmax(values)] == pytest.approx(1, abs=0.2)
    assert np.nanmax(values) == pytest.approx((2 * np.pi * np.e) ** -0.5, rel=0.01)
    assert t[-1] == SPAN if log else t[-1] < 200


@pytest.mark.parametrize("released", [0, 3e4])
def test_profiles_follow_a_pulse_through_a_column(released):
    u = solve(Problem(Time(SPAN), COLUMN, source=Release(0, time=released)), tol=1e-4)
    t, _ = curve(u, x=1)
    assert released <= t[0] < t[-1] < released + 4
    assert curve(u)[1].max() > 2


def test_a_front_is_drawn_until_it_has_arrived():
    fed = Axis(0, 1, dispersion=0.02, advection=1, boundary=(Dirichlet(1), Outflow()))
    t, values = curve(solve(Problem(Time(SPAN), fed), tol=1e-4), x=1)
    assert t[-1] < 4
    assert values[-1] > 0.99


def test_a_second_smaller_pulse_is_not_cut_off():
    spills = [Release(0), Release(0, mass=0.1, time=SPAN / 2)]
    t, values = curve(solve(Problem(Time(SPAN), COLUMN, source=spills), tol=1e-5), x=1)
    assert values[t > SPAN / 2].max() == pytest.approx(0.1 * values.max(), rel=0.05)
