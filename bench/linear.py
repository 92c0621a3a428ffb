"""Linear problems that are constant in time, at the sizes met in practice, with closed forms."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import linalg, special

import fpde
from fpde import Axis, Dirichlet, Outflow, Periodic, PointSource, Problem, Series, Time

from .field import dimensions, exact
from .field.known import Known, on_grid

AQUIFER = (1.0, 0.1, 0.01)  # the dispersion along the flow, across it and downward
PATCH_FLOW = 0.1
PATCH_HALVES = (5, 1)  # of its width and its depth
PATCH_HISTORY = ([0, 200, 500], [100, 40, 0])  # the times of its steps, and the levels after them


def _over_lags(integrand: Callable[[float], np.ndarray], end: float) -> np.ndarray:
    """The integral from 0 to `end`, of a function that is smooth in log(lag) and starts at 0."""
    nodes, weights = special.roots_legendre(300)
    lags = end * np.exp(8 * (nodes - 1))
    return sum(8 * w * lag * integrand(lag) for w, lag in zip(weights, lags, strict=True))


def _puff(lag: float, place: Sequence[np.ndarray], velocity: float) -> np.ndarray:
    """What has become of a unit mass at the origin."""
    x, *across = place
    return math.prod(
        np.exp(-(y**2) / (4 * d * lag)) / np.sqrt(4 * np.pi * d * lag)
        for y, d in zip([x - velocity * lag, *across], AQUIFER, strict=False)
    )


def _open_space(count: int, velocity: float) -> list[Axis]:
    flows = zip(AQUIFER[:count], (velocity, 0, 0), strict=False)
    return [Axis(-np.inf, np.inf, dispersion=d, advection=v) for d, v in flows]


def _column(length: float, dispersion: float, velocity: float, inlet: object) -> Axis:
    ends = Dirichlet(inlet), Outflow()
    return Axis(0, length, dispersion=dispersion, advection=velocity, boundary=ends)


def columns(count: int) -> Known:
    """An ensemble, each read 60 times at its outlet."""
    flows = np.random.default_rng(0).uniform([0.02, 0.5], [0.1, 1.5], (count, 2))
    t, outlet = np.linspace(0.05, 3, 60), np.ones(1)

    def solve_each(flows: np.ndarray) -> Callable[..., np.ndarray]:
        problems = (Problem(Time(3), _column(1, *flow, 1)) for flow in flows)
        solutions = [fpde.solve(problem, tol=1e-5) for problem in problems]
        return lambda *point: np.array([u(*point) for u in solutions])

    def truth() -> list[np.ndarray]:
        return [exact.Column(1, *flow).steps(t, outlet)[:, 0] for flow in flows]

    return Known(flows, [t, 1.0], truth, 1e-5, route=solve_each)


def record(count: int) -> Known:
    """Uneven, noisy knots at an inlet, read at one station as often as there are knots."""
    random, dispersion, station = np.random.default_rng(0), 0.05, 1.5
    t = np.append(0, random.uniform(0.2, 1.8, count - 1).cumsum())
    t = t / t[-1] * 10
    bells = np.exp(-(((t - 2.5) / 0.8) ** 2)) + 0.6 * np.exp(-(((t - 6) / 1.2) ** 2))
    logged = np.append(0, bells[1:] + 0.03 * random.standard_normal(count - 1))
    checked = np.linspace(count // 5, count - 1, 9).astype(int)

    def ramp(lag: np.ndarray) -> np.ndarray:
        """The response to a unit slope at the inlet, less the line that it tends to."""
        behind, ahead = ((station + s * lag) / np.sqrt(4 * dispersion * lag) for s in (-1, 1))
        reflected = (lag + station) * special.erfcx(ahead) * np.exp(-(behind**2))
        return (reflected - (lag - station) * special.erfc(-behind)) / 2

    def truth() -> list[float]:
        slopes = np.diff(logged) / np.diff(t)
        turns = np.diff(slopes, prepend=0)
        return [
            logged[k] - station * slopes[k - 1] + math.fsum(turns[:k] * ramp(t[k] - t[:k]))
            for k in checked
        ]

    def read_all(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
        return fpde.solve(problem, progress=False)(t, station).take

    problem = Problem(Time(10), _column(3, dispersion, 1, Series(t, logged)))
    return Known(problem, [checked], truth, route=read_all)


def _ogata_banks(grid: Sequence[np.ndarray], dispersion: float, velocity: float) -> np.ndarray:
    """The two terms whose sum answers a unit step at the inlet of a half line."""
    t, x = np.ix_(*grid)
    behind, ahead = ((x + s * velocity * t) / np.sqrt(4 * dispersion * t) for s in (-1, 1))
    return np.array([special.erfc(behind), special.erfcx(ahead) * np.exp(-(behind**2))]) / 2


def front(peclet: float) -> Known:
    problem = Problem(Time(1), _column(1, 1 / peclet, 1, 1))
    grid = [np.linspace(0.05, 0.95, 19), np.linspace(0.02, 0.98, 2000)]
    return on_grid(problem, grid, lambda *grid: _ogata_banks(grid, 1 / peclet, 1).sum(axis=0))


def river() -> Known:
    """A month's leak into an endless river, in metres and seconds."""
    month, dispersion, velocity = 30 * 86400, 30, 0.5

    def truth(*grid: np.ndarray) -> np.ndarray:
        arrived, reflected = _ogata_banks(grid, dispersion, velocity)
        return (arrived - reflected) / velocity

    axis = Axis(-np.inf, np.inf, dispersion=dispersion, advection=velocity)
    grid = [np.linspace(0.05, 1, 20) * month, np.linspace(1e4, 1.4e6, 2000)]
    return on_grid(Problem(Time(month), axis, source=PointSource(0)), grid, truth)


def patch() -> Known:
    """A rectangle on the inflow face of a half space, with a history in steps, at five wells."""
    (changes, levels), halves, velocity = PATCH_HISTORY, PATCH_HALVES, PATCH_FLOW
    sides = [lambda y, half=half: 1.0 * (abs(y) < half) for half in halves]
    face = fpde.Separable([(Series(changes, levels, steps=True), *sides)])
    space = [_column(np.inf, AQUIFER[0], velocity, face), *_open_space(3, 0)[1:]]
    t = np.linspace(9, 999, 100)
    x, *across = np.array([[10, 20, 40, 60, 90], [0, 2, 0, 7, 1], [0, 0.5, 0, 0, 2]])

    def arriving(lag: float) -> np.ndarray:
        shares = (
            sum(special.erf((half + sign * y) / np.sqrt(4 * d * lag)) for sign in (-1, 1)) / 2
            for y, half, d in zip(across, halves, AQUIFER[1:], strict=True)
        )
        return x / lag * _puff(lag, [x], velocity) * math.prod(shares)

    def truth() -> list[np.ndarray]:
        steps = list(zip(changes, np.diff(levels, prepend=0), strict=True))
        return [
            sum(by * _over_lags(arriving, end - at) for at, by in steps if at < end) for end in t
        ]

    return Known(Problem(Time(1000), space), [t[:, None], x, *across], truth, 1e-3)


def wells(count: int) -> Known:
    random = np.random.default_rng(0)
    places = random.uniform([0, -6, -1], [40, 6, 1], (count, 3)).round(2)
    sources = list(zip(places, random.uniform(0.5, 1.5, count).round(2), strict=True))

    def truth(t: np.ndarray, *place: np.ndarray) -> list[np.ndarray]:
        def puffs(lag: float) -> np.ndarray:
            grid = np.ix_(*place)
            return sum(
                rate * _puff(lag, list(map(np.subtract, grid, at)), 0.5) for at, rate in sources
            )

        return [_over_lags(puffs, end) for end in t]

    source = [PointSource(tuple(at), rate) for at, rate in sources]
    grid = [[50, 100], np.arange(3.3, 81, 11), np.arange(-7.7, 9, 4), [-1.3, 0.05, 1.4]]
    return on_grid(Problem(Time(100), _open_space(3, 0.5), source=source), grid, truth, tol=1e-4)


def tree(count: int) -> Known:
    """Each species decays into two more, from one point source in a plane."""
    names, rates = [f"species {k}" for k in range(count)], np.diag(-np.linspace(0.05, 0.01, count))
    for child in range(1, count):
        rates[child, (child - 1) // 2] = -rates[(child - 1) // 2, (child - 1) // 2] / 2

    def decay(u: dict, t: np.ndarray, x: np.ndarray, y: np.ndarray) -> dict:
        return {
            name: sum(row[j] * u[names[j]] for j in np.flatnonzero(row))
            for name, row in zip(names, rates, strict=True)
        }

    def truth(t: np.ndarray, *place: np.ndarray) -> np.ndarray:
        def puffs(lag: float) -> np.ndarray:
            shares = linalg.expm(lag * rates)[:, 0]
            return np.multiply.outer(shares, _puff(lag, np.ix_(*place), 0.5))

        return np.stack([_over_lags(puffs, end) for end in t], axis=1)

    species = {name: Problem(Time(100), _open_space(2, 0.5)) for name in names}
    species[names[0]] = Problem(Time(100), _open_space(2, 0.5), source=PointSource((0, 0)))
    grid = [[10, 100], [-3, 2, 10, 25, 45], [-2, 0.5, 4]]
    return on_grid(fpde.Coupled(species, source=decay), grid, truth, species=names)


def laplacian(ends: object, length: float) -> Known:
    """Three of the cube's modes, which decay as exp(a^2 t) erfc(a sqrt t) at order 1/2."""
    modes = {(1, 1, 1): 1.0, (3, 1, 2): 0.4, (2, 5, 1): -0.2}

    def waves(numbers: Sequence[int], place: Sequence[np.ndarray]) -> np.ndarray:
        return math.prod(np.sin(n * y) for n, y in zip(numbers, place, strict=True))

    def start(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return sum(size * waves(numbers, (x, y, z)) for numbers, size in modes.items())

    def truth(*grid: np.ndarray) -> np.ndarray:
        t, *place = np.ix_(*grid)
        return sum(
            size * special.erfcx(0.5 * math.hypot(*numbers) ** 1.5 * t**0.5) * waves(numbers, place)
            for numbers, size in modes.items()
        )

    space = [Axis(0, length, boundary=ends)] * 3
    diffusion = fpde.Laplacian(1.5, 0.5, kind="spectral")
    problem = Problem(Time(1, 0.5), space, diffusion=diffusion, initial=start)
    return on_grid(problem, [[0.02, 0.2, 1], *[np.linspace(0.3, 2.8, 6)] * 3], truth)


PROBLEMS = {
    "200 columns": partial(columns, 200),
    "record of 5,000 knots": partial(record, 5000),
    "record of a million knots": partial(record, 1_000_000),
    "front at Péclet number 1e5": partial(front, 1e5),
    "month's leak into a river": river,
    "plume": dimensions.plume,
    "patch": patch,
    "5 wells": partial(wells, 5),
    "20 wells": partial(wells, 20),
    "tree of 3 species": partial(tree, 3),
    "tree of 10 species": partial(tree, 10),
    "Laplacian on three rings": partial(laplacian, Periodic(), 2 * np.pi),
    "spectral Laplacian in a cube": partial(laplacian, (Dirichlet(0), Dirichlet(0)), np.pi),
}
