"""Each new term, end and axis with Solver, files and exports."""

import pickle

import numpy as np
import pytest
from optional import needs
from transformed import near

import fpde
from fpde import Axis, Laplacian, PointMass, Problem, Time, TwoSided

INF = np.inf
FLOW = {"dispersion": TwoSided(1.6, 0.3, 0.1, tempering=0.5), "advection": 0.7}
MEMORY = [fpde.Tempered(0.4, 0.5, 0.8), fpde.Exchange(0.5, 2)]
X = [0.3, 1.1, 1.9]


def bell(x):
    return np.exp(-4 * (x - 1) ** 2)


OPERATORS = {
    "line": (Time(1, memory=MEMORY), Axis(-INF, INF, **FLOW), None),
    "half line": (Time(1, 0.7, tempering=1), Axis(-INF, 2, **FLOW), None),
    "ring": (
        Time(1, symbol=np.sqrt),
        Axis(0, 2, **FLOW, boundary=fpde.Periodic()),
        None,
    ),
    "Robin": (Time(1), Axis(0, 2, **FLOW, boundary=(fpde.Robin(1), fpde.Robin(3))), None),
    "Laplacian": (Time(1), Axis(0, 2, advection=0.2), Laplacian(1, 0.4, "spectral")),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_a_solver_pickles_and_its_solutions_save(name, tmp_path):
    time, axis, diffusion = OPERATORS[name]
    solver = fpde.Solver(Problem(time, axis, diffusion=diffusion, initial=bell))
    start = lambda x: x * bell(x)  # noqa: E731
    fresh = fpde.solve(Problem(time, axis, diffusion=diffusion, initial=start), tol=1e-5)
    u = pickle.loads(pickle.dumps(solver)).solve(initial=start)
    assert u(0.8, X) == near(fresh(0.8, X), 1e-5)
    u.flux(0.8, X), u.mass(0.8)  # these refine it
    u.save(tmp_path / "u.fpde")
    for twin in (fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(u))):
        assert twin(0.8, X) == near(u(0.8, X), 1e-14)
        assert twin.flux(0.8, X) == near(u.flux(0.8, X), 1e-13)
        assert twin.mass(0.8) == pytest.approx(u.mass(0.8), rel=1e-12)
        assert twin.bases == u.bases


def test_the_laplacian_on_several_axes_is_no_pencil():
    with pytest.raises(ValueError, match="diffusion cannot be solved this way"):
        fpde.Solver(Problem(None, [Axis(0, 1)] * 2, diffusion=Laplacian(1), source=1))


@pytest.fixture(scope="module")
def far_plume():
    """At t = 10 it lies at 530, and is about 3 wide."""
    axis = Axis(-INF, INF, dispersion=TwoSided.skewed(1.7, 0.5, 0.5), advection=3)
    return fpde.solve(Problem(Time(10), axis, initial=PointMass(500)), tol=1e-3)


def test_a_plot_finds_the_plume(far_plume):
    from matplotlib.figure import Figure

    lower, upper = far_plume.plot(ax=Figure().subplots(), kind="profiles").get_xlim()
    assert 400 < lower < 500
    assert 535 < upper < 700


@needs("xarray")
@pytest.mark.slow
def test_an_export_finds_the_plume(far_plume):
    assert far_plume.to_xarray(t=10).integrate("x") == pytest.approx(1, abs=0.02)
