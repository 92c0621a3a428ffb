"""`fit_curve` and `rank_models`, on curves from closed forms and from mpmath."""

import itertools
import pickle
import time

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.optimize import curve_fit
from scipy.special import erfc, erfcx

import fpde
from fpde import AccuracyWarning

T = np.linspace(22, 110, 45)
CLASSICAL = {"distance": 100, "model": "classical"}
INSIDE = {"distance": 3, "sampled": "inside"}


def pulse(t, velocity=2, coefficient=4, amplitude=500):
    spread = 4 * coefficient * t
    return amplitude * np.exp(-((100 - velocity * t) ** 2) / spread) / np.sqrt(np.pi * spread)


def step(t):
    t = np.maximum(t, 1e-9)
    behind, ahead = (100 - 2 * t) / np.sqrt(16 * t), (100 + 2 * t) / np.sqrt(16 * t)
    return (erfc(behind) + np.exp(-(behind**2)) * erfcx(ahead)) / 2


def with_memory(symbol, times, injection):
    """At x = 3, with velocity 0.8, coefficient 0.1 and amplitude 5."""

    def transform(s):
        root = mpmath.sqrt(0.8**2 + 0.4 * symbol(s))
        return 5 * mpmath.exp(15 * (0.8 - root)) / (root if injection == "pulse" else s)

    return np.array([float(mpmath.invertlaplace(transform, t)) if t > 0 else 0 for t in times])


def noisy(values, sigma, seed=0):
    return np.random.default_rng(seed).normal(values, sigma)


def test_a_tempered_curve_gives_its_own_order():
    t = np.geomspace(2, 60, 24)
    values = with_memory(lambda s: s + 0.6 * ((s + 0.1) ** 0.85 - 0.1**0.85), t, "pulse")
    result = fpde.fit_curve((t, values), injection="pulse", model="tempered", **INSIDE)
    truth = {"velocity": 0.8, "coefficient": 0.1, "amplitude": 5, "capacity": 0.6}
    assert result.parameters == pytest.approx({"order": 0.85, "tempering": 0.1, **truth}, rel=0.02)
    assert result.parameters["order"] == pytest.approx(0.85, abs=0.002)
    np.testing.assert_allclose(result.solution(t, 3), values, atol=2e-3 * values.max())


@pytest.mark.slow
def test_a_tempered_plume_against_its_fourier_integral():
    t = np.linspace(1.5, 8, 25)

    def integrand(k):
        left, right = ((0.4 + z) ** 1.5 - 0.4**1.5 - 1.5 * z * 0.4**0.5 for z in (1j * k, -1j * k))
        return np.exp(3j * k + t * (-0.8j * k + 0.2 * (0.2 * left + 0.8 * right))).real / np.pi

    values = 5 * quad_vec(integrand, 0, 60)[0]
    result = fpde.fit_curve((t, values), distance=3, injection="pulse", model="tempered-space")
    truth = {"order": 1.5, "velocity": 0.8, "coefficient": 0.2, "skewness": -0.6, "amplitude": 5}
    assert result.parameters == pytest.approx({"tempering": 0.4, **truth}, rel=0.01)


def test_exchange_after_a_step_that_ends():
    def symbol(s):
        return s + 0.5 * 0.4 * s / (s + 0.4)

    t = np.linspace(2, 32, 16)
    values = with_memory(symbol, t, "step") - with_memory(symbol, t - 9, "step")
    result = fpde.fit_curve((t, values), distance=3, injection="step", duration=9, model="exchange")
    truth = {"velocity": 0.8, "coefficient": 0.1, "capacity": 0.5, "rate": 0.4, "amplitude": 5}
    assert result.parameters == pytest.approx(truth, rel=2e-3)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize(("weights", "power"), [("equal", 0), ("sqrt", 0.5), ("relative", 1)])
def test_weights_apply_to_the_readings_above_the_background(weights, power):
    t = np.linspace(32, 80, 40)
    values = noisy(pulse(t), 0.02 * 10 ** (1 - power) * pulse(t) ** power)
    options = {"injection": "pulse", "weights": weights, **CLASSICAL}
    result = fpde.fit_curve((t, 400 + values), background=400, **options)
    sigma = np.hypot(values - result.residuals, result.floor or 0) ** power
    best, covariance = curve_fit(pulse, t, values, [2, 4, 500], sigma)
    errors = np.sqrt(np.diag(covariance))
    assert (abs(list(result.parameters.values()) - best) < 0.05 * errors).all()
    np.testing.assert_allclose(list(result.standard_errors.values()), errors, rtol=0.1)


@pytest.mark.parametrize(
    "seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", ["pulse", "step", "washout", "ending", "relative"])
def test_clean_curves_raise_no_alarm(kind, seed):
    t = np.linspace(30, 85, 100) if kind == "relative" else np.linspace(10, 170, 30 + 40 * seed)
    curve, options = {
        "pulse": (pulse(t), {"injection": "pulse"}),
        "step": (step(t), {"injection": "step"}),
        "washout": (1 - step(t), {"injection": "washout"}),
        "ending": (step(t) - step(t - 60), {"injection": "step", "duration": 60}),
        "relative": (pulse(t), {"injection": "pulse", "weights": "relative"}),
    }[kind]
    values = noisy(curve, 0.02 * (curve if kind == "relative" else curve.max()), seed)
    result = fpde.fit_curve((t, values), **options, **CLASSICAL)
    assert result.warnings == []
    assert abs(result.parameters["coefficient"] - 4) < 3.5 * result.standard_errors["coefficient"]


def test_correlated_noise_widens_the_errors_to_their_true_size():
    t = np.linspace(22, 110, 400)
    covariance = 0.1**2 * 0.8 ** abs(np.subtract.outer(np.arange(400), np.arange(400)))
    noise = np.linalg.cholesky(covariance) @ noisy(np.zeros(400), 1)
    with pytest.warns(AccuracyWarning, match="streaks.*widened"):
        result = fpde.fit_curve((t, pulse(t) + noise), injection="pulse", **CLASSICAL)
    slopes = [(pulse(t, *np.add([2, 4, 500], h)) - pulse(t)) / 1e-6 for h in 1e-6 * np.eye(3)]
    inverse = np.linalg.pinv(np.transpose(slopes))
    true = np.sqrt(np.diag(inverse @ covariance @ inverse.T))
    np.testing.assert_allclose(list(result.standard_errors.values()), true, rtol=0.3)


@pytest.mark.slow
def test_weights_from_the_curve_leave_no_bias_on_a_long_record():
    for count in (3000, 30_000):
        t = np.linspace(30, 85, count)
        values = noisy(pulse(t), 0.1 * pulse(t))
        result = fpde.fit_curve((t, values), injection="pulse", weights="relative", **CLASSICAL)
        assert abs(result.parameters["amplitude"] - 500) < 2 * result.standard_errors["amplitude"]


def test_a_stray_reading_is_named():
    values = noisy(pulse(T), 0.05)
    values[13] = 0
    with pytest.warns(AccuracyWarning) as caught:
        fpde.fit_curve((T, values), injection="pulse", **CLASSICAL)
    assert "stray readings" in str(caught[0].message)
    assert ": 0 at time 48." in str(caught[0].message)


def test_a_background_far_above_the_pulse_is_named_and_left_out_of_the_log_plot():
    curve = T, noisy(412 + pulse(T), 0.02)
    with pytest.raises(ValueError, match="background of about 412"):
        fpde.fit_curve(curve, injection="pulse", background=0, **CLASSICAL)
    result = fpde.fit_curve(curve, injection="pulse", **CLASSICAL)
    for log, level in ((True, 0), (False, 412)):
        t, u = result.plot(log=log).lines[0].get_xydata().T
        np.testing.assert_allclose(u, level + pulse(t), atol=0.05)


def test_readings_below_detection_only_bound_the_curve(tmp_path):
    file = tmp_path / "samples.csv"
    cells = [f"{c:.4f}" if c > 2 else "<2" for c in pulse(T)]
    file.write_text("".join(f"{t},{c}\n" for t, c in zip(T, cells, strict=True)))
    result = fpde.fit_curve(fpde.read_curve(file), injection="pulse", **CLASSICAL)
    assert list(result.parameters.values()) == pytest.approx([2, 4, 500], rel=1e-4)


@pytest.mark.parametrize(
    ("values", "injection", "message"),
    [
        (noisy(0 * T, 1), "pulse", "explains .*columns"),
        (noisy(0 * T, 1), "step", "explains .*columns"),
        (step(T), "washout", "give --injection step"),
        (0 * T, "pulse", "no breakthrough"),
    ],
)
def test_a_hopeless_fit_says_why(values, injection, message):
    with pytest.raises(ValueError, match=message):
        fpde.fit_curve((T, values), injection=injection, **CLASSICAL)


def test_a_fit_gives_the_same_bits_however_slow_the_machine(monkeypatch):
    def parameters():
        curve = T, noisy(pulse(T), 0.05)
        return fpde.fit_curve(curve, injection="pulse", **CLASSICAL).parameters

    usual, ticks = parameters(), itertools.count(step=1000)
    for clock in ("thread_time", "process_time", "monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: next(ticks))
    assert parameters() == usual


@pytest.mark.slow
def test_the_ranking_finds_the_model_that_made_the_curve():
    t = np.linspace(1.5, 30, 40)
    values = noisy(with_memory(lambda s: s + 0.2 * s / (s + 0.25), t, "pulse"), 0.003)
    options = {"injection": "pulse", "weights": "equal", "background": 0}
    ranking = fpde.rank_models((t, values), **options, **INSIDE)
    assert next(iter(ranking)) == "exchange"
    assert not {"classical", "space", "time"} & {*ranking.indistinguishable}
    exchange, classical = ranking["exchange"], ranking["classical"]
    bic = 40 * np.log(classical.rms**2 / exchange.rms**2) - 2 * np.log(40)
    assert ranking.scores["classical"] == pytest.approx(bic, rel=1e-3)


@pytest.mark.slow
def test_a_classical_curve_favours_no_model_with_more_parameters():
    ranking = fpde.rank_models((T, noisy(pulse(T), 0.1)), distance=100, injection="pulse")
    assert next(iter(ranking)) == "classical"
    assert repr(ranking).endswith("none of them has fewer parameters than classical")


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"model": "all"}, ValueError, "rank_models"),
        ({"injection": "slug"}, ValueError, "injection must be one of"),
        ({"duration": 5}, ValueError, "not of a pulse"),
        ({"injection": "step", "duration": 0}, ValueError, "above 0"),
        ({"background": "level"}, ValueError, "a number, 'fit' or 'drift'"),
        ({"sampled": "well"}, ValueError, "sampled must be one of"),
        ({"injection": None}, ValueError, "either --injection"),
        ({"inlet": (T, T)}, ValueError, "not both"),
        ({"injection": None, "inlet": (T[:9], T[:9])}, ValueError, "record ends at time 38"),
        ({"model": "auto", "hold": {"rate": 1, "order": 1}}, ValueError, "no one model has"),
        ({"weights": "log"}, ValueError, "weights must be one of"),
        ({"hold": {"rate": 1}}, ValueError, "names 'rate', but the parameters are"),
        ({"hold": {"coefficient": -1}}, ValueError, "above 0"),
        ({"model": "time", "hold": {"order": 1.5}}, ValueError, r"must lie in \[0.05, 1\]"),
        ({"hold": {"velocity": 2, "coefficient": 4, "amplitude": 5}}, ValueError, "leave one"),
        ({"curve": (T, T[1:])}, ValueError, "one length"),
        ({"curve": (T - 22, pulse(T))}, ValueError, "1 are 0 or less"),
        ({"curve": "curve.csv"}, TypeError, "what read_curve returns"),
    ],
)
def test_wrong_options_of_a_curve_are_named(change, error, message):
    with pytest.raises(error, match=message):
        fpde.fit_curve(**{"curve": (T, pulse(T)), "injection": "pulse", **CLASSICAL} | change)


@pytest.mark.slow
def test_a_tempered_time_derivative_alone_gives_its_order_both_ways():
    t = np.geomspace(2, 60, 24)
    values = with_memory(lambda s: (s + 0.02) ** 0.85 - 0.02**0.85, t, "step")

    def column(order, tempering):
        ends = fpde.Dirichlet(5), fpde.Outflow()
        axis = fpde.Axis(0, np.inf, dispersion=0.1, advection=0.8, boundary=ends)
        return fpde.Problem(fpde.Time(60, order, tempering=tempering), axis)

    result = fpde.fit(column, (t, 3), values, {"order": 0.7, "tempering": 0.1})
    assert result.parameters == pytest.approx({"order": 0.85, "tempering": 0.02}, rel=1e-3)
    with pytest.warns(AccuracyWarning) as caught:
        result = fpde.fit_curve((t, values), injection="step", model="tempered", **INSIDE)
    assert result.parameters["order"] == pytest.approx(0.85, abs=0.003)
    assert any("capacity ended on its upper bound" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("count", "height"), [(100, 100), pytest.param(7000, 1000, marks=pytest.mark.slow)]
)
def test_a_reading_that_dwarfs_the_curve_is_named(count, height):
    t = np.linspace(2, 200, count)
    values = noisy(pulse(t), 0.05)
    values[count // 3] = height
    with pytest.warns(AccuracyWarning) as caught:
        result = fpde.fit_curve((t, values), injection="pulse", **CLASSICAL)
    assert f": {height} at time {t[count // 3]:.4g}." in str(caught[0].message)
    assert result.parameters["velocity"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("limit", [0.1, 0.3])
def test_noise_that_peeps_over_a_detection_limit_makes_no_streaks(tmp_path, limit):
    t = np.linspace(0.1, 200, 3000)
    cells = [f"{c:.4f}" if c > limit else f"<{limit}" for c in noisy(pulse(t), 0.1)]
    rows = [f"{at:.4f},{cell}" for at, cell in zip(t, cells, strict=True)]
    (tmp_path / "dye.csv").write_text("\n".join(["time,dye", *rows]))
    result = fpde.fit_curve(fpde.read_curve(tmp_path / "dye.csv"), injection="pulse", **CLASSICAL)
    assert result.warnings == []
    assert max(result.error_widening.values()) < 1.5
