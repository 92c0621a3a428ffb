"""Infinite axes and tempered jumps, against stable laws, a random walk and closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, erfc, gamma, k0
from scipy.stats import levy_stable
from transformed import dispersion_symbol, inverted, near, on_line, relaxed

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, PointSource, Problem, Time, TwoSided

INF = np.inf
X = np.array([-3.0, -0.7, 0.4, 1.1, 2.5, 6.0])


def line(**terms):
    return Axis(-INF, INF, **terms)


def bell(x):
    return np.exp(-x * x)


def bell_spectrum(k):
    return np.sqrt(np.pi) * np.exp(-k * k / 4)


def stable_scale(order, coefficient):
    return (coefficient * abs(np.cos(np.pi * order / 2))) ** (1 / order)


@pytest.mark.parametrize(("order", "skewness"), [(1.25, 0.4), (1.6, -1), (1.9, 1)])
def test_a_point_spreads_into_the_stable_law(order, skewness):
    axis = line(dispersion=TwoSided.skewed(order, 0.6, skewness), advection=0.5)
    u = fpde.solve(Problem(Time(2), axis, initial=PointMass(-0.2, 3)), tol=1e-5)
    law = levy_stable(order, skewness, loc=0.8, scale=stable_scale(order, 1.2))
    assert u(2, X) == near(3 * law.pdf(X), 1e-5)
    assert u.mass([0.1, 2]) == pytest.approx(3, rel=1e-6)


def test_a_random_walk_has_the_same_density():
    """Waits with the tail t^-a, jumps with the tail x^-b and a small drift for each."""
    a, b, walkers, rate = 0.7, 1.6, 20_000, 60
    random = np.random.default_rng(1)
    clocks, steps, active = np.zeros(walkers), np.zeros(walkers), np.arange(walkers)
    while len(active):  # stable waits, by Kanter's formula
        angle, tail = np.pi * random.random(len(active)), random.exponential(size=len(active))
        waits = np.sin(a * angle) * (np.sin((1 - a) * angle) / tail) ** (1 / a - 1)
        clocks[active] += waits / (np.sin(angle) * rate) ** (1 / a)
        steps[active] += np.where(clocks[active] < 2, 1, 0.5)
        active = active[clocks[active] < 2]
    jumps = levy_stable.rvs(b, 0.6, size=walkers, random_state=random)  # the sum of each one's
    places = steps / rate + jumps * stable_scale(b, 0.5 * steps / rate)

    axis = line(dispersion=TwoSided(b, 0.4, 0.1), advection=1)
    u = fpde.solve(Problem(Time(2, a), axis, initial=PointMass(0)), tol=1e-8)
    table = [[0.0206137941, 0.5325486645, 0.0225979404], [0.0194182299, 0.2956146227, 0.1199231429]]
    assert u.grid([0.5, 2], [-1, 0.5, 3]) == near(table, 1e-8)
    edges, (z, weights) = np.arange(-2.0, 8), np.polynomial.legendre.leggauss(12)
    expected = walkers * u(2, edges[:-1, None] + (1 + z) / 2) @ weights / 2
    assert (abs(np.histogram(places, edges)[0] - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("tempering", [1e-7, 0.4, 300])
def test_tempered_jumps(tempering):
    axis = line(dispersion=TwoSided.skewed(1.5, 0.8, 0.5, tempering=tempering), advection=0.5)
    u = fpde.solve(Problem(Time(2, 0.9), axis, initial=bell))

    def spectrum(k):
        rates = dispersion_symbol(k, 1.5, 0.6, 0.2, tempering) + 0.5j * k
        return bell_spectrum(k) * relaxed(lambda z: z**0.9, rates, 2)

    assert u(2, X) == near(on_line(spectrum, X, 10))
    assert u.mass(2) == pytest.approx(np.sqrt(np.pi), rel=1e-7)


def test_slope_and_flux_on_the_line():
    u = fpde.solve(
        Problem(Time(1), line(dispersion=TwoSided(1.5, 0.6, 0.2), advection=1), initial=bell)
    )

    def rate(k):
        return dispersion_symbol(k, 1.5, 0.6, 0.2) + 1j * k

    for read, factor in ((u.derivative, lambda k: 1j * k), (u.flux, lambda k: rate(k) / (1j * k))):
        exact = on_line(lambda k, f=factor: f(k) * bell_spectrum(k) * np.exp(-rate(k)), X, 10)
        assert read(1, X) == near(exact, 3e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_half_line_either_way(sign):
    sides, ends = (0.3, 0.1)[::sign], (Dirichlet(1), Dirichlet(0))[::sign]
    limits = sorted([0, sign * INF])
    axis = Axis(*limits, dispersion=TwoSided(1.6, *sides), advection=sign, boundary=ends)
    u = fpde.solve(Problem(Time(2, 0.75), axis), tol=1e-8)
    table = [[0.7742521511, 0.2866449083, 0.0096970228], [0.9243281501, 0.7051156810, 0.0990948400]]
    assert u.grid([0.5, 2], sign * np.array([0.25, 1, 4])) == near(table, 1e-8)


def test_a_river_in_metres_and_seconds_far_from_zero():
    start, time = 4.1e6, Time(7200, memory=[fpde.Exchange(0.3, 1e-3)])
    river = Axis(start, INF, dispersion=5, advection=0.4, boundary=(Flux(0), Outflow()))
    u = fpde.solve(Problem(time, river, source=PointSource(start, 2)))

    def transform(z):
        root = (0.4 - np.sqrt(0.16 + 20 * (z + 3e-4 * z / (z + 1e-3)))) / 10
        return 2 / z / (0.4 - 5 * root) * np.exp(1000 * root)

    times = np.array([2000.0, 3500, 7200])
    assert u(times, start + 1000) == near(inverted(transform, times))


@pytest.mark.slow
def test_a_leak_into_an_unbounded_aquifer_with_exchange():
    spreads, at = np.array([2.0, 0.4, 0.1]), np.array([[3, 0.5, 0.2], [8, -1, 0.5], [-1, 0.3, 0.1]])
    space = [line(dispersion=d, advection=0.5 * (d == 2)) for d in spreads]
    time = Time(40, memory=[fpde.Exchange(1.5, 0.2)])
    u = fpde.solve(Problem(time, space, source=PointSource((0, 0, 0))), tol=1e-4)
    r = np.sqrt((at**2 / spreads).sum(axis=1))

    def transform(z):
        rate = z + 0.3 * z / (z + 0.2) + 0.5**2 / 8
        return np.exp(at[:, :1] / 8 - r[:, None] * np.sqrt(rate)) / z

    assert u(40, *at.T) == near(
        inverted(transform, 40) / (4 * np.pi * r * spreads.prod() ** 0.5), 1e-4
    )
    assert u.mass(40) == pytest.approx(
        inverted(lambda z: z**-2 / (1 + 0.3 / (z + 0.2)), 40), rel=1e-4
    )


@pytest.mark.parametrize(
    ("start", "dispersion", "exact"),
    [
        (erf, 1, lambda x: erf(x / 5**0.5)),
        (lambda x: x > 0, 1, lambda x: erfc(-x / 2) / 2),
        (lambda x: bell(x / 1e3), 1e-9, lambda x: bell(x / 1e3)),
    ],
    ids=["two levels", "a step", "far wider than it spreads"],
)
def test_data_need_only_settle(start, dispersion, exact):
    u, x = (
        fpde.solve(Problem(Time(1), line(dispersion=dispersion), initial=start)),
        [*X, 700, -1e30],
    )
    assert u(1, x) == near(exact(np.array(x)))


@pytest.mark.parametrize(
    ("data", "mass"),
    [
        ({"initial": lambda x: 1 / (1 + x * x)}, np.pi),
        ({"initial": lambda x: x * bell(x)}, 0),
        ({"initial": bell, "reaction": 2}, np.sqrt(np.pi) * np.exp(-2)),
        ({"initial": 1}, INF),
        ({"source": -1}, -INF),
        ({"initial": lambda x: (1 + x * x) ** -0.5}, INF),
        ({"initial": erf}, np.nan),
    ],
)
def test_mass_covers_the_whole_axis(data, mass):
    u = fpde.solve(Problem(Time(1), line(dispersion=TwoSided(1.3, 0.5, 0.2)), **data))
    assert u.mass(1) == pytest.approx(mass, abs=1e-6, nan_ok=True)


def test_steady_flow_with_fractional_dispersion():
    """u nears its limits like |x|^(1-b). Half the level downstream is the pole's part."""
    u = fpde.solve(
        Problem(None, line(dispersion=TwoSided(1.7, 0.3, 0.1), advection=2), source=bell)
    )

    def spectrum(k):
        return bell_spectrum(k) * (
            1 / (dispersion_symbol(k, 1.7, 0.3, 0.1) + 2j * k) - 1 / (2j * k)
        )

    assert u(X) == near(on_line(spectrum, X, 10) + np.sqrt(np.pi) * erfc(-X) / 4)


def test_steady_flows_carry_the_source_away():
    outward = line(dispersion=1, advection=np.tanh)
    assert fpde.solve(Problem(None, outward, source=bell))([-50, 50]) == near([np.pi**0.5 / 2] * 2)
    tempered = line(dispersion=TwoSided(1.3, 0.3, 0.1, tempering=0.01), advection=2)
    assert fpde.solve(Problem(None, tempered, source=PointSource(0)))([-1e4, 1e4]) == near([0, 0.5])


def test_steady_fractional_advection():
    u = fpde.solve(Problem(None, line(dispersion=0.5, advection=TwoSided(0.5, 1)), source=bell))

    def integrand(s, x):  # over s = sqrt(k)
        return (2 * bell_spectrum(s * s) * np.exp(1j * s * s * x) / (0.5 * s**3 + 1j**0.5)).real

    assert u(X) == near([quad(integrand, 0, 3.5, (x,), limit=200)[0] / np.pi for x in X])


def test_steady_half_line_beside_an_absorbing_end():
    """Green's function of the Riesz derivative on a half line, after Blumenthal, Getoor and Ray."""
    b, x = 1.5, np.array([0.2, 3, 1e3])
    axis = Axis(0, INF, dispersion=TwoSided.riesz(b))
    u = fpde.solve(Problem(None, axis, source=PointSource(1)), tol=1e-5)
    rises = [
        quad(lambda s: (1 + s) ** -0.5, 0, top, weight="alg", wvar=(b / 2 - 1, 0))[0]
        for top in 4 * x / (x - 1) ** 2
    ]
    assert u(x) == near(abs(x - 1) ** (b - 1) * rises / (2**b * gamma(b / 2) ** 2), 1e-5)


@pytest.mark.slow
def test_steady_plume_in_a_plane():
    space = [line(dispersion=1, advection=2), line(dispersion=1)]
    u = fpde.solve(Problem(None, space, source=PointSource((0, 0))), tol=1e-4)
    assert u(X, 0.5) == near(np.exp(X) * k0(np.hypot(X, 0.5)) / (2 * np.pi), 1e-4)


@pytest.mark.slow
def test_steady_source_beside_a_river_bank():
    space = [line(dispersion=1), Axis(0, INF, dispersion=1)]
    u = fpde.solve(Problem(None, space, source=PointSource((0, 1))))
    assert u(X, 0.5) == near(np.log((X * X + 2.25) / (X * X + 0.25)) / (4 * np.pi))


@pytest.mark.slow
def test_steady_source_in_all_space():
    space = [line(dispersion=d) for d in (2, 0.5, 0.1)]
    u = fpde.solve(Problem(None, space, source=PointSource((1, 2, 3))))
    x = np.append(X, 1.01)
    exact = 1 / (4 * np.pi * np.sqrt(0.1 * ((x - 1) ** 2 / 2 + 1e-4 / 0.5 + 1e-4 / 0.1)))
    assert u(x, 2.01, 3.01) == near(exact, 3e-6)


def test_a_strip_drains_a_steady_source():
    u = fpde.solve(Problem(None, [line(dispersion=1), Axis(0, 2, dispersion=1)], source=1))
    assert u(X, 0.5) == near([0.375] * len(X))


@pytest.mark.parametrize(
    ("space", "source", "cause"),
    [
        (line(dispersion=1), bell, "piles up"),
        (line(dispersion=TwoSided(1.5, 1, 1)), PointSource(0), "piles up"),
        ([line(dispersion=1)] * 2, PointSource((0, 0)), "piles up"),
        (Axis(0, INF, dispersion=1, boundary=(Flux(1), Outflow())), 0, "piles up"),
        (Axis(0, INF, dispersion=1, advection=-1, boundary=(Flux(0), Outflow())), bell, "piles up"),
        (line(dispersion=1, advection=lambda x: -np.tanh(x)), bell, "piles up"),
        (line(dispersion=1, advection=1), 1, "tends to 1 far out"),
        (Axis(0, INF, dispersion=1), lambda x: bell(x) - 2, "tends to -2 far out"),
    ],
)
def test_a_steady_problem_with_no_solution_is_refused(space, source, cause):
    with pytest.raises(ValueError, match=f"no solution on the open axis x.*{cause}.*give a Time"):
        fpde.solve(Problem(None, space, source=source))


@pytest.mark.parametrize(
    "data", [{"initial": np.sin}, {"initial": lambda x: x}, {"source": lambda t, x: t * np.cos(x)}]
)
def test_data_that_do_not_settle_are_refused(data):
    with pytest.raises(ValueError, match=f"{next(iter(data))} does not settle.*finite end"):
        fpde.solve(Problem(Time(1), line(dispersion=1), **data))


@pytest.mark.parametrize("end", [Dirichlet(1), Flux(0), fpde.Robin(1)], ids=repr)
def test_an_infinite_end_takes_no_condition(end):
    with pytest.raises(ValueError, match=r"no end at inf.*Dirichlet\(0\) or Outflow\(\)"):
        Axis(0, INF, dispersion=1, boundary=(Dirichlet(0), end))


@pytest.mark.parametrize("breaks", [(), (0.5,)])
def test_a_graded_basis_takes_the_line(breaks):
    problem = Problem(None, line(dispersion=1, breaks=breaks), reaction=1, source=bell)
    u = fpde.solve(problem, bases=[fpde.bases.GradedSpace(12)])
    assert u(X) == near(on_line(lambda k: bell_spectrum(k) / (1 + k * k), X, 10))


def test_the_papers_basis_needs_a_finite_axis():
    with pytest.raises(ValueError, match="cannot take an infinite axis: give tol, or GradedSpace"):
        fpde.solve(Problem(Time(1), line(dispersion=1), initial=bell), modes=10)


def test_only_dispersion_is_tempered():
    with pytest.raises(ValueError, match="only dispersion can be tempered"):
        line(dispersion=1, advection=TwoSided(0.5, 1, tempering=1))


def test_the_laplacian_of_order_one_has_a_heavy_tail():
    cauchy = fpde.Laplacian(1, 2.0)
    u = fpde.solve(Problem(Time(2), line(), diffusion=cauchy, initial=lambda x: 1.0 * (x < 3)))
    x = np.array([-40, 8, 1e3, 4e6])
    np.testing.assert_allclose(u(2, x), 0.5 - np.arctan((x - 3) / 4) / np.pi, atol=1e-6)


def test_a_bank_that_feeds_an_endless_channel_is_refused():
    across = Axis(0, 2, dispersion=1, boundary=(Flux(1), Flux(-0.4)))
    with pytest.raises(ValueError, match=r"tends to 0\.3 far out"):
        fpde.solve(Problem(None, [line(dispersion=1, advection=1), across]))


def test_a_solver_checks_new_data_far_out():
    inlet = Axis(0, INF, dispersion=1, boundary=(Dirichlet(1), Outflow()))
    u = fpde.Solver(Problem(None, inlet, reaction=4)).solve(boundary={(0, 0): 3})
    assert u(0.5) == pytest.approx(3 / np.e, rel=1e-5)
    steady = fpde.Solver(Problem(None, line(dispersion=1, advection=1), source=bell))
    with pytest.raises(ValueError, match="no solution"):
        steady.solve(source=1)
    solver = fpde.Solver(Problem(Time(10), line(dispersion=1), initial=lambda x: bell(x / 4)))
    with pytest.raises(ValueError, match="does not settle"):
        solver.solve(initial=lambda x: x * x)
    assert solver.solve(initial=lambda x: bell(x / 1e7))(10, 1e7) == pytest.approx(bell(1))
    assert solver.solve(initial=lambda x: 2 * bell(x / 4))(10, 0) == pytest.approx(2 / 3.5**0.5)


def test_banks_that_balance_the_source_are_solved():
    along = Axis(0, INF, dispersion=1, advection=1, boundary=(Dirichlet(0), Outflow()))
    across = Axis(0, 1, dispersion=1, boundary=(Flux(0.3), Flux(-0.1)))
    u = fpde.solve(Problem(None, [along, across], source=-0.2), tol=1e-3)
    assert u(30, 0) - u(30, 1) == pytest.approx(0.2, rel=1e-3)


def test_a_distant_blob_on_the_whole_plane_is_found():
    def start(x, y):
        return bell(x) * bell(y) + bell(x - 1000) * bell(y + 700)

    u = fpde.solve(Problem(Time(2), [line(dispersion=0.5)] * 2, initial=start), tol=1e-3)
    assert u(1, 1000, -700) == pytest.approx(1 / 3, abs=1e-3)


def test_a_converging_flow_keeps_its_mass():
    trap = line(dispersion=0.3, advection=lambda t, x: np.sin(t) - x)
    u = fpde.solve(Problem(Time(5), trap, initial=PointMass(2)), tol=1e-3)
    assert u.mass([1, 5]) == pytest.approx(1, rel=1e-3)
