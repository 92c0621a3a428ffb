"""`fpde fit` finds, with no starting values, the parameters of curves computed independently."""

import json
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy.special import erfc
from scipy.stats import levy_stable

from fpde._cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "synthetic_pulse.csv"


@pytest.fixture
def fit(tmp_path, capsys):
    def run(times, values, options):
        file = tmp_path / "curve.txt"
        np.savetxt(file, np.column_stack([times, values]))
        assert main(["fit", str(file), "--json", "--sampled", "inside", *options.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def gaussian(t, x, velocity, coefficient):
    variance = 2 * coefficient * t
    return np.exp(-((x - velocity * t) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def inverted(transform, times):
    return [float(mpmath.invertlaplace(transform, t)) for t in times]


def test_the_example_file_gives_its_parameters_and_a_picture(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "dye.csv"
    file.write_text(EXAMPLE.read_text().replace("time (min)", r"$\nonsense$") + "-5,0\n")
    options = "--distance 2 --injection pulse --skewness -1 --plot dye.svg"
    assert main(["fit", str(file), *options.split()]) == 0
    out, err = capsys.readouterr()
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines()[1:]}
    truth = {"order": 1.6, "velocity": 0.025, "coefficient": 0.0025, "amplitude": 20}
    for name, value in truth.items():
        found, _, error = rows[name]
        assert abs(float(found) - value) < 3 * float(error) < 0.2 * value
    assert float(rows["rms"][0]) == pytest.approx(0.2, rel=0.2)
    assert "left out 1 row at or before the injection (line 66)" in err
    assert "warning" not in err
    assert r"$\nonsense$" in (tmp_path / "dye.svg").read_text()


def test_skewness_is_fitted_if_not_given(fit):
    t = np.linspace(2e3, 2e4, 30)
    scale = (3 * t * -np.cos(0.85 * np.pi)) ** (1 / 1.7)
    values = 1e-6 * levy_stable.pdf(3100, 1.7, 0.4, loc=0.4 * t, scale=scale)
    found = fit(t, values, "--distance 3100 --injection pulse --model space")["parameters"]
    truth = {"order": 1.7, "velocity": 0.4, "coefficient": 3, "skewness": 0.4, "amplitude": 1e-6}
    assert found == pytest.approx(truth, rel=5e-3)


def test_a_classical_step_is_ogata_and_banks(fit):
    t = np.linspace(1, 40, 30)
    root = 2 * np.sqrt(0.1 * t)
    values = 4 * (erfc((6 - 0.5 * t) / root) + np.exp(30) * erfc((6 + 0.5 * t) / root))
    record = fit(t, values, "--distance 6 --injection step --model classical")
    truth = {"velocity": 0.5, "coefficient": 0.1, "amplitude": 8}
    assert record["parameters"] == pytest.approx(truth, rel=1e-3)
    assert (record["rows_used"], record["warnings"]) == (30, [])


@pytest.mark.parametrize("injection", ["pulse", "step"])
@pytest.mark.parametrize(
    ("model", "own"),
    [("time", {"order": 0.7}), ("mobile-immobile", {"order": 0.5, "capacity": 0.3})],
)
def test_models_with_memory_against_their_laplace_transforms(fit, model, own, injection):
    """With an immobile zone, the transform is that of the mobile concentration."""

    def transform(s):
        memory = s**0.7 if model == "time" else s + 0.3 * s**0.5
        root = mpmath.sqrt(0.8**2 + 4 * 0.1 * memory)
        pulse = (memory / s if model == "time" else 1) / root
        return 5 * (pulse if injection == "pulse" else 1 / s) * mpmath.exp(3 * (0.8 - root) / 0.2)

    t = np.geomspace(1.5, 30, 20)
    found = fit(t, inverted(transform, t), f"--distance 3 --injection {injection} --model {model}")
    truth = {"velocity": 0.8, "coefficient": 0.1, "amplitude": 5, **own}
    assert found["parameters"] == pytest.approx(truth, rel=5e-3)


def test_a_second_order_that_fits_as_well_is_reported(fit):
    """Advection alone at order 0.35 is dispersion alone at order 0.7."""
    t = np.geomspace(1.5, 30, 12)
    exact = inverted(lambda s: mpmath.exp(-3 * s**0.35) / s, t)
    values = np.random.default_rng(0).normal(exact, 0.002)
    record = fit(t, values, "--distance 3 --injection step --model time")
    (rival,) = re.findall(r"order (\S+) fits about as well", " ".join(record["warnings"]))
    orders = sorted([float(rival), record["parameters"]["order"]])
    assert orders == pytest.approx([0.35, 0.7], abs=0.06)


def test_a_classical_curve_drives_the_order_to_its_bound_and_frees_the_skewness(fit):
    t = np.linspace(0.3, 2.5, 25)
    values = gaussian(t, 1, 1, 0.04) - 0.01  # lighter tails than any order gives
    record = fit(t, values, "--distance 1 --injection pulse --model space --background 0")
    assert record["parameters"]["order"] == pytest.approx(2)
    assert record["standard_errors"]["skewness"] is None
    assert "order ended on its upper bound" in " ".join(record["warnings"])
    assert "not identifiable from these observations: skewness." in record["warnings"][-1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, "", "No such file"),
        ("1,2\n2,x\n3,1\n", "", "line 2: 'x' is not a number"),
        ("1,2\n2,3\n3,1\n", "", "readings at 4 or more times"),
        ("".join(f"{t},0\n" for t in range(9)), "", "no breakthrough"),
        ("", "--distance -1", "--distance must be"),
        ("", "--skewness 2", "--skewness must lie in"),
        ("", "--skewness 0 --model time", "--skewness belongs to"),
        ("", "--columns 0 1", "counted from 1"),
        ("", "--plot curve.csv", "--plot takes a name"),
        ("", "--plot nowhere/curve.png", "no folder nowhere"),
    ],
)
def test_bad_input_gets_one_line(content, options, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        Path("curve.csv").write_text(content)
    assert main(f"fit curve.csv --distance 1 --injection pulse {options}".split()) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err.splitlines()[-1]
