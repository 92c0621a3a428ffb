"""The separated route against the whole tensor on the same bases, and against true values."""

import math
import pickle

import numpy as np
import pytest
from routing import route_for, solved_by
from scipy.special import erfc, erfcx

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided
from fpde._discrete import Products
from fpde._routes.base import Declined
from fpde._routes.separated import Separated, evolution, integral, system
from fpde._routes.whole import WholeTensor
from fpde.bases import GradedSpace, GradedTime, Legendre, PolyFractonomial, WeightedJacobi
from fpde.linalg import Factor

FLOW = {"dispersion": TwoSided(1.6, 0.3, 0.1), "advection": 0.7}
ALONG = Axis(1, 3, **FLOW, boundary=(Dirichlet(0), Outflow()))
ACROSS = Axis(-0.5, 0.25, dispersion=TwoSided(1.8, 0.02, 0.05))
CLOSED = Axis(0, 2, dispersion=0.1, boundary=(Flux(0), Flux(0)))
TIME = Time(2, 0.8)
RECORD = fpde.Series([0, 0.5, 2], [0, 2, 0.5])


def held(lower, upper, one, other):
    return Axis(lower, upper, **FLOW, boundary=(Dirichlet(one), Dirichlet(other)))


def blob(x, y, z):
    return np.exp(-((x - 2) ** 2) - 9 * y**2 - (z - 1) ** 2)


PROBLEMS = {
    "start": Problem(TIME, [ALONG, ACROSS], initial=1, reaction=0.3),
    "order 1": Problem(Time(2), [ALONG, ACROSS, CLOSED], initial=PointMass((1.5, 0, 2), 3)),
    "list": Problem(
        Time(2, 0.9, memory=[(0.5, 0.3)]),
        [ALONG, ACROSS],
        source=[0.5, fpde.PointSource((2, 0), RECORD), Separable([(np.cos, np.sin, 2)])],
        initial=[Separable([(np.exp, np.cos), (1, np.sin)]), PointMass((2, 0))],
    ),
    "ends that meet": Problem(
        TIME,
        [held(1, 3, 1, RECORD), held(0, 1, Separable([(np.cos, np.sin, 1)]), 0), held(2, 3, 2, 3)],
        initial=-1,
    ),
    "fluxes": Problem(
        TIME, [Axis(1, 3, **FLOW, boundary=(Flux(lambda t, y: t + y), Flux(-0.2))), ACROSS]
    ),
    "steady": Problem(None, [held(1, 3, 1, 0), held(0, 1, 2, 2), CLOSED], source=1),
    "steady growth": Problem(None, [ALONG, ACROSS, CLOSED], source=1, reaction=-0.4),
    "growth": Problem(Time(2), [ALONG, CLOSED], initial=1, reaction=-1.5),
    "plain functions": Problem(
        TIME,
        [ALONG, ACROSS, CLOSED],
        initial=lambda x, y, z: 1 + blob(x, y, z),
        source=lambda t, x, y, z: t * np.sin(x + y),
    ),
    "strong advection": Problem(
        Time(1),
        [Axis(0, 2, dispersion=1e-3, advection=v, boundary=(Flux(0), Outflow())) for v in (1, 1.5)],
        initial=PointMass((0.2, 0.3)),
    ),
    "own coefficients": Problem(
        TIME, [Axis(0, 1, dispersion=lambda t, x, y: 0.1 + x, advection=1), ACROSS], initial=1
    ),
    "open": Problem(
        TIME,
        [Axis(-np.inf, np.inf, **FLOW), Axis(0, np.inf, dispersion=0.2)],
        source=fpde.PointSource((0, 1)),
    ),
    "tempered, with exchange": Problem(
        Time(2, 0.7, tempering=0.5, memory=[fpde.Exchange(0.5, 2), fpde.Tempered(0.4, 0.5, 0.8)]),
        [Axis(1, 3, dispersion=TwoSided(1.6, 0.3, 0.1, tempering=2)), ACROSS],
        initial=1,
        capacity=2.5,
    ),
    "symbol": Problem(Time(2, symbol=lambda z: (z - 1) / np.log(z)), [ALONG, ACROSS], source=1),
    "ring and Robin": Problem(
        TIME,
        [
            Axis(1, 3, **FLOW, boundary=fpde.Periodic()),
            Axis(0, 1, **FLOW, boundary=(fpde.Robin(2, RECORD), fpde.Robin(0.5))),
        ],
        initial=PointMass((1.2, 0.4)),
    ),
    "nothing": Problem(TIME, [ALONG, ACROSS]),
}


def small_bases(problem):
    return [GradedTime(3, 3)] * (problem.time is not None) + [
        GradedSpace(3 + k % 2, 2) for k in range(len(problem.space))
    ]


def both_routes(problem, bases, tolerance=1e-10):
    return [solved_by(way, problem, bases, tolerance) for way in (Separated(), WholeTensor())]


def difference(one, other):
    """Relative to the peak, on a grid that includes the ends and their corners."""
    u, v = one.expansion, other.expansion
    grid = [np.linspace(max(f.lower, -3), min(f.upper, 3), 14) for f in v.functions]
    if not v.steady:
        grid[0] = grid[0][1:]
    values = v.grid(*grid)
    return np.abs(u.grid(*grid) - values).max() / (np.abs(values).max() or 1)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_routes_agree(name):
    separated, whole = both_routes(PROBLEMS[name], small_bases(PROBLEMS[name]))
    assert isinstance(separated.expansion.coefficients, Products)
    assert separated.expansion.shape == whole.expansion.shape
    assert difference(separated, whole) < 1e-9
    assert not separated.error_estimate > 1e-11
    assert separated.backward_error < 1e-10


@pytest.mark.parametrize(
    "name", ["order 1", "list", "ends that meet", "growth", "tempered, with exchange", "symbol"]
)
def test_time_may_be_marched(name, monkeypatch):
    monkeypatch.setattr(system, "MARCHED_FROM", 0)
    separated, whole = both_routes(PROBLEMS[name], small_bases(PROBLEMS[name]))
    assert isinstance(separated.expansion.coefficients, Products)
    assert difference(separated, whole) < 1e-9
    assert separated.backward_error < 1e-10


def test_the_start_is_carried_as_on_the_whole_tensor():
    problem = PROBLEMS["ends that meet"]
    separated, whole = (u.expansion for u in both_routes(problem, small_bases(problem)))
    mine, theirs = separated.coefficients.held()[0][-1], whole.coefficients.held()[0][-1]
    assert np.abs(mine - theirs).max() < 1e-12 * np.abs(theirs).max()


def test_the_papers_bases():
    problem = Problem(TIME, [held(1, 3, 1, 0), ACROSS], source=1, initial=2)
    assert (
        difference(*both_routes(problem, [PolyFractonomial(9), Legendre(8), WeightedJacobi(7)]))
        < 1e-10
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_problems(seed):
    random = np.random.default_rng(seed)

    def axis():
        lower, ends = random.uniform(-2, 0), [Dirichlet(random.normal()), Flux(random.normal())]
        dispersion = TwoSided(random.uniform(1.3, 2), *10 ** random.uniform(-2, 0, 2))
        boundary = ends[random.integers(2)], [Dirichlet(0), Outflow()][random.integers(2)]
        return Axis(lower, 1, dispersion=dispersion, advection=random.random(), boundary=boundary)

    time = Time(10 ** random.uniform(-1, 0.4), min(random.uniform(0.2, 1.3), 1))
    start = [random.normal(), PointMass(random.random(2))]
    problem = Problem(time, [axis(), axis()], initial=start, reaction=random.normal())
    tolerance = 10 ** random.uniform(-9, -3)
    assert difference(*both_routes(problem, small_bases(problem), tolerance)) < tolerance / 30


def test_a_poor_rule_is_found_out(monkeypatch):
    monkeypatch.setattr(integral.Integral, "edges", lambda *_: np.array([0, 1e-3, 1.0]))
    separated, whole = both_routes(PROBLEMS["start"], small_bases(PROBLEMS["start"]))
    assert separated.error_estimate > difference(separated, whole) > 1e-6
    assert separated.backward_error > 1e-10
    with pytest.warns(fpde.AccuracyWarning, match="integral"):
        fpde.solve(Problem(Time(2), [CLOSED, ALONG, ALONG, CLOSED], initial=1), tol=1e-2)


def test_growth_that_defeats_the_integral_is_left_to_the_whole_tensor():
    problem = Problem(None, [ALONG, ACROSS, CLOSED], source=1, reaction=-7)
    with pytest.raises(Declined, match="does not decay"):
        both_routes(problem, small_bases(problem))
    large = [GradedSpace(6)] * 3
    assert route_for(problem, large) is Separated
    whole = solved_by(WholeTensor(), problem, large).expansion.coefficients.values
    assert np.array_equal(fpde.solve(problem, bases=large).coefficients, whole)
    with pytest.raises(MemoryError, match="a mode that does not decay"):
        fpde.solve(Problem(None, [CLOSED] * 12, source=1, reaction=-1), bases=[GradedSpace(3)] * 12)


def test_the_cheaper_route_is_chosen():
    space, large = [ALONG, ACROSS, CLOSED], [GradedTime(6)] + [GradedSpace(5)] * 3
    problem = Problem(TIME, space, initial=blob)
    assert route_for(problem, large) is Separated
    assert route_for(problem, [GradedTime(2, 0)] + [GradedSpace(2, 0)] * 3) is not Separated
    assert route_for(problem, [PolyFractonomial(30)] + [Legendre(60)] * 3) is WholeTensor
    assert route_for(Problem(Time(2, 1.2), [CLOSED] * 3, initial=1), large) is not Separated
    cone = Problem(TIME, space, initial=lambda x, y, z: np.hypot(x - 2, np.hypot(y, z - 1)))
    assert route_for(cone, large) is not Separated


def test_the_plume():
    problem = Problem(
        Time(100, 0.9),
        [
            Axis(0, 100, dispersion=TwoSided(1.7, 0.8, 0), advection=0.5, boundary=ALONG.boundary),
            Axis(-20, 20, dispersion=TwoSided(1.8, 0.15, 0.15)),
            Axis(0, 10, dispersion=0.05, boundary=CLOSED.boundary),
        ],
        reaction=0.002,
        initial=PointMass((20, 0, 6)),
    )
    points = [(1, 20.6, -0.25, 5.9), (1, 23, 1, 5.9), (10, 23, 1, 5), (100, 70, 4, 9)]
    true = [0.20452003, 0.008534138, 0.003282307, 4.07724e-5]
    assert fpde.solve(problem)(*np.transpose(points)) == pytest.approx(true, abs=2e-7)


OPEN = [
    Axis(-np.inf, np.inf, dispersion=d, advection=v) for d, v in [(1, 0.5), (0.1, 0), (0.01, 0)]
]


def leak(t, x, y, z):
    """From a unit source at the origin of OPEN, which starts at t = 0."""
    r, root = np.sqrt(x**2 + y**2 / 0.1 + z**2 / 0.01), np.sqrt(np.maximum(t, 1e-9))
    a, b = r / (2 * root), root / 4
    waves = np.exp((x - r) / 4) * erfc(a - b) + np.exp((x + r) / 4 - (a + b) ** 2) * erfcx(a + b)
    return waves / (8 * np.pi * r * math.sqrt(0.001))


@pytest.mark.slow
def test_a_long_record_of_leaks():
    random = np.random.default_rng(0)
    times, rates = np.linspace(0, 100, 31), random.uniform(0, 2, 31)
    source = fpde.PointSource((0, 0, 0), fpde.Series(times, rates, steps=True))
    u = fpde.solve(Problem(Time(100), OPEN, source=source), tol=1e-4)
    assert u.bases[0].size(Time(100)) > system.MARCHED_FROM
    t = random.choice(times[:-1], 300) + random.uniform(1.1, 3.3, 300)
    place = random.uniform(0.05, 1, (3, 300)) ** 0.5 * [[3], [-0.3], [0.1]]
    true = sum(
        q * leak(t - s, *place) for s, q in zip(times, np.diff(rates, prepend=0), strict=True)
    )
    assert np.abs(u(t, *place) - true).max() < 1e-4 * true.max()
    assert pickle.loads(pickle.dumps(u))(t, *place) == pytest.approx(u(t, *place), rel=1e-14)


@pytest.mark.slow
def test_a_steady_source_in_open_space():
    space = [Axis(-np.inf, np.inf, dispersion=2)] * 3
    u = fpde.solve(Problem(None, space, source=fpde.PointSource((0, 0, 0))))
    place = np.outer([1, -2, 2], np.geomspace(0.01, 100, 9))
    assert u(*place) == pytest.approx(1 / (24 * np.pi * place[0]), abs=2e-6)


def test_growth_by_twenty_e_folds():
    problem = Problem(Time(100), OPEN, initial=PointMass((0, 0, 0)), reaction=-0.2)
    t, x = np.array([[90], [100]]), np.linspace(20, 80, 13)
    true = np.exp(0.2 * t - ((x - t / 2) ** 2 + 11) / (4 * t)) / np.sqrt(
        0.001 * (4 * np.pi * t) ** 3
    )
    assert np.abs(fpde.solve(problem, tol=1e-4)(t, x, 1, 0.1) - true).max() < 1e-4 * true.max()


def test_only_growth_that_cannot_be_is_taken_for_rounding():
    stiffness, mass, form = (
        np.diag([1e-12, -1, 1]),
        np.diag([1, 1, 1e-20]),
        np.diag([1e-12, -1, -1e20]),
    )
    mended = evolution._without_false_growth(stiffness, mass, Factor(np.eye(3), form, np.eye(3)))
    assert mended.form.diagonal().tolist() == [1e-12, -1, 1e20]
    assert np.allclose(np.linalg.solve(mended.form, mended.to_modal) @ form, np.eye(3))


@pytest.fixture(scope="module")
def box():
    """A start of 1 between absorbing ends, in 12 dimensions."""
    space = [Axis(0, 1 + k / 8, dispersion=0.02 + k / 500) for k in range(12)]
    return space, fpde.solve(Problem(Time(1), space, initial=1), tol=1e-5)


def test_many_dimensions(box):
    space, u = box
    random, images = np.random.default_rng(0), np.arange(6)[:, None]
    t, true, points = random.uniform(0.01, 1, 200), 1.0, []
    for axis in space:
        points.append(x := axis.upper * random.uniform(0.01, 0.99, 200))
        spread = 2 * np.sqrt((axis.dispersion.left + axis.dispersion.right) * t)
        lost = sum(erfc((images * axis.upper + y) / spread) for y in (x, axis.upper - x))
        true = true * (1 - ((-1) ** images * lost).sum(axis=0))
    assert np.abs(u(t, *points) - true).max() < 1e-5
    odd = np.arange(1, 200, 2) * np.pi
    rates = [(a.dispersion.left + a.dispersion.right) * (odd / a.upper) ** 2 for a in space]
    masses = [
        a.upper * (8 / odd**2 * np.exp(-r / 2)).sum() for a, r in zip(space, rates, strict=True)
    ]
    assert u.mass(0.5) == pytest.approx(math.prod(masses), rel=1e-5)


def test_a_daughter_is_right_everywhere_after_a_solve_for_one_far_point():
    def inflow(t, y):
        return 1.58e-4 * t**0.5 * (1 + 1.278 * np.cos(np.pi * y / 161.6))

    def species(inlet, **terms):
        ends = fpde.Flux(inlet), fpde.Flux(0)
        along = fpde.Axis(0, 449.2, dispersion=586.7, advection=28.1, boundary=ends)
        across = fpde.Axis(0, 161.6, dispersion=70.84, boundary=(fpde.Flux(0), fpde.Flux(0)))
        return fpde.Problem(fpde.Time(1.031, 0.7858, tempering=0.9655), [along, across], **terms)

    chain = fpde.Coupled(
        {"A": species(inflow, reaction=5.047), "B": species(0, capacity=1.339)},
        source=lambda u, t, x, y: {"B": 1.654 * u["A"]},
    )
    u = fpde.solve(chain, tol=1e-5, at=(0.64656, 335.447, 120.86))["B"]
    values = u.grid([0.011, 1.031], [0.15, 20, 177.41512605042016], [0.050086438844997895, 80])
    assert values[1, 2, 0] == pytest.approx(2.25642758e-10, abs=1.5e-11)  # by Laplace's transform
