"""What release aba0380 pickled opens, and gives through public names what that release gave.

stored_objects.py made the pickles. Each test runs again on a new pickle of the old object.
"""

import json
import lzma
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import stored_objects as stored

import fpde

FOLDER = Path(__file__).parents[1] / "data" / "aba0380"
NUMBERS = json.loads((FOLDER / "numbers.json").read_text())
# These objects are coarse, so as to be small.
pytestmark = pytest.mark.filterwarnings("ignore::fpde.AccuracyWarning")


@cache
def pickles(group):
    return pickle.loads(lzma.decompress((FOLDER / f"{group}.pickle.xz").read_bytes()))


@pytest.fixture(params=["as stored", "pickled again"])
def released(request):
    def load(group, name):
        found = pickle.loads(pickles(group)[name])
        return found if request.param == "as stored" else pickle.loads(pickle.dumps(found))

    return load


def close(values, rel=1e-10):
    return pytest.approx(values, rel=rel, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize("name", stored.problems())
def test_problems_equal_those_stated_now(released, name):
    found, expected = released("problems", name), stored.problems()[name]
    assert repr(found) == repr(expected)
    if name == "coupled":
        assert (found.species, found.source) == (expected.species, expected.source)
    else:
        assert found == expected
        assert hash(found) == hash(expected)


def test_problems_solve(released):
    chain = fpde.solve(released("problems", "coupled"))
    assert chain["daughter"](1, 0.5) == close(1 - np.exp(-0.6), 1e-5)
    ring = fpde.solve(released("problems", "symbol"), tol=1e-4)
    assert ring(1, np.pi / 2) == close(0.4275835761558, 1e-4)  # exp(1) erfc(1)


@pytest.mark.parametrize("name", NUMBERS["solutions"])
def test_solutions_give_their_numbers(released, name, tmp_path):
    u = released("solutions", name)
    u.save(tmp_path / "u.fpde")
    for twin in (u, fpde.load(tmp_path / "u.fpde")):
        assert [*stored.numbers_of(twin, name), twin.error_estimate] == close(
            NUMBERS["solutions"][name]
        )
        assert twin.bases == u.bases


def test_solutions_hold_their_closed_forms(released):
    rod = released("solutions", "dense")
    assert rod(0.5, 1) == close(np.exp(-0.35) * np.sin(1), 1e-5)
    assert rod.flux(0.5, 1) == close(-0.7 * np.exp(-0.35) * np.cos(1), 1e-4)
    assert released("solutions", "steady").grid([0.5, 1]) == close([0.375, 0.5])
    assert released("solutions", "nonlinear")(2, 0.5) == close(1 / (1 + 9 * np.exp(-2)), 1e-5)
    assert released("solutions", "separated")(1, *[np.pi / 2] * 6) == close(np.exp(-2.1), 1e-2)
    assert released("solutions", "open").mass(1) == close(1, 1e-2)
    assert released("solutions", "species")["parent"](1, 0.2) == close(np.exp(-0.6), 1e-5)


def test_a_solution_gives_its_bases_back(released):
    u = released("solutions", "modes")
    again = fpde.solve(stored.problems()["wave"], bases=u.bases)
    assert again.coefficients == close(u.coefficients, 1e-8)


@pytest.mark.parametrize("name", NUMBERS["solvers"])
def test_solvers_solve_as_they_did(released, name):
    """But for a flux, which is refined to the tolerance."""
    found = stored.numbers_of_solver(released("solvers", name), name)
    assert found == close(NUMBERS["solvers"][name], 1e-6 if name == "tolerance" else 1e-7)


@pytest.mark.parametrize("name", ["tolerance", "tolerance_lambda"])
def test_solvers_take_new_data_and_check_them(released, name, tmp_path):
    solver = released("solvers", name)
    u = solver.solve(initial=lambda x: 3 * np.sin(x))
    assert u(0.5, 1) == close(3 * np.exp(-0.35) * np.sin(1), 1e-5)
    quick = solver.solve(initial=lambda x: np.sin(20 * x))
    assert quick(0.01, 1) == close(np.exp(-2.8) * np.sin(20), 1e-5)
    solver.export(tmp_path / "plan")
    assert (tmp_path / "plan").read_bytes().startswith(b"\x89FPDEPLN")


@pytest.mark.parametrize("name", NUMBERS["fits"])
def test_fits_give_their_numbers(released, name):
    result = released("fits", name)
    assert isinstance(result, fpde.Fit)
    assert stored.numbers_of_fit(result) == close(NUMBERS["fits"][name])
    assert all(parameter in repr(result) for parameter in result.parameters)


def test_fits_keep_their_solutions(released):
    result = released("fits", "fit")
    assert result.solution(0.5, 1) == close(np.exp(-0.5 * result.parameters["k"]) * np.sin(1), 1e-3)
    result = released("fits", "species")
    assert result.solution["parent"](1, 0.5) == close(
        result.parameters["start"] * np.exp(-0.6), 1e-3
    )
    result = released("fits", "curve")
    assert (result.model, result.converged, result.held) == ("classical", True, {})
    times, values = result.curve
    assert result.solution(times[values.argmax()], 100) == close(values.max(), 1e-2)


def test_a_ranking_keeps_its_fits_and_scores(released):
    ranking = released("fits", "ranking")
    assert list(ranking) == list(NUMBERS["ranking"])
    assert ranking.scores == close(NUMBERS["scores"])
    for name, result in ranking.items():
        assert stored.numbers_of_fit(result) == close(NUMBERS["ranking"][name])
        assert name in repr(ranking)
    assert ranking.indistinguishable[0] in ranking.verdict


def test_readings_can_be_fitted(released):
    readings = released("fits", "readings")
    times, values = np.loadtxt(stored.CURVE, delimiter=",", skiprows=1, unpack=True)
    assert readings.times == close(times)
    assert readings.values == close(values)
    assert (readings.labels, readings.time_unit) == (("time_min", "conc"), "min")
    result = fpde.fit_curve(
        readings, distance=100, injection="pulse", model="classical", weights="equal", background=0
    )
    assert result.parameters == close(released("fits", "curve").parameters, 1e-3)


@pytest.mark.parametrize("name", [*NUMBERS["fits"], "ranking"])
def test_fits_plot(released, name):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert released("fits", name).plot(figure.subplots()).get_lines()
