"""Sharp fronts in a classical flow, which are marched with banded matrices."""

import numpy as np
import pytest
from scipy.special import erfc, erfcx

import fpde
from fpde import Axis, Dirichlet, Outflow, Periodic, Problem, Series, Time
from fpde._routes import marching
from fpde.bases import Elements


def parts(t, x, dispersion, velocity):
    """Ogata and Banks's solution is half their sum. Both are zero before t = 0."""
    t = np.maximum(t, 1e-100)
    behind, ahead = ((x + s * velocity * t) / np.sqrt(4 * dispersion * t) for s in (-1, 1))
    return erfc(behind), erfcx(ahead) * np.exp(-(behind**2))


def step(*arguments):
    return sum(parts(*arguments)) / 2


@pytest.mark.parametrize("peclet", [1e4, pytest.param(1e5, marks=pytest.mark.slow)])
def test_a_step_at_the_inlet(peclet):
    axis = Axis(0, 1, dispersion=1 / peclet, advection=1, boundary=(Dirichlet(1), Outflow()))
    t, x = np.linspace(0.02, 1, 50)[:, None], np.linspace(0.01, 0.98, 3000)
    u = fpde.solve(Problem(Time(1), axis))
    assert np.abs(u(t, x) - step(t, x, 1 / peclet, 1)).max() < 1e-6


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_a_front_that_leaves_by_the_outlet(tol):
    """The outlet adds one reflection. The next is smaller by exp(-Péclet number)."""
    d = 2e-4
    axis = Axis(0, 1, dispersion=d, advection=1, boundary=(Dirichlet(1), Outflow()))
    u = fpde.solve(Problem(Time(3), axis), tol=tol)
    t, x = np.linspace(0.85, 1.2, 80)[:, None], 1 - np.append(0, np.geomspace(1e-5, 0.1, 30))
    far = (2 - x + t) / np.sqrt(4 * d * t)
    reflected = (1 + (2 - x + t) / (2 * d)) * erfcx(far) - np.sqrt(t / (np.pi * d))
    assert np.abs(u(t, x) - step(t, x, d, 1) - np.exp(1 / d - far**2) * reflected).max() < tol


@pytest.mark.parametrize("station", [0.1, 0.8])
def test_a_breakthrough_curve_and_a_later_value(station):
    axis = Axis(0, 1, dispersion=5e-5, advection=1, boundary=(Dirichlet(1), Outflow()))
    t = np.linspace(0.9, 1.1, 60) * station
    u = fpde.solve(Problem(Time(1), axis), at=(t, station))
    assert np.abs(u(t, station) - step(t, station, 5e-5, 1)).max() < 1e-6
    assert u(0.95, 0.96) == pytest.approx(step(0.95, 0.96, 5e-5, 1), abs=1e-6)


def test_a_retarded_slug_that_flows_toward_lower_x_in_real_units():
    days, inlet = 86400.0, Series([0, 9 * 86400, 50 * 86400], [3, 0.5, 0.5], steps=True)
    axis = Axis(-20, 60, dispersion=1e-6, advection=-1e-4, boundary=(Outflow(), Dirichlet(inlet)))
    u = fpde.solve(Problem(Time(50 * days), axis, capacity=2.5, initial=1), tol=1e-4)
    t, x = np.linspace(1, 50, 40)[:, None] * days, np.linspace(-19, 59, 2000)
    rise, fall = (step((t - at) / 2.5, 60 - x, 1e-6, 1e-4) for at in (0, 9 * days))
    assert np.abs(u(t, x) - (1 + 2 * rise - 2.5 * fall)).max() < 3e-4


def test_a_months_leak_into_an_endless_river():
    month, river = 30 * 86400, Axis(-np.inf, np.inf, dispersion=30, advection=0.5)
    u = fpde.solve(Problem(Time(month), river, source=fpde.PointSource(400, 2)))
    t, x = np.linspace(0.02, 1, 30)[:, None] * month, np.linspace(1e4, 1.4e6, 2000)
    arrived, reflected = parts(t, x, 30, 0.5)
    assert np.abs(u(t, 400 + x) - 2 * (arrived - reflected)).max() < 4e-6


@pytest.mark.slow
def test_a_brief_pulse_that_is_watched_for_long():
    inlet = Dirichlet(Series([0, 0.1, 1e4], [1, 0, 0], steps=True))
    axis = Axis(0, np.inf, dispersion=0.02, advection=1, boundary=(inlet, Outflow()))
    u = fpde.solve(Problem(Time(1e4), axis))
    t = np.geomspace(0.8, 1e4, 30)[:, None]
    x = t + np.linspace(-2, 4, 40) * np.sqrt(0.02 * t)
    assert np.abs(u(t, x) - step(t, x, 0.02, 1) + step(t - 0.1, x, 0.02, 1)).max() < 1e-6


@pytest.mark.parametrize(
    ("time", "ends"),
    [
        (Time(2), (Dirichlet(np.sin), Outflow())),
        (Time(2, 0.7), Periodic()),
        (Time(2, 0.8, tempering=1.5), (fpde.Flux(1), Dirichlet(2))),
        (Time(2, memory=[fpde.Exchange(2, 0.5)]), (Dirichlet(1), Outflow())),
    ],
)
def test_banded_steps_solve_the_same_equations_as_dense_ones(monkeypatch, time, ends):
    axis = Axis(0, 3, dispersion=lambda t, x: (2 + x * (3 - x)) / 99, advection=1, boundary=ends)
    problem = Problem(time, axis, reaction=0.3, initial=np.cos, source=fpde.PointSource(1.1))
    in_time = Elements(np.linspace(0, 1, 81) ** 2, [5, 6] * 40)
    in_space = Elements(np.linspace(0, 2, 61), [4, 7, 9] * 20)
    banded, calls, found = marching.Modes.banded, [], []
    monkeypatch.setattr(marching.Modes, "banded", lambda *own: calls.append(1) or banded(*own))
    for seconds in (0.0, 1e3):
        monkeypatch.setattr(marching, "_banded_seconds", lambda *_, seconds=seconds: seconds)
        u = fpde.solve(problem, bases=[in_time, in_space])
        found.append(u(np.linspace(0.1, 2, 9)[:, None], np.linspace(0, 3, 50)))
    assert len(calls) == 1
    assert np.abs(found[0] - found[1]).max() < 1e-10
