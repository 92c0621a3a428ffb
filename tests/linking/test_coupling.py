"""Ends' data and points that a program gives at solve time, against Python and closed forms."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from c_library import INACCURATE, INVALID_ARGUMENT, CSolver, StatusError

import fpde
from fpde import (
    Axis,
    Dirichlet,
    Flux,
    Outflow,
    Periodic,
    PointMass,
    PointSource,
    Problem,
    Robin,
    Time,
    TwoSided,
)
from fpde.bases import GradedSpace, GradedTime, Legendre, PolyFractonomial, WeightedJacobi

SKEWED = TwoSided(1.6, left=0.7, right=0.2)
GRADED = [GradedTime(4), GradedSpace(4)]
HELD = (Dirichlet(0), Dirichlet(0))


def axis(*ends, lower=0.5, upper=3.0, **more):
    return Axis(lower, upper, **{"dispersion": SKEWED, "boundary": ends or HELD, **more})


def wave(*x):
    return np.cos(sum((j + 1) * part / 2 for j, part in enumerate(x))) + 0.3


def bump(*x):
    return np.exp(-sum((part - 1) ** 2 / (j + 1) for j, part in enumerate(x)))


# A problem, its bases, and the ends that take data, by space axis and side.
CASES = {
    "held": (Problem(Time(2, 0.6), axis(), source=bump, initial=1), GRADED, [(0, 0), (0, 1)]),
    "own ends": (
        Problem(Time(2, 1.4), axis(Dirichlet(bump), Flux(2), advection=0.3), initial_rate=bump),
        [PolyFractonomial(7), Legendre(9)],
        [(0, 0), (0, 1)],
    ),
    "robin": (Problem(Time(2), axis(Robin(0.7), Outflow(), advection=1)), GRADED, [(0, 0)]),
    "corners": (
        Problem(Time(2, 0.7), [axis(Dirichlet(2), Flux(0)), axis(lower=0, upper=2)]),
        [GradedTime(3), Legendre(7), GradedSpace(3)],
        [(0, 1), (1, 0), (1, 1)],
    ),
    "ring": (
        Problem(Time(2, 0.7), [axis(boundary=Periodic(), advection=1), axis()]),
        [GradedTime(2), GradedSpace(3), Legendre(6)],
        [(1, 1)],
    ),
    "half line": (
        Problem(Time(2, 0.8), axis(Dirichlet(1), Outflow(), upper=np.inf)),
        GRADED,
        [(0, 0)],
    ),
    "whole line": (
        Problem(Time(2), axis(lower=-np.inf, upper=np.inf), initial=PointMass(1)),
        GRADED,
        [],
    ),
    "layers": (
        Problem(
            Time(2, 0.8),
            axis(Flux(0), Dirichlet(0), dispersion=lambda t, x: 0.2 + x, breaks=[1]),
            capacity=lambda t, x: np.where(x < 1, 1, 2 + np.sin(x)),
        ),
        GRADED,
        [(0, 0), (0, 1)],
    ),
    "weighted": (Problem(Time(2, 0.5), axis()), [PolyFractonomial(5), WeightedJacobi(8)], []),
    "steady line": (Problem(None, axis(Dirichlet(0), Flux(1))), GRADED[1:], [(0, 0), (0, 1)]),
    "steady plane": (Problem(None, [axis(), axis()]), [Legendre(6), Legendre(7)], [(0, 1), (1, 0)]),
}


@pytest.fixture
def exported(library, tmp_path):
    def export(problem, bases):
        solver = fpde.Solver(problem, bases=bases)
        solver.export(tmp_path / "plan")
        return solver, CSolver(library, tmp_path / "plan")

    return export


def close(expected, share=1e-12):
    return pytest.approx(expected, abs=share * np.abs(expected).max())


@pytest.mark.filterwarnings("ignore::fpde.AccuracyWarning")
@pytest.mark.parametrize("name", CASES)
def test_matches_python(exported, name):
    problem, bases, ends = CASES[name]
    python, linked = exported(problem, bases)
    first, count = problem.time is not None, len(problem.space)
    here, there, data = (1.2, 0.7)[:count], (2.1, 1.6)[:count], wave if len(bases) > 1 else 0.8
    rate = np.cos if first else 1.5
    source = (lambda t, x: wave(t, x) * bump(x)) if np.isinf(problem.space[0].upper) else wave
    choices = [
        ({"boundary": dict.fromkeys(some, data)}, {"ends": {(j + first, s): data for j, s in some}})
        for some in (ends, ends[-1:])
    ]
    choices += [
        ({"source": PointSource(here, rate)}, {"sources": [(here, rate)]}),
        (
            {"source": [source, PointSource(here, rate), PointSource(there, rate)]},
            {"source": source, "sources": [(here, rate), (there, rate)]},
        ),
    ]
    if first:
        masses = [PointMass(here, 2), PointMass(there, -0.5)]
        choices += [
            ({"initial": masses[0]}, {"masses": [(here, 2)]}),
            ({"initial": [bump, *masses]}, {"initial": bump, "masses": [(here, 2), (there, -0.5)]}),
        ]
    points = np.random.default_rng(0).uniform(0.55, 1.95, (9, len(bases)))
    for theirs, ours in choices:
        expected, u = python.solve(**theirs), linked.solve_data(**ours)
        assert u.coefficients == close(expected.coefficients, 1e-11)
        assert u.at_points(points) == close(expected(*points.T), 1e-11)
        for j in range(count):
            assert u.flux(j + first, points) == close(expected.flux(*points.T, axis=j), 1e-9)
            assert u.derivative(j + first, points) == close(
                expected.derivative(*points.T, axis=j), 1e-9
            )
        assert u.warning == ""


def test_closed_form(exported):
    """u = (1 + t^2) (1 + x^2) solves u_t + 3 u_x - u_xx = f, from a plan that has no data."""
    rod = Axis(1, 2, dispersion=1, advection=3, boundary=(Dirichlet(0), Flux(0)))
    _, linked = exported(Problem(Time(1), rod), [GradedTime(4), Legendre(6)])
    u = linked.solve_data(
        {(1, 0): lambda t: 2 * (1 + t**2), (1, 1): lambda t: -11 * (1 + t**2)},
        source=lambda t, x: 2 * t * (1 + x**2) + (6 * x - 2) * (1 + t**2),
        initial=lambda x: 1 + x**2,
    )
    points = np.array([[0.3, 1], [1, 1.7], [0.8, 2]])
    t, x = points.T
    assert u.at_points(points) == close((1 + t**2) * (1 + x**2), 1e-8)
    assert u.derivative(1, points) == close((1 + t**2) * 2 * x, 1e-8)
    assert u.flux(1, points) == close((1 + t**2) * (3 + 3 * x**2 - 2 * x), 1e-8)


def test_points_add_their_mass_to_a_closed_tank(exported):
    _, linked = exported(Problem(Time(2), axis(Flux(0), Flux(0))), GRADED)
    u = linked.solve_data(masses=[([0.5], 3)], sources=[([1.1], lambda t: 2 * t)])
    assert u.mass(1.5) == pytest.approx(3 + 1.5**2, rel=1e-10)


@pytest.fixture(scope="module")
def adapted(library, tmp_path_factory):
    """A plan whose bases Python chose, for a steady inlet."""
    problem = Problem(Time(2, 0.8), axis(Dirichlet(1), Outflow(), advection=0.4))
    python, path = fpde.Solver(problem), tmp_path_factory.mktemp("adapted") / "plan"
    python.export(path)
    return problem, CSolver(library, path)


def quick(t):
    return np.cos(9 * t)


def inlet(values):
    return {"space": axis(Dirichlet(values), Outflow(), advection=0.4)}


@pytest.mark.parametrize(
    ("ours", "theirs", "is_resolved"),
    [
        ({"initial": bump}, {"initial": bump}, True),
        ({"ends": {(1, 0): np.cos}}, inlet(np.cos), True),
        ({"ends": {(1, 0): quick}}, inlet(quick), False),
    ],
    ids=["smooth start", "smooth inlet", "quick inlet"],
)
def test_warns_of_a_small_miss(adapted, ours, theirs, is_resolved):
    problem, linked = adapted
    u, grid = linked.solve_data(**ours), (np.linspace(0.03, 2, 30), np.linspace(0.52, 3, 20))
    expected = fpde.solve(replace(problem, **theirs), tol=1e-7).grid(*grid)
    error = np.abs(u.grid(*grid) - expected).max() / np.abs(expected).max()
    assert (error < 1e-6) == is_resolved == (u.warning == "")
    assert is_resolved or "cannot resolve these data" in u.warning
    assert error / 30 < u.error_estimate < max(100 * error, 1e-6)


@pytest.mark.parametrize(
    "data",
    [
        {"ends": {(1, 0): lambda t: 1.0 * (t < 1.1)}},
        {"ends": {(1, 0): lambda t: np.cos(30 * t)}},
        {"masses": [([1.2], 1)]},
        {"initial": lambda x: 1.0 * (x < 1.3)},
        {"source": lambda t, x: 1.0 * (x < 1.3)},
        {"source": lambda t, x: 1.0 * (t < 0.7)},
    ],
    ids=["step", "oscillation", "point mass", "box", "source in a zone", "source that stops"],
)
def test_fails_on_data_that_the_bases_cannot_resolve(adapted, data):
    with pytest.raises(StatusError, match="cannot resolve these data") as caught:
        adapted[1].solve_data(**data)
    assert caught.value.status == INACCURATE


@pytest.mark.parametrize(
    "problem",
    [
        Problem(Time(1), axis(advection=0.5), initial=PointMass(1.2)),
        Problem(Time(2), axis(Dirichlet(fpde.Series([0, 0.7, 2], [1, 0, 0], steps=True)), Flux(0))),
        Problem(Time(9), axis(dispersion=1), initial=1),
        Problem(None, axis(), source=PointSource(1.2)),
    ],
    ids=["point mass", "pulse", "decay", "steady well"],
)
def test_rough_data_that_the_plan_was_made_for_pass(library, tmp_path, problem):
    fpde.Solver(problem).export(tmp_path / "plan")
    assert CSolver(library, tmp_path / "plan").solve().warning == ""


def test_a_jump_on_a_break_is_resolved(library, tmp_path):
    """Against the Fourier series, which is that of a box from 0 to 1.3."""
    rod = Axis(0, np.pi, dispersion=1, breaks=[1.3])
    problem = Problem(Time(1), rod, initial=lambda x: 1.0 * (x < 1.3))
    fpde.Solver(problem).export(tmp_path / "plan")
    u, n = CSolver(library, tmp_path / "plan").solve(initial=problem.initial), np.arange(1, 40)
    terms = 2 * (1 - np.cos(1.3 * n)) / (np.pi * n) * np.sin(n) * np.exp(-0.1 * n**2)
    assert u.at_points([[0.1, 1]]) == pytest.approx(terms.sum(), abs=1e-6)
    assert u.warning == ""


def test_no_data_have_no_error(adapted):
    u = adapted[1].solve_data({(1, 0): np.zeros_like})
    assert (u.error_estimate, u.warning) == (0, "")


def test_warns_when_python_does(exported):
    seen = set()
    for advection in (10, 29):
        rod = Axis(0, 1, dispersion=1, advection=advection, boundary=(Outflow(), Dirichlet(0)))
        python, linked = exported(Problem(None, rod, source=1), [Legendre(60)])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            python.solve()
        text = linked.solve().warning
        assert [str(warning.message) for warning in caught] == [text] * bool(text)
        seen.add(text[:29])
    assert seen == {"", "the system is nearly singular"}


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("held", {"ends": {(1, 0): [1, 2]}}, r"lower end of axis 1 needs \d+ samples, .* not 2"),
        ("held", {"ends": {(1, 1): lambda t: t * np.nan}}, "upper end of axis 1 must be finite"),
        ("held", {"ends": {(0, 0): wave}}, "axis 0 is time"),
        ("held", {"ends": {(2, 0): wave}}, "from 0 to 1, not 2"),
        ("held", {"ends": {(1, 2): wave}}, "side must be"),
        ("held", {"ends": {(1, 0): []}}, "at least 1 number"),
        ("held", {"source": lambda t, x: x + np.inf}, "source must be finite"),
        ("held", {"masses": [([1, 1], 1)]}, "needs 1 coordinates"),
        ("held", {"masses": [([4], 1)]}, "4 lies outside"),
        ("held", {"masses": [([np.nan], 1)]}, "nan lies outside"),
        ("held", {"masses": [([3], 1)]}, "would absorb it"),
        ("held", {"masses": [([1], np.nan)]}, "point mass must be finite"),
        ("held", {"sources": [([1], 1)]}, r"rate of a point source needs \d+ samples"),
        ("robin", {"ends": {(1, 1): wave}}, "upper end of axis 1 takes no data"),
        ("half line", {"ends": {(1, 1): wave}}, "takes no data"),
        ("half line", {"masses": [([np.inf], 1)]}, "would absorb it"),
        ("weighted", {"ends": {(1, 0): wave}}, "WeightedJacobi"),
        ("steady line", {"masses": [([1], 1)]}, "steady problem takes no initial"),
        ("steady line", {"ends": {(0, 0): [1, 2]}}, "needs 1 number, not 2"),
    ],
)
def test_bad_data(exported, name, data, message):
    with pytest.raises(StatusError, match=message) as caught:
        exported(*CASES[name][:2])[1].solve_data(**data)
    assert caught.value.status == INVALID_ARGUMENT


def test_a_version_1_plan_takes_only_what_it_took(library):
    linked = CSolver(library, Path(__file__).with_name("version1.plan"))
    assert linked.solve_data().derivative(1, [[1, 2]]) == close([2], 1e-9)
    for data in ({"ends": {(1, 0): wave}}, {"masses": [([2], 1)]}):
        with pytest.raises(StatusError, match=r"version 1 .* export it again"):
            linked.solve_data(**data)


def test_version(library):
    assert library.raw.fpde_version().decode() == fpde.__version__
