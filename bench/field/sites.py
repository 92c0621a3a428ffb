"""Sites with sorption, or whose memory varies in space, against tables from independent solvers."""

from typing import Any

import numpy as np

import fpde
from fpde import Axis, Dirichlet, Exchange, Flux, Gridded, Outflow, Problem, Time

from .known import Known, on_grid

# Uvas Creek (Bencala and Walters, 1983) as OTIS states it, in metres and seconds.
UVAS_EDGES = np.array([0.0, 38, 105, 281, 433, 669])
UVAS = {
    "dispersion": np.array([0.12, 0.15, 0.24, 0.31, 0.40]),
    "area": np.array([0.30, 0.42, 0.36, 0.41, 0.52]),
    "storage": np.array([0.05, 0.05, 0.36, 0.41, 1.56]),
    "exchange": np.array([0, 0, 3e-5, 1e-5, 4.5e-5]),
}
UVAS_INFLOW = np.array([0, 0, 4.545e-6, 1.974e-6, 2.151e-6])
UVAS_STATIONS = [105, 281, 433, 619]
# By finite volumes, good to 4e-6 of the peak.
UVAS_VALUES = [
    [7.59097, 1.10741, 0.00067, 0],
    [4.06744, 6.32967, 3.80007, 0.11332],
    [0.01049, 0.99009, 5.19523, 2.84930],
    [0.00667, 0.16445, 0.21781, 0.71831],
]

ENDS, TIMES = (Flux(0.5), Outflow()), [0.1, 1, 5]
# From exponentials in each layer, inverted at 30 digits.
LAYERS_VALUES = [
    [0.6195216564, 0.0820640888, 0.0029542435, 0.0005672006, 0.0000285433, 0.0000000031],
    [0.9472728043, 0.8116869472, 0.6620949665, 0.4840006774, 0.2413548980, 0.1189896103],
    [0.9937675991, 0.9790530108, 0.9516350709, 0.8682332479, 0.7367261449, 0.6660464005],
]
# From hp elements on the Bromwich line, and Chebyshev collocation on Talbot's contour, to 4e-9.
ORDER_VALUES = [
    [0.762465196, 0.368809991, 0.066199388, 0.002448746, 0.000075844],
    [0.888522140, 0.689874642, 0.456345522, 0.272915508, 0.205951248],
    [0.941703908, 0.842850399, 0.742849050, 0.680613373, 0.662574937],
]


def uvas_creek(dispersion: Any, area: Any, storage: Any, exchange: Any) -> Problem:
    def reaches(values: Any) -> Gridded:
        return Gridded(UVAS_EDGES, values, steps=True)

    gains = np.append(0, np.cumsum(UVAS_INFLOW * np.diff(UVAS_EDGES)))
    inlet = fpde.Series([0, 540, 11340, 56700], [0, 7.7, 0, 0], steps=True)
    stream = Axis(
        0,
        669,
        dispersion=reaches(area * dispersion),
        advection=Gridded(UVAS_EDGES, 0.0125 + gains),
        boundary=(Dirichlet(inlet), Outflow()),
    )
    zones = Exchange(reaches(storage / area), reaches(exchange * area / storage))
    return Problem(Time(56700, memory=[zones]), stream, capacity=reaches(area))


def uvas() -> Known:
    grid = [7200, 14400, 21600, 36000], UVAS_STATIONS
    return on_grid(uvas_creek(**UVAS), grid, lambda *_: UVAS_VALUES, tol=1e-4, uncertainty=5e-6)


def layers() -> Known:
    def layered(*values: float) -> Gridded:
        return Gridded([0, 0.4, 0.7, 1], values, steps=True)

    time = Time(5, layered(0.9, 0.5, 1), memory=[Exchange(layered(0, 0, 2), 0.5)])
    axis = Axis(0, 1, dispersion=layered(0.05, 0.02, 0.1), advection=0.5, boundary=ENDS)
    grid = TIMES, [0, 0.2, 0.4, 0.55, 0.7, 1]
    return on_grid(Problem(time, axis), grid, lambda *_: LAYERS_VALUES, uncertainty=1e-9)


def varying_order() -> Known:
    axis = Axis(0, 1, dispersion=0.05, advection=0.5, boundary=ENDS)
    problem = Problem(Time(5, lambda t, x: 0.4 + 0.5 * x), axis)
    grid = TIMES, [0, 0.2, 0.5, 0.8, 1]
    return on_grid(problem, grid, lambda *_: ORDER_VALUES, uncertainty=5e-9)


def langmuir_column() -> Known:
    """MT3DMS's second benchmark. Its values are from extrapolated finite volumes."""
    sorbed = fpde.Nonlinear(lambda u, t, x: 1.587 / 0.37 * 0.3 * u / (1 + 100 * u))
    inlet = Flux(fpde.Series([0, 160], [0.005, 0], steps=True))
    column = Axis(0, 16.16, dispersion=0.1, advection=0.1, boundary=(inlet, Outflow()))
    grid, true = ([150, 250, 400, 700], [8]), [[0.0425067], [0.0242537], [0.0027819], [0.0000777]]
    problem = Problem(Time(1500), column, isotherm=sorbed)
    return on_grid(problem, grid, lambda *_: true, tol=1e-4, uncertainty=5e-6)


PROBLEMS = {
    "uvas": uvas,
    "layers of memory": layers,
    "order in time": varying_order,
    "Langmuir isotherm": langmuir_column,
}
