"""Linear problems on several axes that are no Kronecker sum, against Chebyshev collocation."""

import pickle

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from routing import route_for
from scipy.linalg import eigh_tridiagonal

import fpde
from fpde import Axis, Coupled, Dirichlet, Flux, Over, Problem, Robin, Series, Time
from fpde._routes.box import ProjectedLaplace
from fpde.linalg import gmres

WALLS = Flux(0), Flux(0)
X, Y = (3.0, 9.0), (-1.0, 1.5)
END = 8.0
TIMES, PLACES = np.array([0.9, 3.1, END]), (np.array([3.8, 5.5, 8.1]), np.array([-0.7, 0.2, 1.3]))
GRID = np.ix_(TIMES, *PLACES)


def wave(x, y):
    """It is flat at every wall, so that u has no singular corner."""
    return np.cos(np.pi * (x - X[0]) / 3) * np.cos(np.pi * (y - Y[0]) / 2.5)


def dispersion(t, x, y):
    return 1.5 * np.exp(0.7 * wave(x, y))


def velocity(t, x, y):
    return 0.4 + 0.2 * wave(x, y)


def plane(inlet=1.0):
    ends = Dirichlet(inlet), Robin(0.7, outside=0)
    return [
        Axis(*X, dispersion=dispersion, advection=velocity, boundary=ends),
        Axis(*Y, dispersion=dispersion, boundary=WALLS),
    ]


class Collocation:
    """The `plane` on Chebyshev's points, with Talbot's contour in time."""

    def __init__(self, counts=(22, 12)):
        nodes, slopes, tables = [], [], []
        for (lower, upper), count, places in zip((X, Y), counts, PLACES, strict=True):
            z = -np.cos(np.pi * np.arange(count) / (count - 1))
            to_modes = np.linalg.inv(chebyshev.chebvander(z, count - 1))
            nodes.append(lower + (upper - lower) * (1 + z) / 2)
            slopes.append(chebyshev.chebval(z, chebyshev.chebder(to_modes)).T * 2 / (upper - lower))
            shares = 2 * (places - lower) / (upper - lower) - 1
            tables.append(chebyshev.chebvander(shares, count - 1) @ to_modes)
        self.x, self.y = (own.ravel() for own in np.meshgrid(*nodes, indexing="ij"))
        along, across = np.kron(slopes[0], np.eye(counts[1])), np.kron(np.eye(counts[0]), slopes[1])
        spread, unit = dispersion(0, self.x, self.y)[:, None], np.eye(len(self.x))
        self.flux = velocity(0, self.x, self.y)[:, None] * unit - spread * along
        self.matrix, self.table = along @ self.flux - across @ (spread * across), np.kron(*tables)
        self.is_inlet, is_outlet = self.x == X[0], self.x == X[1]
        is_wall = np.isin(self.y, Y)
        self.matrix[is_wall] = across[is_wall]
        self.matrix[is_outlet] = (spread * along + 0.7 * unit)[is_outlet]
        self.matrix[self.is_inlet] = unit[self.is_inlet]
        self.is_inside = ~(self.is_inlet | is_outlet | is_wall)

    def solved(self, symbol, load=0.0, inlet=0.0):
        right = self.is_inside * load + self.is_inlet * inlet + 0j
        return np.linalg.solve(self.matrix + np.diag(self.is_inside * symbol), right)

    def inverted(self, transform, times=TIMES, count=16):
        angles = np.pi * (2 * np.arange(count // 2) + 1) / count
        z = count * (0.5017 * angles / np.tan(0.6407 * angles) - 0.6122 + 0.2645j * angles)
        slopes = 0.5017 / np.tan(0.6407 * angles) + 0.2645j
        slopes -= 0.5017 * 0.6407 * angles / np.sin(0.6407 * angles) ** 2
        values = [2 / t * (np.exp(z) * slopes) @ [transform(s) for s in z / t] for t in times]
        return (np.imag(values) @ self.table.T).reshape(len(times), *map(len, PLACES))


TRUE = Collocation()


@pytest.fixture(scope="module")
def aquifer():
    def capacity(t, x, y):
        return 2 + wave(x, y)

    def start(x, y):
        return np.sin(np.pi * (x - X[0]) / 6) ** 2

    def transform(z):
        stored = capacity(0, TRUE.x, TRUE.y) * (z + 0.3 * z * 2 / (z + 2))
        return TRUE.solved(stored + 0.1, stored / z * start(TRUE.x, TRUE.y), 1 / z)

    time = Time(END, memory=[fpde.Exchange(0.3, 2)])
    problem = Problem(time, plane(), capacity=capacity, reaction=0.1, initial=start)
    return problem, fpde.solve(problem, tol=1e-4), transform


def test_values_and_fluxes_in_a_field(aquifer):
    problem, u, transform = aquifer
    assert route_for(problem, u.bases) is ProjectedLaplace
    assert u(*GRID) == pytest.approx(TRUE.inverted(transform), abs=1e-4)
    assert u.flux(*GRID) == pytest.approx(
        TRUE.inverted(lambda z: TRUE.flux @ transform(z)), abs=1e-3
    )


def test_the_memory_takes_up_what_its_kernel_says(aquifer):
    problem, u, transform = aquifer

    def taken_up(z):
        change = transform(z) - problem.initial(TRUE.x, TRUE.y) / z
        return 0.6 / (z + 2) * change

    assert u.immobile(*GRID) == pytest.approx(TRUE.inverted(taken_up), abs=3e-4)


def test_a_solution_is_kept_and_solved_again_on_its_bases(aquifer, tmp_path):
    problem, u, _ = aquifer
    u.save(tmp_path / "u.fpde")
    for kept in fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(u)):
        assert kept(*GRID) == pytest.approx(u(*GRID), abs=1e-12)
        assert kept.flux(*GRID) == pytest.approx(u.flux(*GRID), abs=1e-4)
    assert fpde.solve(problem, bases=u.bases)(*GRID) == pytest.approx(u(*GRID), abs=1e-5)


def test_an_order_that_varies_across_both_axes_and_a_source_that_varies_in_time():
    def order(t, x, y):
        return 0.7 + 0.2 * wave(x, y)

    def source(t, x, y):
        return np.exp(-t / 2) * wave(x, y) ** 2 + 0.02 * t * np.sin(np.pi * (x - X[0]) / 6) ** 2

    def transform(z):
        x, y = TRUE.x, TRUE.y
        load = wave(x, y) ** 2 / (z + 0.5) + 0.02 * np.sin(np.pi * (x - X[0]) / 6) ** 2 / z**2
        return TRUE.solved(z ** order(0, x, y), load)

    u = fpde.solve(Problem(Time(END, order), plane(0.0), source=source), tol=1e-3)
    true = TRUE.inverted(transform)
    assert u(*GRID) == pytest.approx(true, abs=1e-3 * true.max())


def test_a_faint_daughter_with_its_own_order_after_a_pulse():
    def daughter(z):
        return TRUE.solved(3 * z**0.8, 1e-5 * TRUE.solved(z + 0.4, inlet=1 / z))

    pulse = Series([0, 2], [1, 0], steps=True)
    species = {
        "parent": Problem(Time(END), plane(pulse)),
        "daughter": Problem(Time(END, 0.8), plane(0.0), capacity=3),
    }

    def rates(u, t, x, y):
        return {"parent": -0.4 * u["parent"], "daughter": 1e-5 * u["parent"]}

    u, true = fpde.solve(Coupled(species, source=rates), tol=1e-3), TRUE.inverted(daughter)
    true[1:] -= TRUE.inverted(daughter, TIMES[1:] - 2)
    assert u["daughter"](*GRID) == pytest.approx(true, abs=1e-3 * true.max())


@pytest.mark.slow
@pytest.mark.parametrize("knots", [40, 420])
def test_a_long_record_at_the_inlet(knots):
    """Its knots lie on a ramp, but for noise that is far below the tolerance."""
    times = np.linspace(0, END, knots)
    inlet = Series(times, times / END + 1e-7 * np.random.default_rng(0).random(knots))
    u = fpde.solve(problem := Problem(Time(END), plane(inlet)), tol=1e-4)
    true = TRUE.inverted(lambda z: TRUE.solved(z, inlet=1 / (END * z * z)))
    assert u(*GRID) == pytest.approx(true, abs=1e-4)
    assert fpde.solve(problem, bases=u.bases)(*GRID) == pytest.approx(true, abs=1e-4)


@pytest.mark.slow
def test_wells_and_a_release_in_a_closed_field_keep_their_mass():
    field = fpde.Gridded([[3, 5, 9], [-1, 0, 1.5]], [[1, 3, 2], [2, 1, 4], [5, 2, 1]])
    sources = [
        fpde.PointSource((4.2, 0.3), Series([0, 3], [2, 0], steps=True)),
        fpde.Release((7.0, -0.4), mass=5, time=4),
    ]
    space = [Axis(*limits, dispersion=field, boundary=WALLS) for limits in (X, Y)]
    u = fpde.solve(Problem(Time(END), space, source=sources), tol=1e-3)
    assert u.mass([1, 3.5, 7]) == pytest.approx([2, 6, 11], rel=1e-3)


@pytest.mark.slow
def test_a_third_axis_is_solved_by_iteration():
    """Nothing varies along it but the start's cosine, which adds a decay."""
    depth = Axis(0, 2, dispersion=0.1, boundary=WALLS)

    def lifted(f):
        return lambda t, x, y, z: f(t, x, y)

    ends = Dirichlet(0), Robin(0.7, outside=0)
    along = Axis(*X, dispersion=lifted(dispersion), advection=lifted(velocity), boundary=ends)
    across = Axis(*Y, dispersion=lifted(dispersion), boundary=WALLS)

    def start(x, y, z):
        return np.sin(np.pi * (x - X[0]) / 6) ** 2 * np.cos(np.pi * z / 2)

    u = fpde.solve(Problem(Time(END, 0.9), [along, across, depth], initial=start), tol=1e-3)
    load = start(TRUE.x, TRUE.y, 0.5)
    true = TRUE.inverted(lambda z: TRUE.solved(z**0.9 + 0.1 * np.pi**2 / 4, z**-0.1 * load))
    assert u(*GRID, 0.5) == pytest.approx(true, abs=1e-3)


def test_a_laplacian_with_a_flow_round_a_ring():
    ring = Axis(0, 3, advection=0.8, boundary=fpde.Periodic())
    held = Axis(1, 3, boundary=(Dirichlet(0), Dirichlet(0)))

    def mode(t, x, y):
        rate = 0.2 * np.hypot(2 * np.pi / 3, np.pi / 2) ** 1.4
        return (
            np.exp(-rate * t) * np.cos(2 * np.pi * (x - 0.8 * t) / 3) * np.sin(np.pi * (y - 1) / 2)
        )

    diffusion = fpde.Laplacian(1.4, 0.2, "spectral")
    problem = Problem(
        Time(2), [ring, held], diffusion=diffusion, initial=lambda x, y: mode(0, x, y)
    )
    grid = np.ix_([0.3, 2], [0.4, 1.7, 2.9], [1.2, 2.3])
    assert fpde.solve(problem, tol=1e-5)(*grid) == pytest.approx(mode(*grid), abs=1e-5)


@pytest.mark.slow
def test_a_fit_finds_the_reaction():
    def model(rate):
        return Problem(Time(END), plane(), reaction=rate)

    observed = TRUE.inverted(lambda z: TRUE.solved(z + 0.3, inlet=1 / z))
    points = tuple(np.broadcast_to(own, observed.shape).ravel() for own in GRID)
    found = fpde.fit(model, points, observed.ravel(), {"rate": 0.1})
    assert found.parameters["rate"] == pytest.approx(0.3, rel=1e-3)


def test_discharge_is_the_same_through_every_section_once_steady():
    u = fpde.solve(Problem(Time(400), plane()), tol=1e-4)
    steady = TRUE.flux @ TRUE.solved(0.0, inlet=1.0).real
    y, through = TRUE.y[TRUE.is_inlet], steady[TRUE.is_inlet]
    discharge = np.diff(np.polynomial.Chebyshev.fit(y, through, len(y) - 1).integ()(np.array(Y)))
    assert u.flux(400, PLACES[0], Over()) == pytest.approx(np.repeat(discharge, 3), rel=1e-3)


def test_gmres_leaves_the_residual_that_it_reports():
    random = np.random.default_rng(3)
    matrix = np.eye(60) + 0.08 * random.standard_normal((60, 60))
    right, weights = random.standard_normal(60), 1e4 * (1 + random.random(60))
    found, share = gmres(matrix.dot, right, weights, 50)
    left = np.linalg.norm(weights * (right - matrix @ found))
    assert 0.1 < left <= 1
    assert share == pytest.approx(left / np.linalg.norm(weights * right), rel=1e-6)


@pytest.mark.parametrize(
    ("end", "spread", "axes"),
    [(0.45, 0.03, 1), (0.6, 0.02, 1), pytest.param(0.45, 0.03, 2, marks=pytest.mark.slow)],
)
def test_growth_in_a_spot_that_the_inlet_hardly_reaches(end, spread, axes):
    def reaction(t, x, y):
        return 1 - 40 * np.exp(-40 * (x - 0.7) ** 2) + 1e-6 * x * y

    x, step = np.linspace(0, 2, 801, retstep=True)
    rates, modes = eigh_tridiagonal(
        -2 * spread / step**2 - reaction(0, x[1:-1], 0), np.full(798, spread / step**2)
    )
    true = modes[279] @ (np.expm1(rates * end) / rates * modes[0]) * spread / step**2
    space = [Axis(0, 2, dispersion=spread, boundary=(Dirichlet(1), Dirichlet(0)))]
    space += [Axis(0, 1, dispersion=1, boundary=WALLS)] * (axes - 1)
    rate = reaction if axes == 2 else lambda t, x: reaction(t, x, 0)
    u = fpde.solve(Problem(Time(end), space, reaction=rate), tol=3e-4)
    assert u(end, *[0.7, 0.5][:axes]) == pytest.approx(true, abs=3e-4)
    assert true > 1e-3
