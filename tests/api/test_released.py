"""Pickles that the first release wrote still load, and give the values that it gave."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided


def released(name):
    return pickle.loads((Path(__file__).parents[1] / "data" / f"{name}-v1.pickle").read_bytes())


def close(value):
    return pytest.approx(value, rel=1e-11)


def test_problem():
    ends = (Dirichlet(1), Outflow())
    skewed = TwoSided(1.6, 0.3, 0.1)
    expected = Problem(
        Time(2, 0.8, memory=[(0.3, 0.4)], breaks=[1]),
        [
            Axis(0.5, 2, dispersion=skewed, advection=0.4, boundary=ends, breaks=[1], name="depth"),
            Axis(-1, 0, dispersion=0.2, advection=TwoSided(0.5, 0.1, 0.0)),
            Axis(0, 1, dispersion=0.1, boundary=(Flux(0.5), Flux(0))),
        ],
        reaction=0.2,
        source=Separable([(np.cos, 1.0, np.exp, 2.0)]),
        initial=PointMass((1.2, -0.5, 0.25), 3),
    )
    problem = released("problem")
    assert problem == expected
    assert hash(problem) == hash(expected)
    assert "+ 0.4 du/ddepth - 0.3 D_depth,left^1.6 u" in repr(problem)
    u, v = (fpde.solve(p, modes=4) for p in (problem, expected))
    np.testing.assert_array_equal(u.coefficients, v.coefficients)


def test_solution(tmp_path):
    u = released("solution")
    u.save(tmp_path / "u.fpde")
    for copy in (u, pickle.loads(pickle.dumps(u)), fpde.load(tmp_path / "u.fpde")):
        assert isinstance(copy, fpde.Solution)
        assert copy(1.0, 1.0) == close(1.51790135166178)
        assert copy.mass(2.0) == close(5.2547141715354595)
        assert copy.error_estimate == close(0.00888945893084708)
        assert copy.coefficients.shape == (9, 13)
        assert copy.bases == (fpde.bases.GradedTime(3, 1), fpde.bases.GradedSpace(3, 1))


@pytest.mark.parametrize("again", [False, True])
def test_solvers(again, tmp_path):
    solvers = released("solvers")
    with_lambdas, wave, steady = pickle.loads(pickle.dumps(solvers)) if again else solvers
    assert with_lambdas.solve()(1.0, 1.0) == close(1.51790135166178)
    assert with_lambdas.solve(np.hypot, PointMass(1))(1.0, 1.0) == close(2.0808068781079627)
    assert wave.solve()(0.5, 1.0) == close(1.1423688060076147)
    assert wave.solve(initial=np.cos)(0.5, 1.0) == close(0.8027198212486624)
    assert steady.solve(source=np.hypot)(1.0, 0.3) == close(0.45803760302212687)
    assert 0 < wave.solve().error_estimate < 1
    with_lambdas.export(tmp_path / "plan")
    assert (tmp_path / "plan").read_bytes().startswith(b"\x89FPDEPLN")


def test_fit():
    result = released("fit")
    assert result.parameters == {"k": 0.7010021310209034}
    assert result.standard_errors == {"k": 0.0010941379952622776}
    assert result.solution(0.5, 1.0) == close(0.5926775705886893)
    assert "over 8 observations" in repr(result)


def test_fit_plot():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert released("fit").plot(figure.subplots()).get_xlabel() == "t"


def test_kronecker_sum():
    first, second = (2 * np.eye(n) - np.eye(n, k=1) for n in (3, 4))
    dense = np.kron(first, np.eye(4)) + np.kron(np.eye(3), second) + 0.5 * np.eye(12)
    load = np.arange(12.0)
    solution = released("kronecker").solve(load.reshape(3, 4))
    np.testing.assert_allclose(solution.ravel(), np.linalg.solve(dense, load), rtol=1e-13)
