"""Time order 2, symbols that grow like it, and the truncated power law."""

import pickle

import mpmath
import numpy as np
import pytest

import fpde
from fpde import Axis, Problem, Time, TruncatedPowerLaw, solve

ROD = Axis(0, 1, dispersion=1)
WAYS = {
    "tol": {},
    "modes": {"modes": 32},
    "whole": {"bases": [fpde.bases.GradedTime(12), fpde.bases.Legendre(14)]},
    "marched": {
        "bases": [
            fpde.bases.Elements(np.linspace(0, 1, 81) ** 3, [7] * 80),
            fpde.bases.Legendre(14),
        ]
    },
}


def mode(x):
    return np.sin(np.pi * x)


def zener(z):
    return z**2 * (1 + np.sqrt(0.01 * z)) / (1 + np.sqrt(0.1 * z))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("time", "exact"),
    [(Time(2, 2, memory=[(0.5, 1.5)]), 0.49409491), (Time(2, symbol=zener), 0.35928689)],
)
def test_a_wave_with_fractional_damping(time, exact, way):
    u = solve(Problem(time, ROD, initial=mode), **WAYS[way])
    assert u(2, 0.5) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_the_telegraph_equation_starts_from_its_rate(way):
    problem = Problem(Time(2, 2, memory=[(0.6, 1)]), ROD, initial=mode, initial_rate=mode)
    t, frequency = np.linspace(0.1, 2, 9), np.sqrt(np.pi**2 - 0.09)
    exact = np.exp(-0.3 * t) * (np.cos(frequency * t) + 1.3 / frequency * np.sin(frequency * t))
    assert solve(problem, **WAYS[way])(t, 0.5) == pytest.approx(exact, abs=1e-6)


def test_a_pulse_splits_on_the_whole_line():
    def pulse(x):
        return np.exp(-((x / 80) ** 2))

    line, x = Axis(-np.inf, np.inf, dispersion=340**2), np.linspace(-600, 600, 61)
    u = solve(Problem(Time(1, 2), line, initial=pulse))
    assert u(1, x) == pytest.approx((pulse(x - 340) + pulse(x + 340)) / 2, abs=1e-6)


def test_a_nonlinear_wave():
    def source(u, t, x):
        exact = np.cos(np.pi * t) * mode(x)
        return np.sin(exact) - np.sin(u)

    u = solve(Problem(Time(1.2, 2), ROD, initial=mode, source=fpde.Nonlinear(source)))
    assert u(1.2, 0.5) == pytest.approx(np.cos(1.2 * np.pi), abs=1e-6)


def test_a_truncated_power_law_of_waits():
    ends = fpde.Dirichlet(1), fpde.Outflow()
    column = Axis(0, np.inf, dispersion=0.05, advection=1, boundary=ends)
    problem = Problem(Time(10, symbol=TruncatedPowerLaw(0.7, 0.1, 100)), column)
    u = solve(pickle.loads(pickle.dumps(problem)))
    assert u([1, 10], 1) == pytest.approx([0.005787967, 0.644884706], abs=1e-6)


@pytest.mark.parametrize("law", [(0.05, 1e-6, 1e5), (1, 2, 0.5), (1.6, 1e-9, 1e3), (4, 1, 30)])
def test_the_truncated_power_law_is_its_formula(law):
    @mpmath.workdps(60)
    def formula(z):
        order, onset, cutoff, z = map(mpmath.mpmathify, (*law, z))
        tails = [mpmath.gammainc(-order, onset / cutoff + onset * at) for at in (z, 0)]
        psi = (1 + cutoff * z) ** order * mpmath.exp(onset * z) * tails[0] / tails[1]
        return complex((1 - psi) / (onset * psi))

    z = np.geomspace(1e-12, 1e14, 8) * np.exp(1j * np.array([0, 3.1, -2, 1, -3.1, 2.5, 0, -2.4]))
    assert TruncatedPowerLaw(*law)(z) == pytest.approx([formula(at) for at in z], rel=1e-12, abs=0)


def test_waits_whose_onset_is_far_shorter_than_the_span():
    law = TruncatedPowerLaw(0.6, 1e-10, 3)

    def transform(z):
        symbol = law(complex(z))
        return symbol / z / (symbol + 1e4)

    u = solve(Problem(Time(10, symbol=law), Axis(0, np.pi, dispersion=1e4), initial=np.sin))
    exact = mpmath.invertlaplace(transform, 1, method="talbot", degree=20)
    assert u(1, np.pi / 2) == pytest.approx(float(exact), abs=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Time(1, 2.01), "time order"),
        (lambda: TruncatedPowerLaw(0, 1, 2), "order must be positive"),
        (lambda: TruncatedPowerLaw(5, 1, 2), "order must lie"),
        (lambda: TruncatedPowerLaw(0.5, 1, -2), "cutoff must be positive"),
    ],
)
def test_numbers_out_of_range_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
