"""Problems on regions, with true values at some points.

Those in regions.json were each computed by the two `methods` that it names, neither of them fpde.
Its `accuracy` is an absolute bound.
"""

import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import quad

import fpde

from .field.known import Known

TABLES = json.loads(Path(__file__).with_suffix(".json").read_text())
L_SHAPE = fpde.Polygon([(-1, -1), (0, -1), (0, 0), (1, 0), (1, 1), (-1, 1)])
DISC = fpde.Circle((0, 0), 1)


def tabulated(name: str, problem: fpde.Problem, tol: float) -> Known:
    table = TABLES[name]
    times = [] if table["times"] is None else [np.array(table["times"])[:, None]]
    values, points = np.array(table["values"]), [*times, *np.transpose(table["points"])]
    return Known(problem, points, lambda: values, tol, table["accuracy"] / np.abs(values).max())


def disc() -> Known:
    region = fpde.Region(DISC, dispersion=1)
    return tabulated("disc", fpde.Problem(fpde.Time(1, 0.5), region, initial=1), 1e-6)


def l_shape() -> Known:
    region = fpde.Region(L_SHAPE, dispersion=1)
    return tabulated("L", fpde.Problem(fpde.Time(1, 0.6), region, initial=1), 1e-6)


def l_with_depth() -> Known:
    depth = fpde.Axis(0, 0.5, dispersion=0.1, boundary=(fpde.Flux(0), fpde.Dirichlet(0)))
    space = [fpde.Region(L_SHAPE, dispersion=1), depth]
    return tabulated("L-depth", fpde.Problem(fpde.Time(1, 0.7), space, initial=1), 1e-6)


def tensor() -> Known:
    vertices = [(0, 0), (3, 0), (3, 1.5), (1.5, 2.5), (0, 2)]
    outline = fpde.Polygon(vertices, names=["wall", "outlet", "wall", "wall", "inlet"])
    hole = fpde.Polygon([(1, 0.7), (1.6, 0.7), (1.6, 1.3), (1, 1.3)], names="hole")
    ends = {"wall": fpde.Flux(0), "outlet": fpde.Outflow(), "inlet": fpde.Flux(1)}
    region = fpde.Region(
        outline,
        holes=[hole],
        dispersion=[
            [lambda t, x, y: 0.3 + 0.1 * x, lambda t, x, y: 0.05 * (x - y)],
            [lambda t, x, y: 0.05 * (x - y), lambda t, x, y: 0.15 + 0.05 * y**2],
        ],
        advection=(lambda t, x, y: 0.5 + 0.2 * y, lambda t, x, y: 0.1 * x - 0.1),
        boundary=ends | {"hole": fpde.Robin(2, 0.25)},
    )
    time = fpde.Time(3, memory=[fpde.Exchange(1.5, 0.8)])
    return tabulated("tensor", fpde.Problem(time, region, reaction=0.1), 1e-4)


def island() -> Known:
    """Potential flow round a cylinder, at a Péclet number of 100 on its diameter."""
    vertices = [(-2, -1.5), (4, -1.5), (4, 1.5), (-2, 1.5)]
    region = fpde.Region(
        fpde.Polygon(vertices, names=["open", "open", "open", "inlet"]),
        holes=[fpde.Circle((0, 0), 0.5, name="island")],
        dispersion=0.01,
        advection=(
            lambda t, x, y: 1 - 0.25 * (x**2 - y**2) / (x**2 + y**2) ** 2,
            lambda t, x, y: -0.5 * x * y / (x**2 + y**2) ** 2,
        ),
        boundary={"open": fpde.Outflow(), "inlet": fpde.Dirichlet(1), "island": fpde.Dirichlet(0)},
    )
    return tabulated("island", fpde.Problem(fpde.Time(4), region), 1e-4)


def plume(t: float, along: float, across: float, speed: float, lengths: Any) -> float:
    """Of a unit source in an endless uniform flow, by Green's function."""
    first, second = np.multiply(lengths, speed)

    def kernel(s: float) -> float:
        exponent = (along - speed * s) ** 2 / (4 * first * s) + across**2 / (4 * second * s)
        return np.exp(-exponent) / (4 * np.pi * s * np.sqrt(first * second))

    arrival = np.clip(along / speed, 1e-3 * t, 0.999 * t)
    return quad(kernel, 0, t, points=[arrival], epsabs=1e-14, limit=200)[0]


def oblique() -> Known:
    """After MT3DMS's fourth benchmark: a well in a flow at 45 degrees, far from any edge."""
    root, lengths, rate = 0.5**0.5, (2, 0.2), 10 / 0.14
    square = fpde.Polygon([(-200, -200), (1200, -200), (1200, 1200), (-200, 1200)])
    region = fpde.Region(square, dispersion=fpde.Dispersivity(*lengths), advection=(root, root))
    problem = fpde.Problem(fpde.Time(1000), region, source=fpde.PointSource((0, 0), rate))
    along, across = np.array([400, 400, 950]), np.array([0, 20, 0])

    def truth() -> list[float]:
        return [rate * plume(1000, *place, 1, lengths) for place in zip(along, across, strict=True)]

    return Known(problem, [1000, root * (along - across), root * (along + across)], truth, 1e-4)


def wells() -> Known:
    """A flow model's velocities on 80 x 40 cells. A solve to 1e-4 stands in for true values."""
    x, y = np.linspace(0, 800, 81), np.linspace(0, 400, 41)
    waves = np.meshgrid(x / 70, y / 45, indexing="ij")  # of the stream function
    along = 1 + 0.4 * np.sin(waves[0]) * np.cos(waves[1])
    across = -0.4 * 45 / 70 * np.cos(waves[0]) * np.sin(waves[1])
    box = fpde.Polygon([(0, 0), (800, 0), (800, 400), (0, 400)], names=["open"] * 3 + ["inlet"])
    region = fpde.Region(
        box,
        dispersion=fpde.Dispersivity(10, 1),
        advection=(fpde.Gridded([x, y], along), fpde.Gridded([x, y], across)),
        boundary={"open": fpde.Outflow(), "inlet": fpde.Dirichlet(0)},
    )
    problem = fpde.Problem(fpde.Time(800), region, source=fpde.PointSource((100, 210), 50))
    at = np.linspace(100, 800, 8)[:, None], np.array([250, 400, 550]), np.array([200, 220, 190])
    solve = partial(fpde.solve, problem, at=at, progress=False)
    return Known(problem, at, lambda: solve(tol=1e-4)(*at), 1e-3, route=lambda _: solve(tol=1e-3))


def spectral_l() -> Known:
    laplacian = fpde.Laplacian(1, kind="spectral")
    problem = fpde.Problem(None, fpde.Region(L_SHAPE), diffusion=laplacian, source=1)
    return tabulated("spectral-L", problem, 1e-5)


def spectral_disc() -> Known:
    laplacian = fpde.Laplacian(1.4, kind="spectral")
    problem = fpde.Problem(fpde.Time(1, 0.8), fpde.Region(DISC), diffusion=laplacian, initial=1)
    return tabulated("spectral-disc-time", problem, 1e-5)


def integral_disc() -> Known:
    """Against Getoor's closed form."""
    problem = fpde.Problem(None, fpde.Region(DISC), diffusion=fpde.Laplacian(1.5), source=1)
    r, scale = np.array([0, 0.5, 0.8, 0.95]), 2**1.5 * math.gamma(1.75) ** 2
    return Known(problem, [0.6 * r, 0.8 * r], lambda: (1 - r**2) ** 0.75 / scale, 1e-4)


def integral_l() -> Known:
    problem = fpde.Problem(None, fpde.Region(L_SHAPE), diffusion=fpde.Laplacian(1.5), source=1)
    return tabulated("integral-L", problem, 1e-4)


PROBLEMS: dict[str, Callable[[], Known]] = {
    "disc": disc,
    "L": l_shape,
    "L with depth": l_with_depth,
    "tensor": tensor,
    "island": island,
    "oblique": oblique,
    "wells": wells,
    "spectral Laplacian, L": spectral_l,
    "spectral Laplacian, disc": spectral_disc,
    "integral Laplacian, L": integral_l,
    "integral Laplacian, disc": integral_disc,
}
