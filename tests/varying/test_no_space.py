"""Fractional ordinary differential equations, alone and in systems."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from optional import needs
from scipy import integrate, special

import fpde
from fpde import Coupled, Nonlinear, Problem, Series, Time

TIMES = np.array([0.05, 0.4, 1])


@pytest.fixture(scope="module")
def relaxation():
    return fpde.solve(Problem(Time(1, 0.5), [], reaction=3, initial=2), tol=1e-9)


def test_relaxation_of_order_one_half(relaxation):
    assert relaxation(TIMES) == pytest.approx(2 * special.erfcx(3 * TIMES**0.5), abs=2e-9)
    assert relaxation.grid(TIMES) == pytest.approx(relaxation(TIMES))


@pytest.mark.parametrize("a", [0.25, 0.8, 1.5])
def test_the_nonlinear_equation_of_diethelm_ford_and_freed(a):
    def source(u, t):
        return (
            40320 / special.gamma(9 - a) * t ** (8 - a)
            - 3 * special.gamma(5 + a / 2) / special.gamma(5 - a / 2) * t ** (4 - a / 2)
            + 9 / 4 * special.gamma(a + 1)
            + (1.5 * t ** (a / 2) - t**4) ** 3
            - np.abs(u) ** 1.5
        )

    u = fpde.solve(Problem(Time(1, a), [], source=Nonlinear(source)), tol=1e-8)
    assert u(TIMES) == pytest.approx((1.5 * TIMES ** (a / 2) - TIMES**4) ** 2, abs=2e-8)


def test_species_of_unlike_orders():
    """With x = 1 + t^2 and y = t^1.5."""

    def source(u, t):
        gap = u["x"] * u["y"] - (1 + t * t) * t**1.5
        return {
            "x": 2 / special.gamma(2.4) * t**1.4 - 30 * gap,
            "y": special.gamma(2.5) / special.gamma(1.6) * t**0.6 - 5 * gap,
        }

    species = {"x": Problem(Time(1, 0.6), [], initial=1), "y": Problem(Time(1, 0.9), [])}
    u = fpde.solve(Coupled(species, source=source), tol=1e-7)
    assert u["x"](TIMES) == pytest.approx(1 + TIMES**2, abs=2e-7)
    assert u["y"](TIMES) == pytest.approx(TIMES**1.5, abs=1e-7)


def test_a_chain_fed_by_a_record():
    feed = Series([0, 0.3, 1], [1, 0, 0], steps=True)
    species = {"A": Problem(Time(1), [], source=feed), "B": Problem(Time(1), [], capacity=2)}
    u = fpde.solve(Coupled(species, source=lambda u, t: {"A": -u["A"], "B": u["A"]}))
    left = -np.expm1(-0.3) * np.exp(-0.7)
    assert [u["A"](1), u["B"](1)] == pytest.approx([left, (0.3 - left) / 2], abs=2e-7)


def test_van_der_pols_stiff_oscillator():
    def rates(u, t):
        return {"x": u["v"], "v": 30 * (1 - u["x"] ** 2) * u["v"] - u["x"]}

    species = {"x": Problem(Time(40), [], initial=2), "v": Problem(Time(40), [])}
    true = integrate.solve_ivp(
        lambda t, y: list(rates({"x": y[0], "v": y[1]}, t).values()),
        (0, 40),
        [2, 0],
        "LSODA",
        rtol=1e-10,
        atol=1e-10,
    )
    u = fpde.solve(Coupled(species, source=rates), tol=1e-4)
    assert u["x"](40) == pytest.approx(true.y[0, -1], abs=2e-4)


def test_it_is_stored_and_plotted(relaxation, tmp_path):
    relaxation.save(tmp_path / "u.fpde")
    for twin in (fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(relaxation))):
        assert twin(0.4) == relaxation(0.4)
    plt.switch_backend("agg")
    t, values = relaxation.plot().lines[0].get_data()
    assert values == pytest.approx(2 * special.erfcx(3 * t**0.5), abs=2e-3)
    plt.close("all")


@pytest.mark.slow
@needs("xarray")
def test_it_makes_an_array(relaxation):
    assert relaxation.to_xarray(t=TIMES).values == pytest.approx(relaxation(TIMES))


def test_its_order_and_rate_are_fitted():
    def model(order, rate):
        return Problem(Time(1, order), [], reaction=rate, initial=1)

    t = np.linspace(0.1, 1, 8)
    found = fpde.fit(model, (t,), special.erfcx(2 * t**0.5), {"order": 0.6, "rate": 1.5})
    assert dict(found.parameters) == pytest.approx({"order": 0.5, "rate": 2}, rel=1e-3)


def test_what_needs_space_is_refused(relaxation):
    with pytest.raises(ValueError, match="at least one Axis"):
        Problem(None, [])
    with pytest.raises(TypeError, match="initial must be a number"):
        Problem(Time(1), [], initial=np.sin)
    with pytest.raises(ValueError, match="no space"):
        fpde.Solver(Problem(Time(1), [], initial=1))
    with pytest.raises(ValueError, match="space axis"):
        relaxation.flux(0.5)
