"""The sweep's reference solver, against tables, closed forms and identities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from bench.sweep.case import Case, Datum, Signal, Span
from bench.sweep.draw import draw
from bench.sweep.reference import distance, reference, solve_at
from bench.sweep.tables import TABLES

ONE = ("1.0",)


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    case, times, places, values = TABLES[name]
    assert distance(solve_at(case, [np.array(times), np.array(places)], 2), np.array(values)) < 1e-8


def test_cube_as_a_product():
    terms = [(1.5, 0.5, 0.5), (1.7, 0.7, 0.3), (1.8, 0.2, 0.6)]
    case = Case(1.0, 1.0, tuple(Span(-1, 1, t) for t in terms), (Datum("initial", 1.0, 3 * ONE),))
    points = [[0.2, 1.0], [-0.5, 0.2, 0.8], [0.2, 0.2, -0.5], [0.8, 0.2, -0.5]]
    values = np.einsum("tiii->ti", solve_at(case, list(map(np.array, points)), 2))
    table = [[0.2523512279, 0.6493586164, 0.2308592109], [0.0066432518, 0.0208429994, 0.0050980791]]
    assert distance(values, np.array(table)) < 1e-8


@pytest.mark.parametrize("order", [1.001, 1.3, 1.999])
def test_one_sided_exit_time_is_within_the_stated_uncertainty(order):
    case = Case(None, 1.0, (Span(2.0, 3.0, (order, 1.0, 0.0)),), (Datum("source", 1.0, ONE),))
    (x,) = grid = case.grid()
    found = reference(case, grid, 1e-5)
    exact = (3 - x) * (x - 2) ** (order - 1) / special.gamma(1 + order)
    assert distance(found.values, exact) < found.uncertainty < 1e-5


def test_pulse_at_peclet_500():
    span = Span(0.0, 1.0, (2.0, 0.002, 0.0), (1.0, 1.0, 0.0), ("Dirichlet", "Outflow"))
    case = Case(0.6, 1.0, (span,), (Datum("boundary", 1.0, ONE, Signal("until", 0.2), (0, 0)),))
    t, x = grid = case.grid()

    def step(elapsed):
        elapsed = np.maximum(elapsed, 1e-30)[:, None]
        behind, ahead = ((x + v * elapsed) / np.sqrt(0.008 * elapsed) for v in (-1, 1))
        return (special.erfc(behind) + special.erfcx(ahead) * np.exp(-(behind**2))) / 2

    found = reference(case, grid, 1e-5)
    assert distance(found.values, step(t) - step(t - 0.2)) < found.uncertainty < 1e-5


@pytest.mark.parametrize("face", [(0, 0), (1, 1)])
@pytest.mark.parametrize("kind", ["Dirichlet", "Flux"])
def test_a_cosine_along_a_face_reduces_to_one_dimension(kind, face):
    """With reflecting classical sides, the mode cos(pi y) only adds 0.2 pi^2 to the reaction."""
    axis, side = face
    hard = Span(1.0, 3.0, (1.7, 0.5, 0.2), (1.0, 0.4, 0.0), (kind, kind))
    easy = Span(0.0, 1.0, (2.0, 0.1, 0.1), ends=("Flux", "Flux"))
    fed = Datum("boundary", 2.0, ONE, Signal("power", 0.5), (0, side))
    line = Case(1.0, 0.6, (hard,), (fed,), reaction=0.2 * np.pi**2)
    t, x, y = np.array([0.01, 1.0]), np.array([1.05, 2.2, 2.95]), np.array([0.1, 0.7])
    expected = solve_at(line, [t, x], 1)[..., None] * np.cos(np.pi * y)

    step = 1 - 2 * axis
    profiles = ("1.0", f"np.cos(np.pi * {'yx'[axis]})")[::step]
    plane = Case(1.0, 0.6, (hard, easy)[::step], (replace(fed, profiles=profiles, face=face),))
    values = solve_at(plane, [t, *(x, y)[::step]], 0)
    assert distance(values.swapaxes(1, 1 + axis), expected) < 1e-4


def test_the_grid_reaches_the_edges_of_the_region_and_no_further():
    for index in range(200):
        case, _ = draw(2, index)
        case.problem()
        grid = case.grid()
        if case.end is not None:
            times = grid.pop(0)
            assert times.max() == pytest.approx(case.end)
            for start in [0.0, *case.time_breaks]:
                assert (times[times >= start].min() - start) / case.end == pytest.approx(1 / 100)
        for axis, (span, points) in enumerate(zip(case.spans, grid, strict=True)):
            for mark in [span.lower, span.upper, *span.breaks, *case.masses(axis)]:
                assert np.abs(points - mark).min() / span.length == pytest.approx(1 / 200)
