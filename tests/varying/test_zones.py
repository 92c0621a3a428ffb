"""Memory that varies in space, against collocation in each zone and Talbot's contour."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

import fpde
from fpde import Axis, Exchange, Flux, Gridded, Outflow, Over, Problem, Tempered, Time
from fpde._sampling import memory_sum

EDGES, END, VELOCITY = [2.0, 9.0, 14.0, 30.0], 40.0, 0.4
TIMES, PLACES = np.array([1.5, 11.0, 40.0]), np.array([2.5, 8.0, 9.5, 13.0, 21.0, 29.0])
ENDS = Flux(VELOCITY), Outflow()
# A source that is 0, but makes a problem take the route of nonlinear ones.
STEPPED = fpde.Nonlinear(lambda u, t, x: 0 * u * u)


def zoned(*values):
    return Gridded(EDGES, values, steps=True)


DISPERSION, CAPACITY = zoned(1.1, 0.4, 2.0), zoned(1.0, 2.5, 0.7)
COLUMN = Axis(2, 30, dispersion=DISPERSION, advection=VELOCITY, boundary=ENDS)


def transform(symbol, load, inward=VELOCITY, count=40):
    """The nodes, and U there for (symbol(x) + transport) U = load(x) and a flux at the inlet."""
    z = -np.cos(np.pi * np.arange(count) / (count - 1))
    basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(z, count - 1))
    slopes = np.polynomial.chebyshev.chebval(z, np.polynomial.chebyshev.chebder(basis)).T
    x = np.concatenate([a + (b - a) * (1 + z * (1 - 1e-13)) / 2 for a, b in pairwise(EDGES)])
    slopes = np.kron(np.diag(2 / np.diff(EDGES)), slopes)
    flux = VELOCITY * np.eye(len(x)) - DISPERSION(x)[:, None] * slopes
    matrix, right = slopes @ flux + np.diag(symbol(x) + 0j * x), load(x) + 0j * x
    matrix[0], right[0], matrix[-1], right[-1] = flux[0], inward, slopes[-1], 0
    for k in range(count, len(x), count):
        matrix[k - 1], matrix[k] = flux[k - 1] - flux[k], np.eye(len(x))[k - 1] - np.eye(len(x))[k]
        right[k - 1 : k + 1] = 0
    series = np.linalg.solve(matrix, right).reshape(-1, count) @ basis.T

    def solution(places):
        zone = np.searchsorted(EDGES[1:-1], places)
        shares = 2 * (places - np.take(EDGES, zone)) / np.diff(EDGES)[zone] - 1
        return np.polynomial.chebyshev.chebval(shares, series[zone].T, tensor=False)

    return solution


def inverted(function, count=32):
    """At TIMES, by Weideman's form of Talbot's contour."""
    angles = (np.arange(count // 2) + 0.5) * 2 * np.pi / count
    turn = 0.6407 * angles
    z = count * (0.5017 * angles / np.tan(turn) - 0.6122 + 0.2645j * angles)
    weights = -2j * np.exp(z) * (0.5017 * (1 / np.tan(turn) - turn / np.sin(turn) ** 2) + 0.2645j)
    return np.array([(weights @ [function(s / t) for s in z]).real / t for t in TIMES])


def column_transform(z, symbol, start=np.zeros_like, rate=None):
    def load(x):
        return CAPACITY(x) * symbol(z, x) * (start(x) / z + (rate(x) / z**2 if rate else 0))

    return transform(lambda x: CAPACITY(x) * symbol(z, x), load, VELOCITY / z)


def bump(x):
    return 0.2 + np.exp(-((x - 12) ** 2) / 30)


def order(t, x):
    return 0.35 + x / 50


def fading(t, x):
    return 0.02 * (x - 2)


STORED, RATES = zoned(0, 3, 1.5), zoned(0.4, 0.05, 0)
OPERATORS = {
    "zones": (
        Time(END, zoned(0.9, 0.5, 1), memory=[Exchange(STORED, RATES), (zoned(0, 0, 0.2), 0.6)]),
        lambda z, x: (
            z ** zoned(0.9, 0.5, 1)(x)
            + STORED(x) * RATES(x) * z / (z + RATES(x))
            + (x > 14) * 0.2 * z**0.6
        ),
    ),
    "order": (Time(END, order), lambda z, x: z ** order(0, x)),
    "rate": (
        Time(END, memory=[Exchange(2, fading)]),
        lambda z, x: z + 2 * fading(0, x) * z / (z + fading(0, x)),
    ),
    "tempering": (
        Time(END, memory=[Tempered(STORED, 0.6, zoned(0.1, 0, 0.3))]),
        lambda z, x: z + STORED(x) * ((z + 0.3 * (x > 14)) ** 0.6 - (0.3 * (x > 14)) ** 0.6),
    ),
}


@pytest.mark.parametrize("kind", OPERATORS)
@pytest.mark.parametrize(("source", "tol"), [(0, 1e-7), (STEPPED, 1e-4)], ids=["linear", "stepped"])
def test_each_place_has_its_own_symbol(kind, source, tol):
    time, symbol = OPERATORS[kind]
    problem = Problem(time, COLUMN, capacity=CAPACITY, initial=bump, source=source)
    exact = inverted(lambda z: column_transform(z, symbol, bump)(PLACES))
    assert fpde.solve(problem, tol=tol).grid(TIMES, PLACES) == pytest.approx(exact, abs=tol)


@pytest.mark.parametrize("source", [0, STEPPED], ids=["linear", "stepped"])
def test_the_initial_rate_counts_where_the_order_is_above_one(source):
    orders = zoned(1.15, 0.8, 1)
    problem = Problem(
        Time(END, orders), COLUMN, capacity=CAPACITY, initial_rate=0.03, source=source
    )

    def at(z):
        return column_transform(z, lambda z, x: z ** orders(x), rate=lambda x: 0.03 * (x < 9))

    exact = inverted(lambda z: at(z)(PLACES))
    assert fpde.solve(problem, tol=1e-4).grid(TIMES, PLACES) == pytest.approx(exact, abs=1e-4)


def test_steps_stay_long_beside_a_zone_of_order_one():
    """Below order 1, the jump between two steps does not shrink with them, and need not."""
    axis = Axis(2, 30, dispersion=DISPERSION, boundary=(fpde.Dirichlet(1), Outflow()))
    u = fpde.solve(Problem(Time(END, zoned(0.3, 0.6, 1)), axis, source=STEPPED), tol=1e-5)
    assert len(u.bases[0].degrees) < 35


def test_bases_of_a_solution_serve_other_numbers_smoothly():
    def values(scale, **how):
        memory = [Exchange(zoned(0, 3 * scale, 1.5), zoned(0.4, 0.05, 0.3 * scale))]
        u = fpde.solve(Problem(Time(END, memory=memory), COLUMN, capacity=CAPACITY), **how)
        return u.grid(TIMES, PLACES), u.bases

    bases = values(1, tol=1e-5)[1]
    assert values(1.1, bases=bases)[0] == pytest.approx(values(1.1, tol=1e-7)[0], abs=1e-5)
    below, middle, above = (values(1 + step, bases=bases)[0] for step in (-1e-6, 0, 1e-6))
    assert np.abs(above - below).max() > 1e-7
    assert np.abs(above - 2 * middle + below).max() < 1e-11


def test_a_parent_and_a_daughter_have_their_own_zones():
    (time, symbol), (its_time, its_symbol) = OPERATORS["zones"], OPERATORS["tempering"]
    closed = Axis(2, 30, dispersion=DISPERSION, advection=VELOCITY, boundary=(Flux(0), Outflow()))
    species = {
        "parent": Problem(time, COLUMN, capacity=CAPACITY),
        "daughter": Problem(its_time, closed, capacity=3, initial=bump),
    }
    gains = lambda u, t, x: {"parent": -0.1 * u["parent"], "daughter": 0.07 * u["parent"]}  # noqa: E731

    def daughter(z):
        parent = transform(lambda x: CAPACITY(x) * symbol(z, x) + 0.1, np.zeros_like, VELOCITY / z)
        stored = lambda x: 3 * its_symbol(z, x)  # noqa: E731
        return transform(stored, lambda x: 0.07 * parent(x) + stored(x) * bump(x) / z, 0)(PLACES)

    u = fpde.solve(fpde.Coupled(species, source=gains), tol=1e-5)["daughter"]
    assert u.grid(TIMES, PLACES) == pytest.approx(inverted(daughter), abs=1e-5)
    assert u(0, PLACES) == pytest.approx(bump(PLACES))


@pytest.mark.slow
def test_zones_across_a_plane():
    (_, symbol), wave = OPERATORS["tempering"], np.pi / 5
    along_y = lambda *values: Gridded({"y": EDGES}, values, steps=True)  # noqa: E731
    time = Time(END, memory=[Tempered(along_y(0, 3, 1.5), 0.6, along_y(0.1, 0, 0.3))])
    ends = Flux(lambda t, x: VELOCITY * np.sin(wave * x)), Outflow()
    space = [
        Axis(0, 5, dispersion=0.1),
        Axis(2, 30, dispersion=along_y(1.1, 0.4, 2), advection=VELOCITY, boundary=ends),
    ]

    def at(z):
        return transform(lambda y: symbol(z, y) + 0.1 * wave**2, np.zeros_like, VELOCITY / z)

    u = fpde.solve(Problem(time, space), tol=1e-3)
    assert u.grid(TIMES, 2.5, PLACES) == pytest.approx(inverted(lambda z: at(z)(PLACES)), abs=5e-4)


@pytest.mark.parametrize("kind", ["rate", "tempering"])
def test_the_immobile_amount_at_points(kind):
    time, symbol = OPERATORS[kind]
    u = fpde.solve(Problem(time, COLUMN, capacity=CAPACITY, initial=bump))

    def taken_up(z):
        change = column_transform(z, symbol, bump)(PLACES) - bump(PLACES) / z
        return (symbol(z, PLACES) / z - 1) * change

    exact = inverted(taken_up)
    assert u.immobile(TIMES[:, None], PLACES) == pytest.approx(exact, abs=1e-6 * abs(exact).max())
    assert u.immobile(11, 13) == pytest.approx(exact[1, 3], abs=1e-5)
    assert u.immobile(0, 13) == 0


@pytest.mark.parametrize(
    "data",
    [
        {"source": fpde.Release(11, 5, time=0.7)},
        {"initial": fpde.PointMass(11, 2)},
        {"initial": Gridded([8, 10, 12], [0, 1, 0]), "source": fpde.Release(20, 0.125)},
    ],
    ids=["release", "point mass", "profile"],
)
def test_the_mobile_and_the_immobile_mass_add_up(data):
    closed = Axis(2, 30, dispersion=DISPERSION, boundary=(Flux(0), Flux(0)))
    time = Time(END, memory=[Exchange(STORED, zoned(0, 0.1, 0.3))])
    u = fpde.solve(Problem(time, closed, capacity=CAPACITY, **data), tol=1e-5)
    reaches = TIMES[:, None], Over(EDGES[:-1], EDGES[1:])
    stored = u.immobile(*reaches)
    assert stored[:, 0] == pytest.approx(0)
    assert abs(stored[-1, 1]) > 0.1
    total = 5 if "initial" not in data or "source" not in data else 0.25 + 1.75 * 2.5 + 0.125
    assert (u(*reaches) + stored) @ CAPACITY.values == pytest.approx(total, rel=1e-4)


@pytest.mark.slow
def test_a_sharp_front_and_a_flow_that_changes():
    """With next to no dispersion, a step arrives delayed, and lowered by each zone's uptake."""
    time = Time(END, memory=[Exchange(zoned(0, 2e4, 1e4), 1e-6)])
    ends = fpde.Dirichlet(1), Outflow()
    for velocity in (1.0, lambda t, x: 1 + 1e-9 * t):
        axis = Axis(2, 30, dispersion=2e-2, advection=velocity, boundary=ends)
        u = fpde.solve(Problem(time, axis), tol=1e-3)
        assert u(12, 20) == pytest.approx(0, abs=1e-3)
        assert u(30, 20) == pytest.approx(np.exp(-0.02 * 5 - 0.01 * 6), abs=1e-3)


@pytest.mark.slow
def test_the_sum_matches_the_symbol_at_every_place_and_rate():
    rng = np.random.default_rng(0)
    x, z = rng.uniform(2, 30, 3000), np.geomspace(0.1, 1e14, 50) * np.exp(2j * rng.random(50))
    orders = lambda t, x: 0.4 + 0.1 * np.sin(x)  # noqa: E731
    time = Time(END, lambda t, x: 0.5 + x / 25, memory=[Tempered(bump_in_space, orders, fading)])
    found = memory_sum(Problem(time, COLUMN), [np.zeros(1), x], 1e-6)
    total = sum(np.outer(term.symbol(z), weights) for term, weights in found)
    z, a, rate = z[:, None], orders(0, x), fading(0, x)
    exact = z ** (0.5 + x / 25) + bump(x) * ((z + rate) ** a - rate**a)
    assert np.abs(total / exact - 1).max() < 1e-6


def bump_in_space(t, x):
    return bump(x)


def test_a_problem_pickles_and_prints():
    time = Time(END, order, memory=[Exchange(STORED, RATES), Tempered(0.5, 0.2, fading)])
    problem = Problem(time, COLUMN)
    twin = pickle.loads(pickle.dumps(problem))
    assert twin == problem
    assert twin.time.varies
    assert (
        "D_t^order(t, x) u + gridded(x) Exchange(rate gridded(x)) u "
        "+ 0.5 D_t^(0.2, tempered fading(t, x)) u"
    ) in repr(twin)
    assert r"\text{ tempered } {\text{fading}}(t, x)" in twin._repr_latex_()


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ({"order": lambda t, x: 0.5 + x * t / 1e4}, "the time order varies in time"),
        ({"tempering": fpde.Series([0, END], [1, 2])}, "the time tempering varies in time"),
        ({"memory": [Exchange(1, lambda t, x: 1 + (t > 39))]}, "Exchange rate varies in time"),
        ({"memory": [Exchange(zoned(1, -2, 1), 1)]}, "Exchange capacity must be 0 or more"),
        ({"order": zoned(1, 2.5, 1)}, r"must lie in \(0, 2\] everywhere, but is 2.5 at x = "),
        ({"order": lambda t, x: 1.0 * (abs(x - 5) > 1e-3)}, "but is 0 at x = (5|4.99)"),
        ({"order": zoned(1, 0.5, 1), "memory": [(1, 0.6)]}, "between 0 and the time order"),
        ({"order": order, "symbol": np.sqrt}, "symbol stands in place"),
    ],
)
def test_wrong_numbers_are_named(numbers, message):
    with pytest.raises(ValueError, match=message):
        fpde.solve(Problem(Time(END, **numbers), COLUMN))


def test_what_cannot_take_it_says_so():
    problem = Problem(OPERATORS["zones"][0], COLUMN)
    with pytest.raises(ValueError, match=r"memory that varies in space .* modes"):
        fpde.solve(problem, modes=8)
    with pytest.raises(ValueError, match=r"memory that varies in space .* Solver, export and comm"):
        fpde.Solver(problem)
    with pytest.raises(ValueError, match="initial_rate needs a time order above 1"):
        fpde.solve(Problem(problem.time, COLUMN, initial_rate=1))
    with pytest.raises(ValueError, match="immobile needs a Time of order 1"):
        fpde.solve(problem, tol=1e-2).immobile(1, 5)


def test_ranges_that_meet_at_a_point_mass_share_it():
    time = fpde.Time(1, memory=[fpde.Exchange(fpde.Gridded([-9, 0, 9], [2, 1, 2]), 1)])
    line = fpde.Axis(-np.inf, np.inf, dispersion=1)
    u = fpde.solve(fpde.Problem(time, line, initial=fpde.PointMass(0)), tol=1e-3)
    halves = fpde.Over([-np.inf, 0], [0, np.inf])
    assert u(1, halves) + u.immobile(1, halves) == pytest.approx([0.5, 0.5], abs=1e-3)
    assert u(1, fpde.Over(0)) + u.immobile(1, fpde.Over(0)) == pytest.approx(0.5, abs=1e-3)
