"""`fit` with weights, and on every kind of problem, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy.optimize import curve_fit

import fpde
from fpde import Axis, Coupled, Dirichlet, Flux, Nonlinear, Problem, Time

T = np.linspace(0.2, 2, 10)
WALLS = (Flux(0), Flux(0))


def plume(t, x, velocity, coefficient):
    variance = 2 * coefficient * t
    return np.exp(-((x - velocity * t) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


@pytest.mark.parametrize(("weights", "power"), [("sqrt", 0.5), ("relative", 1)])
def test_weights_on_a_line_without_ends(weights, power):
    def river(velocity, coefficient):
        line = Axis(-np.inf, np.inf, dispersion=coefficient, advection=velocity)
        return Problem(Time(100), line, initial=fpde.PointMass(0))

    t = np.linspace(28, 100, 19)
    observed = plume(t, 100, 2, 4) * np.random.default_rng(0).normal(1, 0.05, len(t))
    start = {"velocity": 1.8, "coefficient": 6}
    result = fpde.fit(river, (t, 100), observed, start, weights=weights)
    sigma = np.hypot(observed - result.residuals, result.floor) ** power
    best, covariance = curve_fit(lambda t, *p: plume(t, 100, *p), t, observed, [2, 4], sigma)
    errors = np.sqrt(np.diag(covariance))
    assert (abs(list(result.parameters.values()) - best) < 0.1 * errors).all()
    np.testing.assert_allclose(list(result.standard_errors.values()), errors, rtol=0.03)
    assert result.floor < 0.1 * observed.max()
    # The solution holds away from the observations too.
    assert result.solution(10, 25) == pytest.approx(plume(10, 25, *best), rel=1e-3)


@pytest.mark.slow
def test_a_release_in_three_dimensions():
    def aquifer(velocity, along, across):
        axes = [Axis(-np.inf, np.inf, dispersion=along, advection=velocity)]
        axes += [Axis(-np.inf, np.inf, dispersion=across)] * 2
        return Problem(Time(2), axes, initial=fpde.PointMass((0, 0, 0)))

    t, y = np.meshgrid(T[2:], [0.1, 0.4])
    exact = plume(t, 1, 0.8, 0.2) * plume(t, y, 0, 0.05) * plume(t, 0.2, 0, 0.05)
    start = {"velocity": 1, "along": 0.3, "across": 0.04}
    result = fpde.fit(aquifer, (t, 1, y, 0.2), exact, start, tol=1e-3)
    truth = {"velocity": 0.8, "along": 0.2, "across": 0.05}
    assert result.parameters == pytest.approx(truth, rel=3e-3)


@pytest.mark.parametrize("declared", [True, False])
def test_the_place_of_an_interface_is_found(declared):
    def layers(place, ratio):
        axis = Axis(
            0,
            2,
            dispersion=lambda x: np.where(x < place, ratio, 1.0),
            breaks=[place] * declared,
            boundary=(Dirichlet(0), Dirichlet(1)),
        )
        return Problem(None, axis)

    x = np.linspace(0.1, 1.9, 10)
    exact = np.interp(x, [0, 0.8, 2], [0, 0.8 / 0.25, 0.8 / 0.25 + 1.2]) / 4.4
    result = fpde.fit(layers, x, exact, {"place": 1.2, "ratio": 0.5})
    assert result.parameters == pytest.approx({"place": 0.8, "ratio": 0.25}, rel=1e-4)


@pytest.mark.slow
def test_a_velocity_that_varies_in_time():
    def estuary(tide):
        line = Axis(-6, 7, dispersion=0.2, advection=lambda t, x: 0.5 + tide * np.cos(3 * t))
        return Problem(Time(2), line, initial=lambda x: plume(1, x, 0, 0.2))

    exact = plume(1 + T, 0.7 - 0.5 * T - 0.6 * np.sin(3 * T) / 3, 0, 0.2)
    result = fpde.fit(estuary, (T, 0.7), exact, {"tide": 0.2}, tol=1e-4)
    assert result.parameters["tide"] == pytest.approx(0.6, rel=2e-3)


@pytest.mark.slow
def test_logistic_growth():
    def culture(rate, most):
        growth = Nonlinear(lambda u, t, x: rate * u * (1 - u / most))
        dish = Axis(0, 1, dispersion=0.1, boundary=WALLS)
        return Problem(Time(2), dish, initial=0.1, source=growth)

    exact = 2 / (1 + 19 * np.exp(-3 * T))
    result = fpde.fit(culture, (T, 0.3), exact, {"rate": 1, "most": 1})
    assert result.parameters == pytest.approx({"rate": 3, "most": 2}, rel=1e-4)


@pytest.mark.slow
def test_a_step_into_a_blow_up_is_taken_back():
    def runaway(rate):
        dish = Axis(0, 1, dispersion=0.1, boundary=WALLS)
        return Problem(Time(2), dish, initial=1, source=Nonlinear(lambda u, t, x: rate * u**2))

    result = fpde.fit(runaway, (T, 0.3), 1 / (1 - 0.45 * T), {"rate": 0.3}, tol=1e-4)
    assert result.parameters["rate"] == pytest.approx(0.45, rel=1e-4)


def chain(decay, spread):
    parent = Problem(Time(2), Axis(0, np.pi, dispersion=0.3), initial=np.sin)
    daughter = Problem(Time(2), Axis(0, np.pi, dispersion=spread))
    return Coupled(
        {"A": parent, "$B": daughter},
        source=lambda u, t, x: {"A": -decay * u["A"], "$B": decay * u["A"]},
    )


def chained(t, x, decay, spread):
    parent = np.exp(-(0.3 + decay) * t)
    daughter = decay * (parent - np.exp(-spread * t)) / (spread - 0.3 - decay)
    return parent * np.sin(x), daughter * np.sin(x)


def test_species_are_fitted_together_each_at_its_own_points():
    def both(_, decay, spread):
        return np.append(chained(T, 1, decay, spread)[0], chained(T[::2], 2, decay, spread)[1])

    sigma = np.repeat([0.01, 0.002], [10, 5])
    noisy = np.random.default_rng(0).normal(both(None, 0.9, 0.1), sigma)
    result = fpde.fit(
        chain,
        {"A": (T, 1), "$B": (T[::2], 2)},
        {"A": noisy[:10], "$B": noisy[10:]},
        {"decay": 0.5, "spread": 0.4},
        sigma={"A": 0.01, "$B": 0.002},
    )
    best, covariance = curve_fit(both, None, noisy, [0.9, 0.1], sigma, absolute_sigma=True)
    assert (abs(list(result.parameters.values()) - best) < 0.1 * np.diag(covariance) ** 0.5).all()
    np.testing.assert_allclose(result.covariance, covariance, rtol=0.01)
    np.testing.assert_allclose(
        result.residuals["$B"], noisy[10:] - result.solution["$B"](T[::2], 2)
    )
    ax = pickle.loads(pickle.dumps(result)).plot()
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().texts] == ["A at x = 1", "$B at x = 2"]


@pytest.mark.slow
def test_one_observed_species_of_a_nonlinear_pair():
    def reacting(rate):
        dish = Axis(0, 1, dispersion=0.1, boundary=WALLS)
        species = {"A": Problem(Time(2), dish, initial=2), "B": Problem(Time(2), dish, initial=1)}
        return Coupled(species, source=lambda u, t, x: dict.fromkeys(u, -rate * u["A"] * u["B"]))

    result = fpde.fit(reacting, (T, 0.5), {"B": 1 / (2 * np.exp(0.7 * T) - 1)}, {"rate": 2})
    assert result.parameters["rate"] == pytest.approx(0.7, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"observed": T}, TypeError, "observed must be a dict"),
        ({"observed": {"C": T}}, ValueError, "observed names 'C', but the species are"),
        ({"sigma": {"$B": 1}}, ValueError, "sigma names"),
        ({"observed": {"A": T[1:]}}, ValueError, "for 'A', t in points has shape"),
        ({"model": lambda **p: chain(**p).species["A"]}, TypeError, "not a Coupled"),
        ({"weights": "log"}, ValueError, "weights must be one of"),
        ({"weights": "sqrt", "sigma": 1}, ValueError, "not both"),
    ],
)
def test_wrong_species_and_weights_are_named(change, error, message):
    start = {"decay": 1, "spread": 1}
    arguments = {"model": chain, "points": (T, 1), "observed": {"A": T}, "start": start}
    with pytest.raises(error, match=message):
        fpde.fit(**arguments | change)
