"""Varying coefficients, nonlinear terms and species, against tables from independent solvers."""

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Time, TwoSided

from .known import Known, on_grid, tabulated

FISHER_AXIS = Axis(-1, 1, dispersion=TwoSided(1.6, 0.015, 0.005))
FISHER_POINTS = [(0.1, 0), (0.5, 0.2), (1, -0.5), (1, 0.6), (3, -0.9), (3, 0.95)]
FISHER_VALUES = [0.598735166, 0.574314763, 0.385231630, 0.242830708, 0.784444875, 0.495377672]
# From invasion.py, whose last two resolutions differ by 2e-5.
SQUARE_TIMES, SQUARE_PLACES = [0.1875, 0.75, 3], [-0.9, 0.0, 0.5]
SQUARE_VALUES = [
    [
        [0.000000, 0.000358, 0.000006],
        [0.000358, 0.622938, 0.011383],
        [0.000006, 0.011383, 0.000173],
    ],
    [
        [0.000022, 0.006866, 0.000540],
        [0.006866, 0.821230, 0.156676],
        [0.000540, 0.156676, 0.013174],
    ],
    [
        [0.446844, 0.765874, 0.698416],
        [0.765874, 0.968909, 0.928764],
        [0.698416, 0.928764, 0.894629],
    ],
]


def fisher_start(*place: np.ndarray) -> np.ndarray:
    return 0.5 * np.exp(-sum(x**2 for x in place) / 0.04)


def fisher_growth(u: np.ndarray) -> np.ndarray:
    return 3 * u * (1 - u)


def layered() -> Known:
    layers = TwoSided.skewed(1.7, lambda t, x: np.where(x < 0.4, 0.2, 0.02), 0.5)
    ends = (Dirichlet(1), Outflow())
    axis = Axis(0, 1, dispersion=layers, advection=0.5, breaks=[0.4], boundary=ends)
    return tabulated(
        Problem(Time(2, 0.8), axis, capacity=lambda t, x: np.where(x < 0.4, 1, 2.5)),
        [(0.1, 0.15), (0.5, 0.35), (0.5, 0.45), (1, 0.6), (2, 0.42), (2, 0.9)],
        [0.449326421, 0.668981832, 0.469703829, 0.312812825, 0.928063120, 0.176402085],
    )


def smooth() -> Known:
    """It truly dips to -0.016, of which fpde should warn."""
    axis = Axis(
        0,
        1,
        dispersion=TwoSided.skewed(1.6, lambda t, x: 0.03 * (1 + 9 * x**2), 0.6),
        advection=lambda t, x: 0.6 + 0.8 * x,
        boundary=(Flux(0.6), Outflow()),
    )
    return tabulated(
        Problem(
            Time(2, 0.7), axis, capacity=lambda t, x: 1.5 + np.cos(2 * np.pi * x) / 2, reaction=0.2
        ),
        [(0.05, 0.05), (0.3, 0.2), (0.3, 0.6), (1, 0.4), (2, 0.1), (2, 0.9)],
        [0.287679422, 0.244214664, 0.001011741, 0.296770771, 0.753197722, 0.156761804],
    )


def tidal() -> Known:
    axis = Axis(
        0,
        2,
        dispersion=TwoSided(1.6, 0.07, 0.03),
        advection=lambda t, x: 0.3 + 1.2 * np.sin(2 * np.pi * t),
    )
    return tabulated(
        Problem(Time(2, 0.8), axis, initial=lambda x: np.exp(-(((x - 0.7) / 0.2) ** 2))),
        [(0.05, 0.7), (0.4, 1), (0.9, 0.5), (1.3, 1.1), (2, 0.8), (2, 1.9)],
        [0.839244151, 0.295717593, 0.252451011, 0.238138932, 0.200249299, 0.019584651],
    )


def shear() -> Known:
    along = Axis(
        0,
        2,
        dispersion=TwoSided(1.7, 0.08, 0.02),
        advection=lambda t, x, y: 6 * y * (1 - y),
        boundary=(Dirichlet(1), Outflow()),
    )
    across = Axis(0, 1, dispersion=0.05, boundary=(Flux(0), Flux(0)))
    early = [(0.2, 0.2, 0.5), (0.2, 0.2, 0.05), (0.2, 0.6, 0.3)]
    return tabulated(
        Problem(Time(1, 0.8), [along, across]),
        [*early, (1, 0.8, 0.5), (1, 0.8, 0.1), (1, 1.8, 0.7)],
        [0.799721041, 0.419138283, 0.171432380, 0.749007537, 0.500944358, 0.198693673],
    )


def fisher(tol: float = 1e-6) -> Known:
    growth = fpde.Nonlinear(lambda u, t, x: fisher_growth(u))
    problem = Problem(Time(3, 0.8), FISHER_AXIS, source=growth, initial=fisher_start)
    return tabulated(problem, FISHER_POINTS, FISHER_VALUES, tol=tol)


def fisher_square() -> Known:
    growth = fpde.Nonlinear(lambda u, t, x, y: fisher_growth(u))
    problem = Problem(Time(3, 0.8), [FISHER_AXIS] * 2, source=growth, initial=fisher_start)
    grid = [SQUARE_TIMES, SQUARE_PLACES, SQUARE_PLACES]
    return on_grid(problem, grid, lambda *_: SQUARE_VALUES, tol=1e-4, uncertainty=2e-5)


def reacting() -> Known:
    def species(left: float, right: float, inlet: float, **more: float) -> Problem:
        ends = (Dirichlet(inlet), Outflow())
        axis = Axis(0, 1, dispersion=TwoSided(1.7, left, right), advection=0.6, boundary=ends)
        return Problem(Time(1, 0.8), axis, **more)

    def reaction(u: dict[str, np.ndarray], t: np.ndarray, x: np.ndarray) -> dict[str, np.ndarray]:
        rate = 10 * u["A"] * u["B"]
        return {"A": -rate, "B": -rate, "C": rate}

    problems = {
        "A": species(0.04, 0.01, 1),
        "B": species(0.02, 0.005, 0, capacity=2, initial=1),
        "C": species(0.03, 0.01, 0, capacity=1.5, reaction=0.3),
    }
    return tabulated(
        fpde.Coupled(problems, source=reaction),
        [(0.05, 0.05), (0.3, 0.1), (0.3, 0.3), (1, 0.2), (1, 0.5), (1, 0.9)],
        [
            [0.446902699, 0.602093424, 0.067060553, 0.688420948, 0.121187993, 0.004308807],
            [0.629423319, 0.215301739, 0.822516307, 0.081252522, 0.458479156, 0.950915834],
            [0.118468490, 0.191485205, 0.191461886, 0.179657721, 0.386267452, 0.081624032],
        ],
        species=list(problems),
    )


PROBLEMS = {
    "layered": layered,
    "smooth": smooth,
    "tidal": tidal,
    "fisher": fisher,
    "reacting": reacting,
    "shear": shear,
    "fisher square": fisher_square,
}
