"""Zones, thin walls and small spots that a region's coefficients hold as functions."""

import numpy as np
import pytest
from optional import needs
from scipy.linalg import eigh_tridiagonal

import fpde
from fpde import Circle, Dirichlet, Flux, Polygon, Problem, Region, Time
from fpde._refine import region as refinement

pytestmark = needs("ngsolve")

EAST, NORTH = 512345.0, 5612345.0


def channel(dispersion, corner=(0, 0), **terms):
    corners = np.array([(0, 0), (2, 0), (2, 0.3), (0, 0.3)]) + corner
    outline = Polygon(corners, names=["bank", "outlet", "bank", "inlet"])
    ends = {"bank": Flux(0), "inlet": Dirichlet(1), "outlet": Dirichlet(0)}
    return Region(outline, dispersion=dispersion, boundary=ends, **terms)


@pytest.mark.parametrize("corner", [(0, 0), (EAST, NORTH)])
def test_the_mesh_follows_a_wall_that_a_function_holds(corner):
    def dispersion(x, y):
        return np.where(abs(x - corner[0] - 0.7312) < 5e-4, 1e-3, 1.0)

    u = fpde.solve(Problem(None, channel(dispersion, corner)), tol=1e-4)
    assert u(corner[0] + 1.5, corner[1] + 0.1) == pytest.approx(0.5 / 2.999, rel=1e-4)


def test_a_wall_with_no_jump_adds_its_resistance():
    def dispersion(x, y):
        return 1 / (1 + 100 * np.exp(-(((x - 0.7312) / 0.01) ** 2)))

    u = fpde.solve(Problem(None, channel(dispersion)), tol=1e-2)
    assert u(1.5, 0.1) == pytest.approx(0.5 / (2 + np.pi**0.5), abs=1e-2)


@pytest.mark.parametrize(("width", "slant"), [(1e-3, 0.4), (1e-5, 0)])
def test_a_wall_that_no_mesh_resolves_gives_a_warning(width, slant, monkeypatch):
    def dispersion(x, y):
        return np.where(abs(x - 0.7312 - slant * y) < width / 2, width, 1.0)

    monkeypatch.setattr(refinement, "MOST_UNKNOWNS", 5000)
    with pytest.warns(fpde.AccuracyWarning, match=r"near \(x, y\) = \(0\.[78]"):
        fpde.solve(Problem(None, channel(dispersion)), tol=1e-2)


@pytest.mark.slow
def test_a_round_lens_of_clay_is_no_wall():
    def dispersion(x, y):
        return np.where(np.hypot(x - 0.9, y - 0.15) < 0.06, 1e-4, 1.0)

    u = fpde.solve(Problem(None, channel(dispersion)), tol=1e-2)
    holed = channel(1.0, holes=[Circle((0.9, 0.15), 0.06, name="bank")])
    assert u(1.1, 0.1) == pytest.approx(fpde.solve(Problem(None, holed))(1.1, 0.1), abs=1e-2)


@pytest.mark.slow
def test_growth_is_fastest_where_the_capacity_is_small():
    def capacity(t, x, y):
        return 1 - 0.95 * np.exp(-10 * (x - 0.7) ** 2)

    def reaction(t, x, y):
        return 1 - 4 * np.exp(-40 * (x - 0.7) ** 2)

    (x, step), end, spread = np.linspace(0, 2, 801, retstep=True), 0.75, 0.011
    roots, link = np.sqrt(capacity(0, x[1:-1], 0)), spread / step**2
    rates, modes = eigh_tridiagonal(
        (-2 * link - reaction(0, x[1:-1], 0)) / roots**2, link / (roots[1:] * roots[:-1])
    )
    true = modes[279] @ (np.expm1(rates * end) / rates * modes[0]) * link / (roots[0] * roots[279])
    problem = Problem(Time(end), channel(spread), reaction=reaction, capacity=capacity)
    assert fpde.solve(problem, tol=1e-3)(end, 0.7, 0.1) == pytest.approx(true, abs=1e-3)
    assert true > 2e-3


def test_a_memory_need_have_no_value_outside():
    def capacity(t, x, y):
        return 1 + np.sqrt(1.001 - ((x - EAST) ** 2 + (y - NORTH) ** 2) / 1e4) ** 2

    lake = Region(Circle((EAST, NORTH), 100), dispersion=30, boundary=Flux(0))
    u = fpde.solve(
        Problem(Time(5, memory=[fpde.Exchange(capacity, 0.1)]), lake, source=1), tol=1e-2
    )
    assert u.mass(5) + u.immobile(5, fpde.Over(), fpde.Over()) == pytest.approx(
        5e4 * np.pi, rel=1e-2
    )


def test_steps_that_cannot_arrive_stop_at_the_limit_on_work(monkeypatch):
    monkeypatch.setattr("fpde._routes.region.equation.MOST_SECONDS", 0.5)
    reach = channel(1e-9, advection=(lambda t, x, y: 1 + t, 0))
    with pytest.warns(fpde.AccuracyWarning, match="too long"):
        fpde.solve(Problem(Time(0.5), reach), tol=1e-2)


@pytest.mark.parametrize("steps", [True, False])
def test_one_cell_of_a_fine_grid_holds_its_mass(steps):
    x, y = np.linspace(0, 2, 2001), np.linspace(0, 0.3, 301)
    values = np.ones((len(x) - steps, len(y) - steps))
    values[731, 123] += 4e5
    source = fpde.Gridded([x, y], values, steps=steps)
    pond = Region(channel(1).outline, dispersion=1, boundary=Flux(0))
    u = fpde.solve(Problem(None, pond, reaction=1, source=source), tol=1e-2)
    assert u.mass() == pytest.approx(1, rel=1e-2)


def test_the_mesh_follows_a_strip_of_source():
    def strip(x, y):
        return 1000.0 * (abs(x - 0.73) < 5e-4)

    u = fpde.solve(Problem(None, channel(1), source=strip), tol=1e-6)
    assert u(1.5, 0.1) == pytest.approx(0.25 + 0.73 * 0.25, abs=1e-6)


@pytest.mark.slow
def test_a_pass_that_runs_out_of_work_leaves_the_one_before(monkeypatch):
    monkeypatch.setattr("fpde._routes.region.equation.MOST_SECONDS", 0.5)
    monkeypatch.setattr("fpde._routes.region.steps.LEAST_SECONDS", 0.1)
    monkeypatch.setattr("fpde._routes.region.route.MOST_STEPS", 100)
    with pytest.warns(fpde.AccuracyWarning, match="steps on a finer mesh"):
        u = fpde.solve(Problem(Time(1), channel(1e-9, advection=(1, 0))), tol=1e-3)
    assert u.error_estimate > 0.01


@pytest.mark.slow
def test_a_fit_moves_the_edge_between_zones_that_start_alike():
    def model(upstream, downstream, edge):
        def dispersion(x, y):
            return np.where(x < edge, upstream, downstream)

        return Problem(None, channel(dispersion, advection=(0.5, 0)))

    x = np.linspace(0.1, 1.9, 9)
    resistances = np.minimum(x, 0.83) / 0.4 + np.maximum(x - 0.83, 0) / 2
    observed = 1 - np.expm1(0.5 * resistances) / np.expm1(0.5 * (0.83 / 0.4 + 1.17 / 2))
    found = fpde.fit(model, (x, 0.1), observed, {"upstream": 1, "downstream": 1, "edge": 1.05})
    assert list(found.parameters.values()) == pytest.approx([0.4, 2, 0.83], rel=1e-4)
