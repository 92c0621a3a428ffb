"""`fit` and `fit_curve` on jobs of real size, with synthetic readings from a fine solve.

A fit passes if its curve lies nearer to the true one than the noise does.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import fpde

from ..field.sites import UVAS_STATIONS, uvas_creek
from ..harness import Options, Record, time_alone
from ..report import Report, Table, by_case, timing
from ..worker import Trial

PAGE = "fitting.md"
NOISE = 0.005  # of the peak
TRUE_TOLERANCE = 1e-6
STREAM = {"velocity": 0.048, "coefficient": 0.064, "capacity": 0.45, "rate": 0.0022, "gain": 1.1}


def _trial(run: Callable[[Any], fpde.Fit], exact: np.ndarray) -> Trial:
    """`run` takes the readings."""
    noise = NOISE * exact.max()
    observed = np.random.default_rng(0).normal(exact, noise)

    def error(result: fpde.Fit) -> float:
        fitted = observed - result.residuals
        return float(np.sqrt(np.mean((fitted - exact) ** 2)) / noise)

    def quietly() -> fpde.Fit:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fpde.AccuracyWarning)
            return run(observed)

    return Trial(quietly, error, 0.6)


def inlet_trial(by_curve: bool) -> Trial:
    """A slug logged every 5 s at both ends of 80 m of stream."""
    t = np.arange(0.0, 8001.0, 5.0)
    upper = fpde.Series(t, np.round(8 * (t / 70) ** 6 * np.exp(6 - 6 * t / 70), 3))

    def reach(velocity, coefficient, capacity, rate):
        ends = fpde.Dirichlet(upper), fpde.Outflow()
        axis = fpde.Axis(0, np.inf, dispersion=coefficient, advection=velocity, boundary=ends)
        return fpde.Problem(fpde.Time(8000, memory=[fpde.Exchange(capacity, rate)]), axis)

    def lower(u, gain):
        return gain * u(t[1:], 80)

    *own, gain = STREAM.values()
    exact = lower(fpde.solve(reach(*own), tol=TRUE_TOLERANCE), gain)
    if by_curve:
        options = {"distance": 80, "inlet": upper, "model": "exchange", "background": 0}
        return _trial(lambda c: fpde.fit_curve((t[1:], c), sampled="inside", **options), exact)
    start = {"velocity": 0.04, "coefficient": 0.1, "capacity": 0.3, "rate": 0.001, "gain": 1.0}
    return _trial(lambda c: fpde.fit(reach, lower, c, start), exact)


def uvas_trial() -> Trial:
    """OTIS's example, Uvas Creek, in metres and seconds: 90 readings at each of 4 stations.

    Each reach above a station has its dispersion and area fitted, and each with storage its area
    and rate too. The first two reaches, which have one station, move together.
    """
    t, x = np.meshgrid(np.linspace(630, 56_700, 90), UVAS_STATIONS)

    def creek(dispersion, area, storage, rate):
        return uvas_creek(
            np.append(0.8 * dispersion[0], dispersion),
            np.append(area[0] / 1.4, area),
            np.append([0.05, 0.05], storage),
            np.append([0, 0], rate),
        )

    truth = {
        "dispersion": np.array([0.15, 0.24, 0.31, 0.40]),
        "area": np.array([0.42, 0.36, 0.41, 0.52]),
        "storage": np.array([0.36, 0.41, 1.56]),
        "rate": np.array([3e-5, 1e-5, 4.5e-5]),
    }
    exact = fpde.solve(creek(**truth), tol=TRUE_TOLERANCE)(t, x)
    start = {name: (1.1 if name == "area" else 1.4) * values for name, values in truth.items()}
    return _trial(lambda c: fpde.fit(creek, (t, x), c, start), exact)


def zones_trial() -> Trial:
    """A step through 20 zones, read in each at 20 times."""
    edges = np.linspace(0, 1, 21)
    t, x = np.meshgrid(np.linspace(0.05, 2, 20), edges[1:] - 0.01)

    def column(coefficients):
        dispersion = fpde.Gridded(edges, coefficients, steps=True)
        ends = fpde.Dirichlet(1), fpde.Dirichlet(0)
        axis = fpde.Axis(0, 1, dispersion=dispersion, boundary=ends)
        return fpde.Problem(fpde.Time(2), axis)

    truth = 0.2 * np.exp(0.5 * np.sin(np.arange(20.0)))
    exact = fpde.solve(column(truth), tol=TRUE_TOLERANCE)(t, x)
    start, bounds = {"coefficients": np.full(20, 0.2)}, {"coefficients": (1e-3, None)}
    return _trial(lambda c: fpde.fit(column, (t, x), c, start, bounds=bounds), exact)


def history_trial() -> Trial:
    """An inlet's 60 values from a flat guess, by 200 readings at each of two places."""
    knots = np.linspace(0, 6, 60)
    t, x = np.meshgrid(np.linspace(0.03, 6, 200), [0.1, 0.5])

    def column(history):
        ends = fpde.Dirichlet(fpde.Series(knots, history)), fpde.Outflow()
        return fpde.Problem(
            fpde.Time(6), fpde.Axis(0, 1, dispersion=0.05, advection=1, boundary=ends)
        )

    truth = np.exp(-((knots - 1.5) ** 2) / 0.2) + 0.5 * np.exp(-((knots - 3.5) ** 2))
    exact = fpde.solve(column(truth), tol=TRUE_TOLERANCE)(t, x)
    return _trial(lambda c: fpde.fit(column, (t, x), c, {"history": np.full(60, 0.3)}), exact)


def likelihood_trial() -> Trial:
    """Of a column's effluent, half a standard error from the best velocity."""
    t = np.linspace(0.1, 3, 40)

    def column(velocity, coefficient, capacity):
        ends = fpde.Flux(velocity), fpde.Outflow()
        axis = fpde.Axis(0, 1, dispersion=coefficient, advection=velocity, boundary=ends)
        return fpde.Problem(fpde.Time(3, memory=[fpde.Exchange(capacity, 1.0)]), axis)

    observed = np.random.default_rng(0).normal(fpde.solve(column(1, 0.05, 0.4))(t, 1), NOISE)
    result = fpde.fit(
        column, (t, 1), observed, {"velocity": 1.2, "coefficient": 0.1, "capacity": 0.3}
    )
    steps = result.covariance[0] / result.standard_errors["velocity"] / 2
    moved = [
        {
            name: value + sign * step
            for (name, value), step in zip(result.parameters.items(), steps, strict=True)
        }
        for sign in (-1, 1)
    ]
    best = result.log_likelihood()

    def run() -> float:
        moved.reverse()  # so that no call finds the last one's solution
        return result.log_likelihood(**moved[0])

    return Trial(run, lambda found: abs(best - found - 1 / 8), 0.02)


CASES = {
    "`fit_curve`: 5 parameters, with an inlet of 1,600 readings": partial(inlet_trial, True),
    "`fit`: the same": partial(inlet_trial, False),
    "`fit`: Uvas Creek, 14 parameters at 4 stations": uvas_trial,
    "`fit`: the coefficients of 20 zones": zones_trial,
    "`fit`: a history of 60 values": history_trial,
    "one `log_likelihood` of a column": likelihood_trial,
}


def measure(options: Options) -> Iterator[Record]:
    for case, trial in list(CASES.items())[-1:] if options.quick else CASES.items():
        if options.selects(case, "fpde"):
            yield from time_alone(case, trial, options)


def report(records: list[Record]) -> Report:
    rows = [[case, timing(each.get("fpde"))] for case, each in by_case(records).items()]
    return [Table(["job", "time"], rows)]
