"""New pickles hold public arguments, and name no private module but the one that never moves."""

import copy
import io
import pickle
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import stored_objects as stored

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointSource, Problem, Separable, Series, Time
from fpde._api.pickling import BY_ARGUMENTS
from fpde._api.released import OLD_NAMES
from fpde.bases import GradedSpace, GradedTime, Legendre

BASES = GradedTime(4, 2), GradedSpace(6, 2)
pytestmark = pytest.mark.filterwarnings("ignore::fpde.AccuracyWarning")


def private_names(value):
    names = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Watcher(io.BytesIO(pickle.dumps(value))).load()
    return {name for name in names if name.startswith("fpde")} - {"fpde._stored.restore"}


def cloudpickled(value):
    return pickle.loads(pytest.importorskip("cloudpickle").dumps(value))


def test_new_pickles_name_only_the_stable_function():
    problem = Problem(Time(1), stored.ROD, initial=lambda x: x)
    values = [
        stored.problems(),
        fpde.solve(problem, modes=4),
        fpde.solve(stored.coupled(), modes=4),
        fpde.Solver(problem, bases=BASES),
        fpde.Solver(stored.long_record(), bases=stored.RECORD_BASES),
        fpde.bases.WeightedJacobi(3),
        fpde.linalg.KroneckerSum([(np.eye(2), np.eye(2))]),
        fpde.BreakdownError("it blew up", 2.0),
    ]
    assert private_names(values) == set()


def test_every_public_class_of_a_problem_pickles_by_value():
    classes = {name for name in fpde.__all__ if isinstance(vars(fpde).get(name), type)}
    results = {"AccuracyWarning", "BreakdownError", "Fit", "Solution", "Solutions", "Solver"}
    unlisted = classes - results - {*BY_ARGUMENTS}
    assert not [name for name in unlisted if "__reduce__" not in vars(getattr(fpde, name))], (
        "list it in BY_ARGUMENTS, or give it a __reduce__ that returns by_value(...)"
    )


def test_a_fresh_process_finds_every_old_name():
    old = [(f"fpde.{module}", name) for module, names in OLD_NAMES.items() for name in names]
    code = (
        f"import pickle\nfor old in {old}: assert pickle.loads(('c%s\\n%s\\n.' % old).encode())\n"
        "import importlib.util\nassert not importlib.util.find_spec('fpde._never')"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parent)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, cloudpickled])
def test_a_solver_with_a_lambda_as_a_coefficient_is_copied(twin_of):
    rod = Axis(0, 2, dispersion=lambda x: 1 + x)
    solver = fpde.Solver(Problem(None, rod, source=lambda x: 4 * x), modes=6)
    twin = twin_of(solver)
    assert twin.solve()(0.5) == pytest.approx(solver.solve()(0.5), rel=1e-13)
    assert twin.solve(source=0, boundary={(0, 1): 1})(0.5) == pytest.approx(
        np.log(1.5) / np.log(3), rel=1e-3
    )
    assert 0 < twin.solve().error_estimate < 1e-2
    with pytest.raises((pickle.PicklingError, AttributeError), match="lambda"):
        pickle.dumps(solver)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, cloudpickled])
def test_a_solver_that_keeps_only_its_axes_is_copied_with_lambdas(twin_of):
    axes = stored.many_axes().space
    problem = Problem(Time(1), axes, initial=Separable([(lambda x: np.sin(x),) * 6]))
    twin = twin_of(fpde.Solver(problem, bases=[GradedTime(4, 1), *[Legendre(14)] * 6]))
    assert twin.solve()(1, *[np.pi / 2] * 6) == pytest.approx(np.exp(-2.1), rel=1e-3)


WITH_LAMBDAS = {
    "a heavy tail on an infinite axis": Problem(
        Time(1), Axis(-np.inf, np.inf, dispersion=0.3), initial=lambda x: 1 / (1 + x**2)
    ),
    "a point source and a record beside a lambda": Problem(
        Time(2),
        Axis(0, np.inf, dispersion=0.3, boundary=(Dirichlet(lambda t: 1 + t), Outflow())),
        source=[
            PointSource(0.7, lambda t: t),
            Separable([(Series([0, 0.8, 2], [0, 1, 0]), lambda x: np.exp(-x))]),
        ],
        capacity=stored.porosity,
    ),
    "a flux": Problem(
        Time(1, 0.6), Axis(0, 2, dispersion=0.3, boundary=(Flux(lambda t: t), Outflow()))
    ),
}


@pytest.mark.parametrize("name", WITH_LAMBDAS)
def test_lambdas_as_data_travel_as_their_projections(name):
    twin = solver = fpde.Solver(WITH_LAMBDAS[name], bases=BASES)
    for twin_of in (lambda one: pickle.loads(pickle.dumps(one)), copy.deepcopy, cloudpickled):
        twin = twin_of(twin)
        for data in ({}, {"initial": lambda x: np.exp(-(x**2))}):
            expected = solver.solve(**data).grid([0.3, 1], [0.2, 1.5])
            found = twin.solve(**data).grid([0.3, 1], [0.2, 1.5])
            np.testing.assert_allclose(found, expected, rtol=1e-12)


@dataclass(frozen=True)
class OwnBasis(Legendre):
    label: str = ""


def test_a_solution_keeps_a_basis_of_the_users_own():
    u = fpde.solve(Problem(None, stored.ROD, source=1), bases=[OwnBasis(4, "mine")])
    twin = pickle.loads(pickle.dumps(u))
    assert twin.bases == (OwnBasis(4, "mine"),)
    np.testing.assert_array_equal(twin.coefficients, u.coefficients)
