"""`fit` with functions that observe, arrays, penalties and several problems, on closed forms."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.optimize import brentq, curve_fit, minimize_scalar
from scipy.signal import lfilter
from scipy.stats import t as student

import fpde
from fpde import AccuracyWarning, Axis, Dirichlet, Flux, Problem, Series, Time

T = np.linspace(0.1, 2, 20)
K = (np.pi / 3) ** 2


def mode(x):
    return np.sin(np.pi * x / 3)


def rod(diffusivity):
    return Problem(Time(2), Axis(0, 3, dispersion=diffusivity), initial=mode)


def outflow(u, gain):
    return gain * u.flux(T, 3)


def outflows(t, diffusivity, gain):
    return gain * diffusivity * np.pi / 3 * np.exp(-diffusivity * K * t)


def noisy(values, sigma, seed=0):
    return np.random.default_rng(seed).normal(values, sigma)


OBSERVED = noisy(outflows(T, 0.5, 40), 1.5)
START = {"diffusivity": 0.3, "gain": 20}


@pytest.fixture(scope="module")
def result():
    return fpde.fit(rod, outflow, OBSERVED, START, bounds={"gain": (0, None)})


def test_a_flux_with_a_gain(result):
    best, covariance = curve_fit(outflows, T, OBSERVED, [0.5, 40])
    np.testing.assert_allclose(list(result.parameters.values()), best, rtol=1e-3)
    np.testing.assert_allclose(result.covariance, covariance, rtol=0.01)
    assert (result.power, result.floor) == (0, None)


def test_intervals_are_those_of_the_profile_likelihood(result):
    def least(gain):
        misfit = lambda k: np.sum((OBSERVED - outflows(T, k, gain)) ** 2)  # noqa: E731
        return minimize_scalar(misfit, (0.3, 0.7)).fun

    best = result.parameters["gain"]
    limit = least(best) * (1 + student.ppf(0.995, 18) ** 2 / 18)
    exact = [brentq(lambda gain: least(gain) - limit, best, end) for end in (30, 60)]
    lower, upper = result.interval(0.99)["gain"]
    np.testing.assert_allclose([lower - best, upper - best], np.subtract(exact, best), rtol=0.01)
    assert upper - best > 1.1 * (best - lower)


def test_an_interval_ends_at_a_bound_that_the_observations_allow():
    narrow = fpde.fit(rod, outflow, OBSERVED, START, bounds={"diffusivity": (0.1, 0.56)})
    assert narrow.interval()["diffusivity"][1] == 0.56


def test_a_prediction_past_the_fitted_span(result):
    later = np.array([[1.0], [7.0]])
    value, lower, upper = result.predict(lambda u, gain: gain * u.flux(later, 3), 0.9)
    best = np.array(list(result.parameters.values()))
    exact = outflows(later, *best)
    slopes = np.hstack([outflows(later, *(best + h)) - exact for h in 1e-7 * np.eye(2)]) / 1e-7
    width = student.ppf(0.95, 18) * np.sqrt(np.diag(slopes @ result.covariance @ slopes.T))
    np.testing.assert_allclose(value, exact, rtol=1e-3)
    np.testing.assert_allclose(np.hstack([value - lower, upper - value]).T, [width] * 2, rtol=0.01)


def test_a_range_that_runs_backward_may_pass_the_fitted_span(result):
    forward = result.predict(lambda u: u(fpde.Over(1, 7), 1))[0]
    assert result.predict(lambda u: u(fpde.Over(7, 1), 1))[0] == pytest.approx(-forward)


def test_a_prediction_of_nothing_has_no_width(result):
    assert result.predict(lambda u: 0 * u(1, 1)) == pytest.approx((0, 0, 0), abs=1e-30)


def test_the_likelihood_is_gaussian_and_ends_at_the_bounds(result):
    scale = result.rms * np.sqrt(20 / 18)
    misses = (OBSERVED - outflows(T, 0.45, 43)) / scale
    exact = -misses @ misses / 2 - 20 * np.log(np.sqrt(2 * np.pi) * scale)
    assert result.log_likelihood(diffusivity=0.45, gain=43) == pytest.approx(exact, abs=0.02)
    assert result.log_likelihood(gain=-1) == result.log_likelihood(diffusivity=-1) == -np.inf
    with pytest.raises(TypeError, match="gian"):
        result.log_likelihood(gian=1)


def test_a_pickle_keeps_its_model_if_that_pickles(result):
    twin = pickle.loads(pickle.dumps(result))
    assert twin.log_likelihood(gain=39) == result.log_likelihood(gain=39)
    bare = pickle.loads(
        pickle.dumps(fpde.fit(rod, lambda u, gain: outflow(u, gain), OBSERVED, START))
    )
    assert bare.parameters == pytest.approx(result.parameters, rel=1e-3)
    with pytest.raises(RuntimeError, match="lambda"):
        bare.interval()


def test_a_fit_keeps_what_its_functions_captured():
    size = 1.0
    kept = fpde.fit(rod, lambda u, gain: size * outflow(u, gain), OBSERVED, START)
    before = kept.log_likelihood(gain=39)
    size = 2.0
    assert kept.log_likelihood(gain=39) == before


def test_the_plot_has_a_band_and_a_panel_of_residuals(result):
    ax = result.plot(log="u")
    (panel,) = [each for each in ax.figure.axes if each is not ax]
    np.testing.assert_allclose(panel.lines[0].get_ydata(), result.residuals)
    _, lower, upper = result.predict(outflow)
    edge = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (edge.min(), edge.max()) == pytest.approx((lower.min(), upper.max()), rel=1e-3)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")


def test_names_stay_text_in_a_notebook():
    name = "<script>$x$ & y</script>"
    odd = fpde.fit(lambda **p: rod(p[name]), (T, 1.5), np.exp(-0.5 * K * T), {name: 0.4})
    table = ElementTree.fromstring(odd._repr_html_())
    assert [cell.text for cell in table.iter("td")][:2] == [name, "0.5"]


def test_two_experiments_share_a_parameter_and_each_has_its_own_noise():
    def both(diffusivity, ratio):
        return {"cold": rod(diffusivity), "warm": rod(ratio * diffusivity)}

    def exact(_, diffusivity, ratio):
        return np.append(np.exp(-diffusivity * K * T), 1e3 * np.exp(-ratio * diffusivity * K * T))

    sigma = np.repeat([0.01, 30], 20)
    readings = noisy(exact(None, 0.2, 3), sigma)
    found = fpde.fit(
        both,
        lambda u: {"cold": u["cold"](T, 1.5), "warm": 1e3 * u["warm"](T, 1.5)},
        {"cold": readings[:20], "warm": readings[20:]},
        {"diffusivity": 0.3, "ratio": 2},
    )
    best, covariance = curve_fit(exact, None, readings, [0.2, 3], sigma, absolute_sigma=True)
    np.testing.assert_allclose(list(found.parameters.values()), best, rtol=1e-3)
    np.testing.assert_allclose(np.diag(found.covariance), np.diag(covariance), rtol=0.5)
    assert list(found.solution) == ["cold", "warm"]


def test_a_list_of_problems_and_a_held_parameter():
    found = fpde.fit(
        lambda diffusivity, ratio: [rod(diffusivity), rod(ratio * diffusivity)],
        lambda u: u[0](T, 1.5) - u[1](T, 1.5),
        np.exp(-0.2 * K * T) - np.exp(-0.6 * K * T),
        {"diffusivity": 0.3},
        hold={"ratio": 3},
    )
    assert (found.parameters, found.held) == (
        {"diffusivity": pytest.approx(0.2, 1e-4)},
        {"ratio": 3},
    )


KNOTS = np.linspace(0, 2, 6)


def tank(history):
    axis = Axis(0, 1, dispersion=1, boundary=(Flux(Series(KNOTS, history)), Flux(0)))
    return Problem(Time(2), axis)


def masses():
    """The mass at T for each unit of the history: the integrals of the hat functions."""
    fine = np.linspace(0, 2, 401)
    hats = np.array([np.interp(fine, KNOTS, unit) for unit in np.eye(6)])
    totals = np.cumsum(hats[:, 1:] + hats[:, :-1], axis=1) * fine[1] / 2
    return np.array([np.interp(T, fine[1:], total) for total in totals]).T


@pytest.mark.parametrize("guess", [0.0, 1.0])
def test_a_history_from_a_flat_guess_within_its_bounds(guess):
    truth = np.array([0, 0, 3, 1, 0, 0.0])
    start, bounds = {"history": np.full(6, guess)}, {"history": (0, None)}
    found = fpde.fit(tank, lambda u: u.mass(T), masses() @ truth, start, bounds=bounds)
    np.testing.assert_allclose(found.parameters["history"], truth, atol=1e-4)
    assert "history[2]  3 " in repr(found)


def test_a_penalty_gives_the_regularised_solution_with_fewer_readings_than_values():
    matrix, rough = masses()[3::5] / 0.1, 2 * np.diff(np.eye(6), axis=0)
    observed = np.array([0.2, 1.1, 1.6, 1.7])
    found = fpde.fit(
        tank,
        lambda u: u.mass(T[3::5]),
        observed,
        {"history": np.ones(6)},
        sigma=0.1,
        penalty=lambda history: 2 * np.diff(history),
    )
    covariance = np.linalg.inv(matrix.T @ matrix + rough.T @ rough)
    exact = covariance @ matrix.T @ observed / 0.1
    np.testing.assert_allclose(found.parameters["history"], exact, atol=2e-3)
    np.testing.assert_allclose(
        found.standard_errors["history"] ** 2, np.diag(covariance), rtol=0.01
    )


@pytest.mark.parametrize("weights", ["auto", "relative"])
def test_a_tail_far_below_the_peak_counts(weights):
    """Only below 1e-5 of the peak does the slow mode show."""

    def two_modes(slow):
        start = lambda x: mode(3 * x) + slow * mode(x)  # noqa: E731
        return Problem(Time(2), Axis(0, 3, dispersion=1), initial=start)

    t = np.linspace(0.02, 2, 60)
    exact = np.exp(-9 * K * t) + 5e-7 * np.exp(-K * t)
    found = fpde.fit(
        two_modes, (t, 0.5), noisy(exact, 0.02 * exact), {"slow": 1e-3}, weights=weights
    )
    assert found.parameters["slow"] == pytest.approx(1e-6, rel=0.03)
    assert found.power >= 0.9


def test_the_errors_allow_for_correlated_noise_at_each_station():
    t, x = np.meshgrid(np.linspace(0.01, 2, 500), [1.0, 1.5], indexing="ij")
    noise = 0.01 * lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noisy(0 * t, 1), axis=0)
    exact = np.exp(-0.5 * K * t) * mode(x)
    found = fpde.fit(rod, (t, x), exact + noise, {"diffusivity": 0.3})
    slopes, lags = -K * t * exact, abs(np.subtract.outer(np.arange(500), np.arange(500)))
    true = 0.01 * np.sqrt(np.trace(slopes.T @ 0.9**lags @ slopes)) / np.sum(slopes**2)
    error = found.standard_errors["diffusivity"]
    assert error == pytest.approx(true, rel=0.3)
    assert found.error_widening["diffusivity"] > 3
    moved = found.log_likelihood(diffusivity=found.parameters["diffusivity"] + error)
    assert found.log_likelihood() - moved == pytest.approx(0.5, rel=0.05)


@pytest.mark.slow
def test_a_prediction_says_if_a_record_is_too_short_for_it():
    def fed(diffusivity):
        ends = Dirichlet(Series([0, 1, 2], [0, 1, 1])), Dirichlet(0)
        return Problem(Time(2), Axis(0, 3, dispersion=diffusivity, boundary=ends))

    found = fpde.fit(fed, (T, 1), fpde.solve(fed(0.5))(T, 1), {"diffusivity": 0.4})
    with pytest.raises(ValueError, match="too short"):
        found.predict(lambda u: u(3, 1))


def test_a_prediction_that_the_observations_do_not_determine_has_no_limits():
    with pytest.warns(AccuracyWarning, match="not identifiable"):
        found = fpde.fit(
            rod, lambda u, gain, area: area * outflow(u, gain), OBSERVED, START | {"area": 1}
        )
    assert found.predict(lambda u, gain: gain)[1:] == (-np.inf, np.inf)
    assert np.isfinite(found.predict(lambda u, gain, area: gain * area)).all()
    assert found.interval()["area"] == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"points": lambda u, gain: gain * u(T[1:], 1)}, ValueError, r"shape \(19,\)"),
        ({"points": lambda u, gian: u(T, 1)}, TypeError, "gian"),
        ({"points": lambda u: u(T, 1)}, TypeError, "names \\['gain'\\], which neither"),
        ({"points": (T, 1), "model": lambda **p: [rod(1)]}, TypeError, "must be a function"),
        ({"observed": {"a": T}}, TypeError, "a dict with the keys"),
        ({"hold": START}, ValueError, "not held"),
        ({"bounds": {"gain": ([0, 0], None)}}, ValueError, "does not broadcast"),
        ({"points": lambda u, gain: np.log(u(T, 1) - gain)}, ValueError, "entry 0 .* is nan"),
        ({"penalty": 3}, TypeError, "penalty must be a function"),
    ],
)
def test_wrong_functions_and_arrays_are_named(change, error, message):
    arguments = {"model": rod, "points": outflow, "observed": OBSERVED, "start": START}
    with pytest.raises(error, match=message):
        fpde.fit(**arguments | change)


def test_a_gain_on_a_record_whose_turns_are_lost_in_rounding():
    t = np.linspace(0, 2, 41)
    record = 1 + 1e-3 * np.round(3 * np.sin(3 * t) + 20 * t)

    def fed(gain):
        ends = Flux(Series(t, gain * record)), Flux(0)
        return Problem(Time(2), Axis(0, 1, dispersion=1, boundary=ends))

    found = fpde.fit(fed, lambda u: u.mass([0, 2]), [0, 0.7 * trapezoid(record, t)], {"gain": 1})
    assert found.parameters["gain"] == pytest.approx(0.7, rel=1e-5)


def test_the_zones_of_a_gridded_from_a_flat_guess():
    edges, x = np.array([0, 0.5, 1.7, 2.0]), np.linspace(0.1, 2, 12)

    def wall(zones):
        layers = fpde.Gridded(edges, zones, steps=True)
        return Problem(None, Axis(0, 2, dispersion=layers, boundary=(Dirichlet(0), Flux(1))))

    exact = np.interp(x, edges, np.append(0, np.cumsum(np.diff(edges) / [2, 0.5, 0.5])))
    found = fpde.fit(wall, x, exact, {"zones": np.ones(3)})
    np.testing.assert_allclose(found.parameters["zones"], [2, 0.5, 0.5], rtol=1e-5)


@pytest.mark.slow
def test_a_long_record_as_the_inlet():
    t = np.linspace(0, 2, 201)
    record = Series(t, np.exp(-(((t - 0.1) / 0.03) ** 2)))

    def reach(velocity):
        ends = Dirichlet(record), fpde.Outflow()
        return Problem(Time(2), Axis(0, np.inf, dispersion=0.02, advection=velocity, boundary=ends))

    fine = np.linspace(0, 0.3, 3001)
    lag = np.maximum(T[:, None] - fine, 1e-9)
    passage = np.exp(-((1 - 1.2 * lag) ** 2) / (0.08 * lag)) / np.sqrt(0.08 * np.pi * lag**3)
    found = fpde.fit(reach, (T, 1), trapezoid(passage * record(fine), fine), {"velocity": 1})
    assert found.parameters["velocity"] == pytest.approx(1.2, rel=1e-5)
