"""Both kinds of fractional Laplacian, against closed forms, eigenfunction series and tables."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfcx, gamma, hyp1f1, j0
from transformed import near, on_line, relaxed

import fpde
from fpde import Axis, Dirichlet, Flux, Laplacian, Outflow, PointMass, Problem, Time, TwoSided

INF = np.inf
X = np.array([1.1, 1.8, 2.5, 3.3, 3.95])
WALLS = Flux(0), Flux(0)


def centred(x):
    return (x - 2.5) / 1.5


def exit_time(order, x):
    """From (1, 4), for a coefficient of 1."""
    return (1.5**2 - (x - 2.5) ** 2) ** (order / 2) / gamma(1 + order)


@pytest.mark.parametrize("order", [0.1, 0.5, 0.99, 1, 1 + 1e-9, 1.03, 1.5, 1.99, 2])
def test_exit_time_from_an_interval(order):
    u = fpde.solve(Problem(None, Axis(1, 4), diffusion=Laplacian(order, 0.4), source=1))
    assert u(X) == near(exit_time(order, X) / 0.4)


@pytest.mark.parametrize("order", [0.6, 1, 1.4])
def test_integral_kind_in_time_beside_advection(order):
    """Dyda's (1 - s^2)^(1 + b/2) has a Laplacian that is a quadratic."""

    def shape(x):
        return (1 - centred(x) ** 2) ** (1 + order / 2)

    def source(t, x):
        s = centred(x)
        image = gamma(1 + order) * (1 + order / 2) * (1 - (1 + order) * s * s) / 1.5**order
        slope = -(2 + order) * s * (1 - s * s) ** (order / 2) / 1.5
        return shape(x) * t**0.3 / gamma(1.3) + (1 + t) * (0.4 * image + 0.5 * slope)

    axis, diffusion = Axis(1, 4, advection=0.5), Laplacian(order, 0.4)
    u = fpde.solve(
        Problem(Time(2, 0.7), axis, diffusion=diffusion, source=source, initial=shape), tol=1e-5
    )
    assert u(2, X) == near(3 * shape(X), 1e-5)


@pytest.mark.parametrize("order", [0.5, 1, 1.5])
def test_flux_of_the_laplacian_on_one_axis(order):
    u = fpde.solve(Problem(None, Axis(1, 4), diffusion=Laplacian(order), source=1))
    assert u.flux([1, *X, 4]) == near(np.array([1, *X, 4]) - 2.5, 1e-5)


def test_cauchy_flight_with_a_drift():
    axis = Axis(-INF, INF, advection=1)
    u = fpde.solve(
        Problem(Time(1), axis, diffusion=Laplacian(1, 0.5), initial=PointMass(1)), tol=1e-4
    )
    assert u(1, X) == near(0.5 / np.pi / (0.25 + (X - 2) ** 2), 1e-4)
    assert u.mass(1) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("kind", ["integral", "spectral"])
def test_the_kinds_agree_on_the_line(kind):
    diffusion, start = Laplacian(0.4, 0.7, kind), lambda x: np.exp(-x * x)
    u = fpde.solve(Problem(Time(1), Axis(-INF, INF), diffusion=diffusion, initial=start))
    exact = on_line(lambda k: np.sqrt(np.pi) * np.exp(-k * k / 4 - 0.7 * k**0.4), X - 2, 10)
    assert u(1, X - 2) == near(exact)
    assert u.mass(1) == pytest.approx(np.sqrt(np.pi), rel=1e-8)


def test_below_order_1_the_line_has_a_steady_state():
    problem = Problem(
        None, Axis(-INF, INF), diffusion=Laplacian(0.5), source=lambda x: np.exp(-x * x)
    )
    assert fpde.solve(problem)(X) == near(
        gamma(0.25) / np.sqrt(2 * np.pi) * hyp1f1(0.25, 0.5, -X * X)
    )


@pytest.mark.parametrize("order", [0.5, 1, 1.6])
@pytest.mark.parametrize("held", [(1, 1), (1, 0), (0, 1), (0, 0)])
def test_spectral_kind_with_each_pair_of_ends(order, held):
    """The source x has a series of the eigenfunctions sin(k (x - 1) + phase), summed smoothly."""
    ends = [
        Dirichlet(0) if own else wall for own, wall in zip(held, (Flux(0), Outflow()), strict=True)
    ]
    diffusion = Laplacian(order, 0.4, "spectral")
    u = fpde.solve(
        Problem(
            None, Axis(1, 4, boundary=ends), diffusion=diffusion, source=lambda x: x, reaction=1
        )
    )
    n, phase = np.arange(1, 4001), np.pi / 2 * (1 - held[0])
    k = np.pi / 3 * (n - 0.5 * (held[0] != held[1]))
    parts = [
        np.sin(k * (x - 1) + phase) / k**2 - x * np.cos(k * (x - 1) + phase) / k for x in (1, 4)
    ]
    amplitudes = (
        2 / 3 * (parts[1] - parts[0]) / (1 + 0.4 * k**order) * np.exp(-36 * (n / 4000) ** 8)
    )
    assert u(X) == near(np.sin(np.outer(X - 1, k) + phase) @ amplitudes + 2.5 * (not any(held)))
    fluxes = -0.4 * np.cos(np.outer(X - 1, k) + phase) @ (amplitudes * k ** (order - 1))
    assert u.flux(X) == near(fluxes, 1e-4)


@pytest.mark.parametrize(
    ("order", "kind", "centre"),
    [
        (1.5, "integral", 0.4776255429),
        (1, "integral", 0.6997096),
        (0.5, "integral", 0.9056299),
        (1.5, "spectral", 0.41821167),
        (0.5, "spectral", 0.78079914),
    ],
)
def test_square(order, kind, centre):
    """The tables are for (-1, 1)^2; this square is half as large again."""
    diffusion = Laplacian(order, 1.5**order, kind)
    u = fpde.solve(
        Problem(None, [Axis(1, 4), Axis(-3, 0)], diffusion=diffusion, source=1), tol=1e-5
    )
    assert u(2.5, -1.5) == pytest.approx(centre, rel=1e-5)
    if (order, kind) == (1.5, "integral"):
        assert u(3.25, -1.5 + 1.5 * 0.875) == pytest.approx(0.1516235943, abs=5e-6)
        with pytest.raises(ValueError, match="Laplacian on several axes"):
            u.flux(2.5, -1.5)


def bell_problem(count, order, timed):
    """u = T(t) exp(-r^2), which is 0 to rounding outside this box, and has Kummer's Laplacian."""
    space = [Axis(-4.2 - k / 3, 4.2 + k / 4, advection=0.5 * (k == 0)) for k in range(count)]
    factor = 2**order * gamma((count + order) / 2) / gamma(count / 2)

    def start(*at):
        return np.exp(-sum(x * x for x in at))

    def steady(*at):
        image = factor * hyp1f1((count + order) / 2, count / 2, -sum(x * x for x in at))
        return 0.6 * image - at[0] * start(*at)

    diffusion = Laplacian(order, 0.6)
    if not timed:
        return Problem(None, space, diffusion=diffusion, source=steady)
    source = lambda t, *at: start(*at) * t**0.2 / gamma(1.2) + (1 + t) * steady(*at)  # noqa: E731
    return Problem(Time(1, 0.8), space, diffusion=diffusion, source=source, initial=start)


@pytest.mark.parametrize(
    ("count", "order", "timed"),
    [
        (2, 0.7, False),
        pytest.param(2, 1, True, marks=pytest.mark.slow),
        pytest.param(3, 1, False, marks=pytest.mark.slow),
    ],
)
def test_integral_kind_on_several_axes_beside_advection(count, order, timed):
    u = fpde.solve(bell_problem(count, order, timed), tol=1e-3)
    at = np.random.default_rng(0).uniform(-1, 1, (count, 9))
    assert u(*[1] * timed, *at) == near((1 + timed) * np.exp(-(at**2).sum(axis=0)), 1e-3)


@pytest.mark.slow
def test_cube():
    """The values are from the lattice Laplacian, extrapolated."""
    u = fpde.solve(Problem(None, [Axis(-1, 1)] * 3, diffusion=Laplacian(1.5), source=1), tol=1e-3)
    assert u([0, 0.5], [0, 0.75], [0, 0.875]) == near([0.3818461, 0.0913807], 1e-3)


@pytest.mark.parametrize(("count", "order"), [(2, 1), (3, 0.6)])
def test_spectral_kind_in_time_with_walls_and_a_flow_round_a_ring(count, order):
    ring = Axis(0, 2 * np.pi, advection=0.8, boundary=fpde.Periodic())
    space = [ring, Axis(0, 2, boundary=WALLS), Axis(0, 3)][:count]
    squares = [1, (np.pi / 2) ** 2, (np.pi / 3) ** 2][:count]
    factors = [np.cos, lambda y: np.cos(np.pi * y / 2), lambda z: np.sin(np.pi * z / 3)][:count]
    diffusion, start = Laplacian(order, 0.5, "spectral"), fpde.Separable([factors])
    bases = [fpde.bases.GradedTime(5), *map(fpde.bases.Legendre, (12, 8, 7)[:count])]
    u = fpde.solve(Problem(Time(1, 0.8), space, diffusion=diffusion, initial=start), bases=bases)
    (fade,) = relaxed(lambda z: z**0.8, np.array([0.5 * sum(squares) ** (order / 2) + 0.8j]), 1)
    assert u(1, X, 0, *[1.5] * (count - 2)) == near((fade * np.exp(1j * X)).real, 1e-4)


@pytest.mark.slow
def test_the_plane_spreads_alike_in_all_directions():
    start, r = lambda x, y: np.exp(-x * x - y * y), 1.3
    problem = Problem(Time(1, 0.5), [Axis(-INF, INF)] * 2, diffusion=Laplacian(1), initial=start)
    exact = quad(lambda k: k / 2 * np.exp(-k * k / 4) * erfcx(k) * j0(k * r), 0, 12)[0]
    u, angles = fpde.solve(problem, tol=1e-3), np.array([0, 0.4, np.pi / 4, 2])
    assert u(1, r * np.cos(angles), r * np.sin(angles)) == pytest.approx(exact, abs=3e-4)
    assert u.mass(1) == pytest.approx(np.pi, rel=1e-3)


def test_order_2_is_classical_and_takes_any_end():
    space = [Axis(0, 2, boundary=(Dirichlet(1), fpde.Robin(1, 4))), Axis(0, 1, boundary=WALLS)]
    u = fpde.Solver(Problem(None, space, diffusion=Laplacian(2))).solve()
    assert u([0.5, 2], 0.3) == near([1.5, 3])


@pytest.mark.parametrize(
    ("kind", "end", "words"),
    [
        ("integral", Flux(0), r"Flux.*lower end of x.*u = 0 everywhere outside.*spectral"),
        ("integral", Outflow(), "must be Dirichlet"),
        ("integral", Dirichlet(1), "exterior data"),
        ("spectral", Dirichlet(1), "harmonic function"),
        ("spectral", fpde.Robin(1), "TwoSided.riesz"),
    ],
)
def test_ends_that_it_cannot_have(kind, end, words):
    with pytest.raises(ValueError, match=f"the {kind} Laplacian cannot have.*{words}"):
        Problem(None, Axis(0, 1, boundary=(end, Dirichlet(0))), diffusion=Laplacian(1, kind=kind))


@pytest.mark.parametrize("order", [0.5, 1])
def test_a_riesz_dispersion_of_low_order_points_to_it(order):
    with pytest.raises(ValueError, match="diffusion=Laplacian"):
        Axis(0, 1, dispersion=TwoSided.riesz(order))


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Laplacian(0), ValueError, r"order must lie in \(0, 2\]"),
        (lambda: Laplacian(1, -1), ValueError, "Laplacian coefficient"),
        (lambda: Laplacian(1, np.sin), TypeError, "Laplacian coefficient"),
        (lambda: Laplacian(1, kind="regional"), ValueError, "integral"),
        (lambda: Problem(None, Axis(0, 1), diffusion=1.5), TypeError, "must be a Laplacian"),
        (lambda: Problem(None, Axis(0, 1)), TypeError, "needs a dispersion"),
    ],
)
def test_bad_arguments(make, error, words):
    with pytest.raises(error, match=words):
        make()
