"""What `fpde fit` chooses by itself, what it asks, and its outlets and inlets."""

import json
import pickle
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.signal import lfilter

import fpde
from fpde._breakthrough._options import inlet_of
from fpde._cli import main

CURVES = Path(__file__).parents[1] / "data" / "curves"
AT_1405 = '--injection pulse --injected-at "2024-07-02 14:05"'
T = np.linspace(2, 200, 150)
CLASSICAL = {"distance": 100, "injection": "pulse", "model": "classical"}


def pulse(t):
    return 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)


def noisy(values, sigma, seed=0):
    return np.random.default_rng(seed).normal(values, sigma)


def assert_holds(parameters, errors, **truth):
    for name, value in truth.items():
        assert abs(parameters[name] - value) < 3 * errors[name] < 0.2 * value, name


@pytest.fixture
def run(capsys):
    def command(file, options):
        main(["fit", str(file), "--json", *shlex.split(options)])
        out, err = capsys.readouterr()
        return json.loads(out) if out else err.splitlines()[-1]

    return command


@pytest.mark.parametrize("model", ["classical", pytest.param("auto", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "options", "asked", "answer", "truth"),
    [
        ("second_slug.csv", f"--distance 50 {AT_1405}", r"--until 14:[123]\S+", None, (18, 10)),
        (
            "probe_lifted_out.csv",
            f"--distance 100 {AT_1405} --columns 2 3",
            r"--until 15:1[0-6]",
            None,
            (7, 30),
        ),
        pytest.param(
            "hour_of_day.csv",
            "--distance 280 --injection step --duration 3",
            r"at about 8\.\d+,.* --injected-at",
            "--injected-at 8.4",
            (110, 900),
            marks=pytest.mark.slow,
        ),
        (
            "day_fraction.tsv",
            "--distance 1 --injection pulse --sampled inside",
            r"at about 0\.625,.* --injected-at",
            "--injected-at 0.625",
            (432, 129.6),
        ),
        (
            "outlet_pulse.csv",
            "--distance 4.7 --injection pulse",
            r"1\.26\d* if .* 1\.00\d* if .* --sampled outlet",
            "--sampled outlet",
            (1, 0.7),
        ),
    ],
)
def test_a_misleading_file_is_refused_with_the_option_that_mends_it(
    run, name, options, asked, answer, truth, model
):
    file, options = CURVES / "misleading" / name, f"{options} --model {model}"
    remedy = re.search(asked, run(file, options))[0]
    record = run(file, f"{options} {answer or remedy}")
    assert (record["model"], record["warnings"]) == ("classical", [])
    found = record["parameters"], record["standard_errors"]
    assert_holds(*found, velocity=truth[0], coefficient=truth[1])


@pytest.mark.slow
def test_without_a_model_a_wrong_injection_is_refused():
    with pytest.raises(ValueError, match="give --injection pulse"):
        fpde.fit_curve((T[14:90], noisy(pulse(T[14:90]), 0.1)), distance=100, injection="step")


def test_a_probe_that_enters_the_water_late_is_named():
    values = noisy(np.where(T < 15, 3, 400 + pulse(T)), 0.1)
    with pytest.raises(ValueError, match=r"--from 1[5-9]"):
        fpde.fit_curve((T, values), **CLASSICAL)


@pytest.mark.slow
def test_a_clock_that_is_an_hour_out_is_named():
    t = T - 12
    with pytest.raises(ValueError, match=r"at about (59|60).*--injected-at"):
        fpde.fit_curve((t + 60, noisy(pulse(t.clip(1)), 0.002)), **CLASSICAL)


@pytest.mark.slow
def test_a_small_background_is_not_taken_for_anomalous_dispersion():
    result = fpde.fit_curve((T, noisy(0.1 + pulse(T), 0.02)), distance=100, injection="pulse")
    assert result.model == "classical"
    assert_holds(result.parameters, result.standard_errors, coefficient=4, background=0.1)
    assert re.search("chose the model.*is even.*a constant level", repr(result), re.DOTALL)
    assert re.search(r"is (1\.99|2).* inside .* 1\.9[12]\d* if it is the outlet", result.notes[-1])


@pytest.mark.parametrize("background", ["auto", "drift"])
def test_a_drifting_background(background):
    values = noisy(400 + 0.005 * T + pulse(T), 0.05)
    result = fpde.fit_curve((T, values), background=background, **CLASSICAL)
    assert_holds(result.parameters, result.standard_errors, coefficient=4, drift=0.005)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_power_of_the_noise_is_found(power):
    t = np.linspace(25, 110, 300)
    result = fpde.fit_curve((t, noisy(pulse(t), 0.02 * pulse(t) ** power)), **CLASSICAL)
    assert result.power == pytest.approx(power, abs=0.11)
    assert "background" not in result.parameters


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.filterwarnings("ignore:the residuals run in streaks")
def test_wandering_rounded_noise_is_no_event(seed):
    t = np.linspace(1, 600, 600)
    wander = lfilter([0.02], [1, -0.98], noisy(0 * t, 1, seed))
    result = fpde.fit_curve((t, np.round(50 + pulse(t) + wander, 1)), **CLASSICAL)
    assert abs(result.parameters["velocity"] - 2) < 4 * result.standard_errors["velocity"]


@pytest.mark.parametrize(
    ("model", "injection", "time", "dispersion", "own"),
    [
        ("classical", "washout", {}, 0.3, {}),
        ("time", "pulse", {"order": 0.8}, 0.3, {"order": 0.8}),
        ("exchange", "step", {"memory": [fpde.Exchange(0.5, 0.4)]}, 0.3, {"rate": 0.4}),
        pytest.param(
            "space",
            "step",
            {},
            fpde.TwoSided(1.6, 0.06, 0.24),
            {"order": 1.6},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_outlet_against_the_solver(model, injection, time, dispersion, own):
    ends = fpde.Flux(4.0 * (injection == "step")), fpde.Outflow()
    column = fpde.Axis(0, 3, dispersion=dispersion, advection=0.8, boundary=ends)
    start = {"pulse": fpde.PointMass(0, 5), "step": 0, "washout": 5}[injection]
    t = np.geomspace(1, 25, 30)
    values = fpde.solve(fpde.Problem(fpde.Time(25, **time), column, initial=start), at=(t, 3))(t, 3)
    result = fpde.fit_curve(
        (t, values), distance=3, injection=injection, model=model, sampled="outlet"
    )
    truth = {"velocity": 0.8, "coefficient": 0.3, "amplitude": 5, **own}
    assert {name: result.parameters[name] for name in truth} == pytest.approx(truth, rel=2e-3)
    np.testing.assert_allclose(result.solution(t, 3), values, atol=1e-3 * values.max())


@pytest.mark.parametrize("in_another_file", [False, True])
def test_a_measured_inlet_on_its_own_background(run, tmp_path, in_another_file):
    def upper(t):
        return 30 * np.exp(-(((t - 20) / 3) ** 2)) + 10 * np.exp(-(((t - 90) / 8) ** 2))

    def passing(lag):
        """The first passage's density, times the inlet."""
        return pulse(lag) / 500 * 100 / lag * upper(t - lag)

    t = np.arange(0, 300, 0.25)
    lower = noisy(7 + 0.9 * quad_vec(passing, 10, 200, points=[30, 50, 70])[0], 0.02)
    for name, columns in {"both": [t, 5 + upper(t), lower], "up": [t, 5 + upper(t)]}.items():
        header = ",".join(["t", "up", "down"][: len(columns)])
        np.savetxt(
            tmp_path / f"{name}.csv", np.transpose(columns), "%.5f", ",", header=header, comments=""
        )
    inlet = shlex.quote(str(tmp_path / "up.csv")) if in_another_file else "up"
    options = f"--distance 100 --columns t down --inlet {inlet} --model classical"
    record = run(tmp_path / "both.csv", options)
    truth = {"velocity": 2, "coefficient": 4, "amplitude": 0.9, "background": 7}
    assert_holds(record["parameters"], record["standard_errors"], **truth)
    assert "background of 5 off the inlet" in " ".join(record["notes"])


def test_a_curve_s_fit_has_intervals_and_predicts_further_down():
    result = pickle.loads(pickle.dumps(fpde.fit_curve((T, noisy(pulse(T), 0.1)), **CLASSICAL)))
    for name, (lower, upper) in result.interval().items():
        assert upper - lower == pytest.approx(2 * 1.976 * result.standard_errors[name], rel=0.02)
    value, lower, upper = result.predict(lambda u: u(250, 500))
    assert lower < 500 / np.sqrt(16 * np.pi * 250) < upper < 1.02 * value


@pytest.mark.slow
def test_a_ranking_is_a_table_in_a_notebook_and_pickles():
    ranking = fpde.rank_models((T, noisy(pulse(T), 0.1)), distance=100, injection="pulse")
    ranking.failures["<b>"] = "<i>&"
    twin = pickle.loads(pickle.dumps(ranking))
    rows = ElementTree.fromstring(twin._repr_html_()).find("table/tbody")
    assert [row[0].text for row in rows] == [*ranking, "<b>"]
    assert (twin.chosen, repr(twin)) == ("classical", repr(ranking))


@pytest.mark.parametrize(
    ("inlet", "level"),
    [
        (8 * (T / 20 - 0.1) ** 4 * np.exp(4.4 - T / 5), 0),
        (np.append(2.9, noisy(3 + 0 * T[1:], 0.03)), 0),
        (np.where(T < 5, 1.0, 4.0), 1),
    ],
    ids=["rising at once", "up from the start", "a step on a background"],
)
def test_an_inlet_s_background_is_the_level_before_it_rises(inlet, level):
    assert inlet_of((T, inlet), 200, on_background=True)[1] == level
