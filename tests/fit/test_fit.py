"""`fit`, against closed forms and against SciPy's fit of those closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import erfc, erfcx

import fpde
from fpde import AccuracyWarning, Axis, Dirichlet, Problem, Time, TwoSided

T, X = np.meshgrid(np.linspace(0.1, 2, 10), [0.5, 1.8])
START = {"diffusivity": 0.2, "height": 1.0}
PLACES = np.linspace(0.1, 2.9, 15)


def decay(diffusivity, height):
    axis = Axis(0, 3, dispersion=diffusivity)
    return Problem(Time(2), axis, initial=lambda x: height * np.sin(np.pi * x / 3))


def decayed(points, diffusivity, height):
    t, x = points
    return height * np.exp(-diffusivity * (np.pi / 3) ** 2 * t) * np.sin(np.pi * x / 3)


def exit_time(order, coefficient):
    return Problem(None, Axis(0, 3, dispersion=TwoSided.riesz(order, coefficient)), source=1)


def exit_times(order, coefficient):
    return (PLACES * (3 - PLACES)) ** (order / 2) / (coefficient * math.gamma(1 + order))


def noisy(values, sigma=0.01):
    return np.random.default_rng(0).normal(values, sigma)


OBSERVED = noisy(decayed((T, X), 0.5, 2))


@pytest.mark.parametrize("sigma", [None, 0.01 + 0.02 * T])
def test_parameters_and_errors_are_those_of_the_closed_form(sigma):
    result = fpde.fit(decay, (T, X), OBSERVED, START, sigma=sigma)
    weights = {} if sigma is None else {"sigma": sigma.ravel(), "absolute_sigma": True}
    best, covariance = curve_fit(decayed, (T.ravel(), X.ravel()), OBSERVED.ravel(), **weights)
    errors = np.sqrt(np.diag(covariance))
    assert (abs(list(result.parameters.values()) - best) < 0.1 * errors).all()
    np.testing.assert_allclose(result.covariance, covariance, rtol=5e-3)
    np.testing.assert_allclose(list(result.standard_errors.values()), errors, rtol=3e-3)
    np.testing.assert_allclose(result.residuals, OBSERVED - result.solution(T, X), atol=1e-14)
    assert result.rms == pytest.approx(
        np.mean((OBSERVED - decayed((T, X), *best)) ** 2) ** 0.5, 0.01
    )
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_exact_observations_give_the_time_order_to_many_digits():
    def model(order, diffusivity):
        return Problem(Time(2, order), Axis(0, np.pi, dispersion=diffusivity), initial=np.sin)

    exact = erfcx(0.7 * np.sqrt(T)) * np.sin(X)
    result = fpde.fit(model, (T, X), exact, {"order": 0.9, "diffusivity": 3})
    assert result.parameters == pytest.approx({"order": 0.5, "diffusivity": 0.7}, rel=2e-5)


def test_left_and_right_are_told_apart():
    def model(left, right):
        return Problem(None, Axis(-1, 1, dispersion=TwoSided(1.6, left, right)), source=1)

    x = np.linspace(-0.9, 0.9, 9)
    exact = (1 - x) ** 0.8900264628 * (1 + x) ** 0.7099735372 / 1.2044424750
    result = fpde.fit(model, x, exact, {"left": 0.2, "right": 1})
    assert result.parameters == pytest.approx({"left": 0.7, "right": 0.3}, abs=2e-5)


@pytest.mark.slow
def test_scattered_points_in_two_dimensions():
    def model(along, across):
        axes = [Axis(0, np.pi, dispersion=along), Axis(0, 2 * np.pi, dispersion=across)]
        return Problem(
            None, axes, source=lambda x, y: np.sin(x) * (np.sin(y / 2) + np.sin(1.5 * y))
        )

    x, y = np.random.default_rng(0).uniform(0, [np.pi, 2 * np.pi], (20, 2)).T
    exact = np.sin(x) * (np.sin(y / 2) / (2 + 0.5 / 4) + np.sin(1.5 * y) / (2 + 0.5 * 2.25))
    result = fpde.fit(model, (x, y), exact, {"along": 1, "across": 1})
    assert result.parameters == pytest.approx({"along": 2, "across": 0.5}, rel=1e-4)
    assert result.plot().get_xlabel() == "fitted"


@pytest.mark.parametrize("height", [0.0, 1.0, 1e15])
def test_parameters_many_decades_apart_and_far_from_their_start(height):
    def model(tiny, huge):
        return decay(1e12 * tiny, huge)

    observed = 1e9 * decayed((T, X), 0.5, 2)
    result = fpde.fit(model, (T, X), observed, {"tiny": 1e-13, "huge": height})
    assert result.parameters == pytest.approx({"tiny": 5e-13, "huge": 2e9}, rel=1e-4, abs=0)


def test_a_point_mass_is_found_far_from_the_origin_with_readings_at_the_start():
    def model(at, diffusivity):
        axis = Axis(5e5 - 6, 5e5 + 6, dispersion=diffusivity)
        return Problem(Time(1), axis, initial=fpde.PointMass(at))

    t, x = np.meshgrid([0.3, 1.0], np.linspace(-1, 1.5, 6))
    exact = np.exp(-((x - 0.4) ** 2) / (2 * t)) / np.sqrt(2 * np.pi * t)
    points, observed = (np.append(t, 0), 5e5 + np.append(x, 0.45)), np.append(exact, 0)
    result = fpde.fit(model, points, observed, {"at": 5e5, "diffusivity": 0.3}, tol=1e-3)
    assert result.parameters == pytest.approx({"at": 5e5 + 0.4, "diffusivity": 0.5}, abs=2e-3)
    assert result.residuals[-1] == 0


def heated(diffusivity):
    return Problem(Time(1), Axis(0, 10, dispersion=diffusivity, boundary=[Dirichlet(1)] * 2))


def test_observations_in_the_margins_of_tol_are_accurate():
    t, x = np.meshgrid([1e-4, 1e-3], [0.005, 0.01, 0.03])
    result = fpde.fit(
        heated, (t, x), erfc(x / np.sqrt(4 * 0.3 * t)), {"diffusivity": 0.5}, tol=1e-3
    )
    assert result.parameters["diffusivity"] == pytest.approx(0.3, rel=3e-3)


def test_coarse_bases_are_refined_until_they_meet_the_tolerance():
    bases = [fpde.bases.GradedTime(2, 0), fpde.bases.Legendre(1)]
    result = fpde.fit(decay, (T, X), decayed((T, X), 0.5, 2), START, bases=bases, tol=1e-7)
    assert result.parameters == pytest.approx({"diffusivity": 0.5, "height": 2}, rel=1e-6)


@pytest.mark.slow
def test_a_tolerance_out_of_reach_is_reported():
    with pytest.warns(AccuracyWarning, match="tolerance was not reached"):
        fpde.fit(
            lambda coefficient: exit_time(1.2, coefficient),
            PLACES,
            exit_times(1.2, 1),
            {"coefficient": 2},
            tol=1e-17,
        )


def test_a_parameter_on_its_bound_is_reported_and_never_crosses_it():
    def model(diffusivity, height):
        assert diffusivity <= 0.4
        return decay(diffusivity, height)

    with pytest.warns(AccuracyWarning, match="diffusivity ended on its upper bound, 0.4"):
        result = fpde.fit(model, (T, X), OBSERVED, START, bounds={"diffusivity": (None, 0.4)})
    shape = decayed((T, X), 0.4, 1)
    height = (shape * OBSERVED).sum() / (shape**2).sum()
    assert result.parameters == pytest.approx({"diffusivity": 0.4, "height": height}, rel=1e-3)


def test_a_start_on_a_bound_leaves_it():
    start = {"order": 2, "coefficient": 1}
    result = fpde.fit(exit_time, PLACES, exit_times(1.5, 0.3), start, bounds={"order": (1.1, 2)})
    assert result.parameters == pytest.approx({"order": 1.5, "coefficient": 0.3}, rel=1e-4)


def test_without_bounds_the_fit_stops_at_the_edge_of_valid_problems():
    observed, shape = exit_times(2.4, 0.1), exit_times(2, 1)
    with pytest.warns(AccuracyWarning, match="order ended on its upper bound, 2, past which"):
        result = fpde.fit(exit_time, PLACES, observed, {"order": 1.5, "coefficient": 1})
    best = {"order": 2, "coefficient": shape @ shape / (shape @ observed)}
    assert result.parameters == pytest.approx(best, rel=1e-3)


def test_steps_to_negative_dispersion_do_not_stop_the_fit():
    tried = []

    def model(coefficient):
        tried.append(coefficient)
        return exit_time(2, coefficient)

    result = fpde.fit(model, PLACES, exit_times(2, 1e-7), {"coefficient": 10})
    assert min(tried) < 0
    assert result.parameters["coefficient"] == pytest.approx(1e-7, rel=1e-5)


def test_parameters_that_cannot_be_told_apart_are_named():
    def model(a, b, height, idle):
        return decay(a * b, height)

    with pytest.warns(AccuracyWarning, match="not identifiable.*: a, b, idle\\."):
        result = fpde.fit(model, (T, X), OBSERVED, {"a": 1, "b": 0.3, "height": 1, "idle": 1})
    plain = fpde.fit(decay, (T, X), OBSERVED, START)
    found, errors = result.parameters, result.standard_errors
    assert found["a"] * found["b"] == pytest.approx(plain.parameters["diffusivity"], rel=1e-3)
    assert errors["a"] == errors["b"] == errors["idle"] == math.inf
    assert errors["height"] == pytest.approx(plain.standard_errors["height"], rel=0.1)


def test_a_sigma_far_below_the_scatter_is_reported():
    with pytest.warns(AccuracyWarning, match="times sigma"):
        fpde.fit(decay, (T, X), OBSERVED, START, sigma=0.001)


def test_a_search_that_cannot_converge_says_so():
    def model(height):
        return decay(0.5, 1 - abs(height))

    with pytest.warns(AccuracyWarning) as caught:
        fpde.fit(model, (T, X), OBSERVED, {"height": 0.3})
    assert "did not converge" in str(caught[0].message)


def test_progress_shows_on_request(capsys):
    fpde.fit(decay, (T, X), OBSERVED, START)
    assert capsys.readouterr() == ("", "")
    fpde.fit(decay, (T, X), OBSERVED, START, progress=True)
    assert "at diffusivity 0.2, height 1" in capsys.readouterr().err


def test_the_plot_has_a_curve_through_each_station():
    ax = fpde.fit(decay, (T, X), OBSERVED, START).plot(log=True)
    curves = {line.get_label(): line.get_xydata().T for line in ax.lines}
    for x in (0.5, 1.8):
        t, u = curves[f"x = {x}"]
        np.testing.assert_allclose(u, decayed((t, x), 0.5, 2), atol=0.02)
    assert (ax.get_xlabel(), ax.get_yscale()) == ("t", "log")


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"model": decay(1, 1)}, TypeError, "model must be a function"),
        ({"model": lambda **_: 3}, TypeError, "must return a Problem"),
        ({"start": [1, 2]}, TypeError, "start must be a dict"),
        ({"start": {"diffusivity": 1}}, TypeError, "height"),
        ({"start": {"diffusivity": -1, "height": 1}}, ValueError, "must not be negative"),
        ({"bounds": {"hight": (0, 1)}}, ValueError, "hight"),
        ({"bounds": {"height": (2, 3)}}, ValueError, "outside its bounds"),
        ({"bounds": {"height": (1, 1)}}, ValueError, "hold a parameter fixed"),
        ({"bounds": {"height": 3}}, TypeError, r"\(lower, upper\)"),
        ({"points": (T,)}, ValueError, r"points must be \(t, x\)"),
        ({"points": (T.T, X)}, ValueError, "t in points has shape"),
        ({"points": (T - 0.2, X)}, ValueError, "2 of the points, the first at t = -0.1"),
        ({"observed": np.where(T > 1, np.nan, 1)}, ValueError, "observed.* must be finite"),
        ({"observed": np.ma.masked_greater(T, 1)}, ValueError, "masked"),
        ({"points": (1, [1, 2]), "observed": [1, 1]}, ValueError, "at least 3 observations"),
        ({"sigma": 0}, ValueError, "sigma"),
        ({"tol": 2}, ValueError, "tol"),
    ],
)
def test_wrong_arguments_are_named(change, error, message):
    arguments = {"model": decay, "points": (T, X), "observed": OBSERVED, "start": START}
    with pytest.raises(error, match=message):
        fpde.fit(**arguments | change)
