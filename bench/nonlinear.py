"""Nonlinear and varying problems, each with the strongest ordinary solver for it as its peer.

A peer's settings rise in cost. The true values are a closed form, or else the peer's at a setting
far finer than any that it needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy import pi
from scipy import special

from fpde import (
    Axis,
    Coupled,
    Dirichlet,
    Flux,
    Nonlinear,
    Outflow,
    Periodic,
    Problem,
    Series,
    Time,
)

from .peers.lines import Elements, finite_volumes, lanczos, reacting, runge_kutta
from .peers.rings import Rings, etdrk4, trapezoidal

Array = np.ndarray
WALLS = Flux(0), Flux(0)


@dataclass(frozen=True)
class Case:
    """Values have the axes (species, times, places...). `peer` takes the grid and a setting."""

    problem: Problem | Coupled
    tol: float
    grid: Sequence[Array]
    peer_name: str
    peer: Callable[..., Array]
    settings: Sequence[tuple[Any, ...]]
    truth: Callable[..., Array] | tuple[Any, ...]  # of an open grid; or the peer's finest setting

    def true_values(self) -> Array:
        if callable(self.truth):
            values = np.array(self.truth(*np.ix_(*self.grid)))
            return values.reshape(-1, *map(len, self.grid))
        return self.peer(self.grid, *self.truth)


def _grid(times: Sequence[float], *spans: tuple[float, float, int]) -> list[Array]:
    return [np.array(times, float), *(np.linspace(*span) for span in spans)]


def _lsoda_settings(*counts: int) -> list[tuple[Any, ...]]:
    return list(product(counts, [1e-7, 1e-8, 1e-9]))


def front() -> Case:
    def wave(t: Any, x: Array) -> Array:
        return special.expit((0.3 * np.sqrt(2) * t - x) / np.sqrt(2))

    def growth(u: Array, *at: Array) -> Array:
        return u * (1 - u) * (u - 0.2)

    def peer(grid: Sequence[Array], count: int, tolerance: float) -> Array:
        mesh = Elements(-40, 220, count, 10)
        start = [wave(0, mesh.nodes)]
        return reacting(mesh, [(1, 0, 0)], lambda u: [growth(u)], start, grid, tolerance)

    line = Axis(-40, 220, dispersion=1, boundary=WALLS)
    problem = Problem(Time(400), line, source=Nonlinear(growth), initial=lambda x: wave(0, x))
    grid = _grid([200, 400], (-35, 215, 251))
    return Case(problem, 1e-6, grid, "LSODA", peer, _lsoda_settings(40, 50, 60, 80), wave)


def lotka() -> Case:
    starts = [
        lambda x: 1 + 0.8 * np.exp(-((x - 6) ** 2) / 4),
        lambda x: 0.5 + 0.3 * np.cos(pi * x / 20),
    ]

    def rates(u: Array, v: Array) -> list[Array]:
        return [u * (1 - v), 0.7 * v * (u - 1)]

    def peer(grid: Sequence[Array], count: int, tolerance: float) -> Array:
        mesh = Elements(0, 20, count, 10)
        start = [own(mesh.nodes) for own in starts]
        return reacting(mesh, [(0.1, 0, 0), (0.05, 0, 0)], rates, start, grid, tolerance)

    species = [
        Problem(Time(50), Axis(0, 20, dispersion=spread, boundary=WALLS), initial=start)
        for spread, start in zip([0.1, 0.05], starts, strict=True)
    ]
    grid, settings = _grid([25, 50], (0.5, 19.5, 39)), _lsoda_settings(8, 10, 12, 16)
    return Case(_pair(species, rates), 1e-6, grid, "LSODA", peer, settings, (32, 1e-12))


def _pair(species: Sequence[Problem], rates: Callable[..., list[Array]]) -> Coupled:
    def source(u: dict[str, Array], *at: Array) -> dict[str, Array]:
        return dict(zip("uv", rates(u["u"], u["v"]), strict=True))

    return Coupled(dict(zip("uv", species, strict=True)), source=source)


def langmuir() -> Case:
    def rates(c: Array, s: Array) -> list[Array]:
        uptake = 100 * (10 * c / (1 + 5 * c) - s)
        return [-uptake, uptake]

    def peer(grid: Sequence[Array], count: int, tolerance: float) -> Array:
        mesh = Elements(0, 1, count, 10)
        start = [0 * mesh.nodes] * 2
        return reacting(mesh, [(0.005, 1, 1), (0, 0, 0)], rates, start, grid, tolerance)

    water = Axis(0, 1, dispersion=0.005, advection=1, boundary=(Flux(1), Outflow()))
    species = [Problem(Time(2), water), Problem(Time(2), Axis(0, 1, dispersion=0))]
    grid, settings = _grid([1, 2], (0.02, 0.98, 193)), _lsoda_settings(32, 40, 50, 64)
    return Case(_pair(species, rates), 1e-6, grid, "LSODA", peer, settings, (110, 1e-11))


def flow(knots: int = 200) -> Case:
    times = np.linspace(0, 10, knots)
    noise = np.random.default_rng(0).standard_normal(knots)
    record = np.array([times, 1 + 0.5 * np.sin(2 * times) + 0.2 * noise])

    def plume(t: Any, x: Array) -> Array:
        fine = np.union1d(times, t)
        speeds = np.interp(fine, *record)
        moved = np.append(0, np.cumsum(np.diff(fine) * (speeds[1:] + speeds[:-1]) / 2))
        spread = 0.25 + 0.08 * t
        return np.sqrt(0.25 / spread) * np.exp(-((x - 3 - np.interp(t, fine, moved)) ** 2) / spread)

    def peer(grid: Sequence[Array], count: int, steps: int) -> Array:
        mesh = Elements(0, 20, count, 12)
        return runge_kutta(mesh, 0.02, record, plume(0, mesh.nodes), grid, -(-steps // knots))

    ends = Dirichlet(0), Outflow()
    reach = Axis(0, 20, dispersion=0.02, advection=Series(*record), boundary=ends)
    problem = Problem(Time(10), reach, initial=lambda x: np.exp(-((x - 3) ** 2) / 0.25))
    settings = list(product([12, 16, 20], [600, 800, 1200, 1600]))
    return Case(problem, 1e-6, _grid([5, 10], (1, 19, 91)), "RK4", peer, settings, plume)


def _on_rings(
    problem: Problem | Coupled,
    gain: Callable[[Rings, Array], Array],
    tol: float,
    settings: Sequence[tuple[int, int]],
    finest: tuple[int, int],
) -> Case:
    """`gain` takes the values, and gives modes. A setting is a size and a number of steps."""
    species = list(problem.species.values()) if isinstance(problem, Coupled) else [problem]
    time, space = species[0].time, species[0].space
    method = etdrk4 if time.order == 1 else partial(trapezoidal, time.order)

    def peer(grid: Sequence[Array], size: int, steps: int) -> Array:
        rings = Rings(space[0].upper, len(space), size)
        spreads = [own.space[0].dispersion for own in species]
        symbol = np.array([-(own.left + own.right) * rings.squares for own in spreads])
        start = rings.modes([own.initial(*rings.points) for own in species])
        found = method(
            symbol, lambda modes: gain(rings, rings.values(modes)), start, grid[0], steps
        )
        return rings.at(found, grid[1:])

    places = [(0, space[0].upper, 201 if len(space) == 1 else 31)] * len(space)
    name = "ETDRK4" if time.order == 1 else "product trapezoidal"
    return Case(
        problem, tol, _grid([time.end / 4, time.end], *places), name, peer, settings, finest
    )


def burgers(order: float = 1.0, viscosity: float = 2e-3) -> Case:
    speed = Nonlinear(lambda u, t, x: u / 2)
    ring = Axis(0, 1, dispersion=viscosity, advection=speed, boundary=Periodic())
    problem = Problem(Time(1, order), ring, initial=lambda x: 0.5 + np.sin(2 * pi * x))
    settings, finest = product([768, 1024, 1536], [1000, 2000, 4000, 8000]), (3072, 32000)
    if order < 1:
        settings, finest = product([96, 128, 192], [500, 1000, 1500, 2000, 3000]), (256, 12000)

    def gain(rings: Rings, u: Array) -> Array:
        return -0.5j * rings.wavenumbers[0] * rings.modes(u * u)

    return _on_rings(problem, gain, 1e-6, list(settings), finest)


def phases(time: Time, count: int, tol: float, *peers: Any) -> Case:
    """Allen and Cahn's equation on so many rings."""

    def start(x: Array, *rest: Array) -> Array:
        y = rest[0] if rest else 0.0
        waves = 0.2 * np.cos(3 * x + y + 1) + 0.1 * np.sin(2 * x - 3 * y)
        return 0.3 * np.sin(x) * np.cos(2 * y) + waves

    rings = [Axis(0, 2 * pi, dispersion=0.01, boundary=Periodic())] * count
    problem = Problem(time, rings, source=Nonlinear(lambda u, *at: u - u * u * u), initial=start)
    sizes, steps, finest = peers
    settings = list(product(sizes, steps))
    return _on_rings(problem, lambda rings, u: rings.modes(u - u * u * u), tol, settings, finest)


def gray_scott() -> Case:
    def rates(u: Array, v: Array) -> list[Array]:
        reaction = u * v * v
        return [0.04 * (1 - u) - reaction, reaction - 0.1 * v]

    def spot(x: Array, y: Array) -> Array:
        return np.exp(-80 * ((x - 0.5) ** 2 + 1.5 * (y - 0.5) ** 2))

    starts = [lambda x, y: 1 - spot(x, y) / 2, lambda x, y: spot(x, y) / 4]
    species = [
        Problem(Time(1000), [Axis(0, 1, dispersion=own, boundary=Periodic())] * 2, initial=start)
        for own, start in zip([2e-5, 1e-5], starts, strict=True)
    ]
    settings, coupled = list(product([96, 128, 160], [200, 400, 800])), _pair(species, rates)
    return _on_rings(coupled, lambda rings, u: rings.modes(rates(*u)), 1e-4, settings, (192, 1600))


def aquifer(count: int = 2) -> Case:
    """A smooth log-normal conductivity, of log-variance 1, with 12 waves."""
    random, shortest = np.random.default_rng(0), 4 if count == 2 else 2
    waves = random.uniform(-shortest, shortest, (12, count)) * 2 * pi / 1.5
    shifts = random.uniform(0, 2 * pi, 12)

    def conductivity(*place: Array) -> Array:
        parts = zip(waves, shifts, strict=True)
        total = sum(np.cos(shift + sum(map(np.multiply, wave, place))) for wave, shift in parts)
        return np.exp(total / np.sqrt(6))

    def peer(grid: Sequence[Array], elements: int, degree: int, steps: int) -> Array:
        return lanczos(Elements(0, 1, elements, degree), conductivity, grid, steps)

    def field(t: Array, *place: Array) -> Array:
        return conductivity(*place)

    ends = [(Dirichlet(1), Dirichlet(0)), *[WALLS] * (count - 1)]
    problem = Problem(Time(0.1), [Axis(0, 1, dispersion=field, boundary=own) for own in ends])
    grid = _grid([0.02, 0.1], *[(0.1, 0.9, 9)] * count)
    if count == 2:
        settings = list(product([4, 5, 6, 8, 10], [8], [8, 12]))
        return Case(problem, 1e-4, grid, "sparse LU, Lanczos", peer, settings, (14, 10, 24))
    settings = list(product([2, 3, 4], [8], [6, 8]))
    return Case(problem, 1e-3, grid, "CG, Lanczos", peer, settings, (4, 10, 12))


def barenblatt() -> Case:
    def mound(t: Any, x: Array) -> Array:
        return np.maximum(1 - x * x / 12 / (1 + t) ** (2 / 3), 0) / (1 + t) ** (1 / 3)

    def fluxes(u: Array, t: float, width: float) -> Array:
        return np.pad(-np.diff(u * np.abs(u)) / width, 1)

    axis = Axis(0, 6, dispersion=Nonlinear(lambda u, t, x: 2 * u), boundary=WALLS)
    problem = Problem(Time(1), axis, initial=lambda x: mound(0, x))
    peer = partial(finite_volumes, 6, fluxes, np.asarray, partial(mound, 0))
    grid = _grid(np.linspace(0.1, 1, 10), (0.1, 5.9, 2000))
    settings = list(product([400, 600, 900, 1400], [1e-4, 1e-5]))
    return Case(problem, 1e-3, grid, "finite volumes, LSODA", peer, settings, mound)


def freundlich() -> Case:
    """MT3DMS's second benchmark. Its values are from extrapolated finite volumes."""

    def sorbed(u: Array, *at: Array) -> Array:
        return 1.587 / 0.37 * 0.3 * u**0.7

    def fluxes(u: Array, t: float, width: float) -> Array:
        inner = 0.05 * (u[1:] + u[:-1]) - 0.1 * np.diff(u) / width
        return np.concatenate([[0.005 * (t < 160)], inner, 0.1 * u[-1:]])

    levels = np.append(0, np.geomspace(1e-14, 0.06, 20_000))
    inverse = partial(np.interp, xp=levels + sorbed(levels), fp=levels)
    inlet = Flux(Series([0, 160], [0.005, 0], steps=True))
    column = Axis(0, 16.16, dispersion=0.1, advection=0.1, boundary=(inlet, Outflow()))
    problem = Problem(Time(1500), column, isotherm=Nonlinear(sorbed))
    peer = partial(finite_volumes, 16.16, fluxes, inverse, np.zeros_like)
    grid, true = _grid([150, 250, 400, 700], (8, 8, 1)), [0, 0.0070613, 0.0170099, 0.0063695]
    settings = list(product([200, 300, 450, 700], [1e-6, 1e-7]))
    return Case(problem, 1e-4, grid, "finite volumes, LSODA", peer, settings, lambda *at: true)


def no_space() -> Case:
    """Two species, of orders 0.6 and 0.9."""
    orders = 0.6, 0.9

    def exact(t: Array) -> list[Array]:
        return [1 + t * t, t**1.5]

    def rates(t: Any, u: Array, v: Array) -> list[Array]:
        gap = u * v - (1 + t * t) * t**1.5
        gains = 2 / special.gamma(2.4), special.gamma(2.5) / special.gamma(1.6)
        return [gains[0] * t**1.4 - 3 * gap, gains[1] * t**0.6 - gap]

    def peer(grid: Sequence[Array], steps: int) -> Array:
        from pycaputo.controller import GivenStepController
        from pycaputo.derivatives import CaputoDerivative
        from pycaputo.events import StepAccepted
        from pycaputo.fode.caputo import Trapezoidal
        from pycaputo.stepping import evolve

        widths = np.diff((np.arange(steps + 1) / steps) ** 2)
        method = Trapezoidal(
            ds=tuple(map(CaputoDerivative, orders)),
            control=GivenStepController(tstart=0, tfinal=None, nsteps=steps, timesteps=widths),
            source=lambda t, y: np.array(rates(t, *y)),
            source_jac=lambda t, y: -np.outer([3, 1], y[::-1]),
            y0=(np.array([1.0, 0.0]),),
        )
        events = evolve(method, dtinit=widths[0])
        found = np.array([[own.t, *own.y] for own in events if isinstance(own, StepAccepted)]).T
        return np.array([np.interp(grid[0], found[0], own) for own in found[1:]])

    species = {
        name: Problem(Time(1, order), [], initial=start)
        for name, order, start in zip("uv", orders, [1, 0], strict=True)
    }
    problem = Coupled(species, source=lambda u, t: dict(zip(u, rates(t, *u.values()), strict=True)))
    settings = [(steps,) for steps in (2000, 3000, 4000, 6000, 8000)]
    return Case(problem, 1e-8, _grid([0.25, 1]), "pycaputo's trapezoidal", peer, settings, exact)


CASES: dict[str, Callable[[], Case]] = {
    "bistable front": front,
    "Lotka-Volterra": lotka,
    "kinetic Langmuir": langmuir,
    "flow of 200 knots": flow,
    "flow of 800 knots": partial(flow, 800),
    "Burgers": burgers,
    "Burgers, order 0.7": partial(burgers, 0.7, 0.02),
    "Allen-Cahn, order 0.5": partial(
        phases, Time(10, 0.5), 1, 1e-6, [192, 256], [500, 1000, 1500, 2000, 3000], (384, 12000)
    ),
    "Barenblatt": barenblatt,
    "Freundlich": freundlich,
    "no space": no_space,
    "2-D log-normal": aquifer,
    "3-D log-normal": partial(aquifer, 3),
    "2-D Allen-Cahn": partial(phases, Time(10), 2, 1e-4, [128, 160, 192], [40, 80], (288, 240)),
    "2-D Allen-Cahn, order 0.5": partial(
        phases, Time(100, 0.5), 2, 1e-3, [96, 128, 160], [100, 200, 400], (192, 800)
    ),
    "2-D Gray-Scott": gray_scott,
}
