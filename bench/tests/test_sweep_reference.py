"""The sweep's reference solver, against tables, closed forms and identities."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special
from tables import TABLES

from bench.field import PROBLEMS
from bench.field.exact import Column
from bench.sweep import region
from bench.sweep.case import Case, Datum, Medium, Span
from bench.sweep.draw import draw
from bench.sweep.program import problem, program
from bench.sweep.reference import LEVELS, distance, reference, solve_at
from bench.sweep.signals import Signal
from bench.sweep.subordination import largest, subordinated
from bench.sweep.transform import Line, inverted
from bench.sweep.trial import Probe

ONE = ("1.0",)
FLOW = (1.0, 1.0, 0.0)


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
    (x,) = grid = region.grid(case)
    found = reference(case, grid, 1e-5)
    exact = (3 - x) * (x - 2) ** (order - 1) / special.gamma(1 + order)
    assert distance(found.values, exact) < found.uncertainty < 1e-5


def test_pulse_at_peclet_500():
    pulse = Signal("steps", 0, (0.0, 0.2, 0.6), (1.0, 0.0, 0.0))
    span = Span(0.0, 1.0, (2.0, 0.002, 0.0), (1.0, 1.0, 0.0), ("Dirichlet", "Outflow"))
    case = Case(0.6, 1.0, (span,), (Datum("boundary", 1.0, ONE, pulse, (0, 0)),))
    found = reference(case, region.grid(case), 1e-5)
    t, x = found.grid

    def step(elapsed):
        elapsed = np.maximum(elapsed, 1e-30)[:, None]
        behind, ahead = ((x + v * elapsed) / np.sqrt(0.008 * elapsed) for v in (-1, 1))
        return (special.erfc(behind) + special.erfcx(ahead) * np.exp(-(behind**2))) / 2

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
    profiles = ("1.0", "np.cos(np.pi * x)")[::step]
    plane = Case(1.0, 0.6, (hard, easy)[::step], (replace(fed, profiles=profiles, face=face),))
    values = solve_at(plane, [t, *(x, y)[::step]], 0)
    assert distance(values.swapaxes(1, 1 + axis), expected) < 1e-4


def fed(kind, dispersion, signal=None, length=1.0):
    span = Span(0.0, length, (2.0, dispersion, 0.0), FLOW, (kind, "Outflow"))
    return (span,), (Datum("boundary", 1.0, ONE, signal or Signal(), (0, 0)),)


COLUMN, _ = fed("Flux", 0.01)
PULSE = (Datum("initial", 1.0, (0.0,)),)
WIDE = Span(-1e4, 1e4, (1.7, 0.025, 0.025), FLOW, zones=((-2.0, 13.0),))
LAYERS = Medium("np.where(x < 0.4, 0.2, 0.02)", capacity="np.where(x < 0.4, 1, 2.5)")
SLOPES = Medium("0.03 * (1 + 9 * x**2)", "0.6 + 0.8 * x", "(1.5 + np.cos(2 * np.pi * x) / 2)")
DOSE = Signal("steps", 0, (0.0, 15.0, 16.0, 1000.0), (0.0, 1.0, 0.0, 0.0))
FIELD = {
    "long span": Case(1e4, 1.0, *fed("Flux", 0.01)),
    "late tail": Case(1e4, 1.0, COLUMN, PULSE, memory=((0.02, 0.5),)),
    "wide": Case(10.0, 1.0, (WIDE,), PULSE),
    "one dose": Case(1000.0, 1.0, *fed("Dirichlet", 0.01, DOSE, 3.0)),
    "layered": Case(
        2.0, 0.8,
        (Span(0.0, 1.0, (1.7, 0.75, 0.25), (1, 0.5, 0), ("Dirichlet", "Outflow"), (0.4,), LAYERS),),
        (Datum("boundary", 1.0, ONE, face=(0, 0)),),
    ),
    "smooth": Case(
        2.0, 0.7, (Span(0.0, 1.0, (1.6, 0.8, 0.2), FLOW, ("Flux", "Outflow"), (), SLOPES),),
        (Datum("boundary", 0.6, ONE, face=(0, 0)),), reaction=0.2,
    ),
    "plume": Case(
        100.0, 0.9,
        (
            Span(0.0, 100.0, (1.7, 0.8, 0.0), (1.0, 0.5, 0.0), ("Dirichlet", "Outflow")),
            Span(-20.0, 20.0, (1.8, 0.15, 0.15)),
            Span(0.0, 10.0, (2.0, 0.05, 0.0), ends=("Flux", "Flux")),
        ),
        (Datum("initial", 1.0, (20.0, 0.0, 6.0)),), reaction=0.002,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FIELD)
def test_field_problems(name):
    known = PROBLEMS[name]()
    grid = [np.unique(points) for points in known.points]
    chosen = tuple(map(np.searchsorted, grid, known.points))
    assert known.error(solve_at(FIELD[name], grid, 2)[chosen]) < 5e-7


def test_growth_against_its_closed_form():
    case = Case(3.0, 1.0, COLUMN, PULSE, reaction=-5.0)
    t, x = np.array([0.02, 0.5, 1.2, 3]), np.array([0.02, 0.5, 1])
    exact = Column(1, 0.01, 1, flux_inlet=True, reaction=-5).pulse(t, x)
    assert distance(solve_at(case, [t, x], 2), exact) < 5e-7


@pytest.mark.parametrize(
    "signal",
    [
        Signal("ramps", 0, (0.0, 0.7, 1.1, 9.0, 20.0), (0.5, 2.0, -1.0, 0.3, 1.0)),
        Signal("sine", 9.0),
        Signal("decay", 0.4),
        Signal("power", 0.5),
    ],
    ids=lambda signal: signal.kind,
)
def test_a_closed_box_gathers_what_its_source_gives(signal):
    span = Span(1.0, 3.0, (1.6, 0.3, 0.1), ends=("Flux", "Flux"))
    case = Case(20.0, 1.0, (span,), (Datum("source", 1.0, ONE, signal),))
    t, rate = np.array([0.3, 1.1, 1.2, 20.0]), problem(case).source
    gathered = [
        integrate.quad(rate, 0, end, (2.0,), points=signal.delays[1:] or None, limit=400)[0]
        for end in t
    ]
    assert distance(solve_at(case, [t, np.array([2.0])], 2)[:, 0], np.array(gathered)) < 1e-8


def test_a_wave_with_memory_has_not_yet_arrived():
    span = Span(0.0, 30.0, (2.0, 1.0, 0.0))
    inlet = Datum("boundary", 1.0, ONE, face=(0, 0))
    case = Case(3.6, 1.7, (span,), (inlet,), memory=((0.12, 0.3),), reaction=1.2)
    assert abs(solve_at(case, [np.array([0.04, 3.6]), np.array([0.3])], 1)[0, 0]) < 1e-5


def test_a_tide_changes_the_clock():
    span = Span(0.0, 1.0, (2.0, 0.1, 0.0))
    case = Case(2.0, 1.0, (span,), (Datum("initial", 1.0, ("np.sin(np.pi * x)",)),), tide=(0.5, 4))
    dispersion = eval(re.search(r"lambda t, x: [^,]*", program(case))[0], {"np": np})
    exact = np.exp(-(np.pi**2) * integrate.quad(dispersion, 0, 1.3, (0.5,))[0])
    assert solve_at(case, [np.array([1.3]), np.array([0.5])], 2) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("end", "order"), [(2.0, 0.7), (2.0, 1.0), (None, 1.0)])
def test_subordination_agrees_with_the_sylvester_solves(end, order):
    spans = (
        Span(0.0, 1.0, (1.7, 0.2, 0.1), FLOW, ("Dirichlet", "Outflow")),
        Span(1.0, 3.0, (1.8, 0.1, 0.3), ends=("Flux", "Dirichlet")),
    )
    signal = Signal("ramps", 0, (0.0, 0.8, 2.0), (1.0, -1.0, 2.0)) if end else Signal()
    data = (
        Datum("initial" if end else "source", 0.7, ("x", "np.cos(x)")),
        Datum("boundary", 1.0, ("1.0", "x"), signal, (0, 0)),
        Datum("boundary", 0.5, ("x**2", "1.0"), face=(1, 0)),
    )
    case, t = Case(end, order, spans, data, reaction=0.3), np.array([0.2, 2.0])
    resolution, *rule = LEVELS[0]
    probes = [Probe(np.array(x)) for x in ([0.1, 1], [1.2, 2.5])]
    lines = [Line(case, j, resolution, [probe]) for j, probe in enumerate(probes)]
    assert distance(subordinated(case, lines, t, *rule), inverted(case, lines, t, *rule)) < 2e-5


def test_margins_follow_the_problems_scales():
    long, wide = FIELD["long span"], FIELD["wide"]
    assert region.time_margin(long) == pytest.approx(1 / 100)  # the flow crosses in a time of 1
    assert region.space_margin(long, long.spans[0]) == pytest.approx(1 / 200)
    assert region.time_margin(wide) == pytest.approx(10 / 100)
    assert region.space_margin(wide, WIDE) == pytest.approx(10 / 200)
    slow = replace(long, order=0.5, spans=(Span(0.0, 2.0, (1.5, 0.3, 0.2)),))
    assert region.time_margin(slow) == pytest.approx((2**1.5 / 0.5) ** 2 / 100)
    brief = replace(slow, end=0.01)
    assert region.space_margin(brief, brief.spans[0]) == pytest.approx(0.05 ** (1 / 1.5) / 200)


def test_the_grid_reaches_the_edges_of_the_region_and_no_further():
    for index in range(100):
        case, _ = draw(2, index)
        problem(case)
        grid = region.grid(case)
        if case.end is not None:
            times = grid.pop(0)
            lags = np.subtract.outer(times, [0.0, *case.jumps])
            assert times.max() <= case.end
            assert 1 <= lags[lags >= 0].min() / region.time_margin(case) < 1.01
        for axis, (span, points) in enumerate(zip(case.spans, grid, strict=True)):
            inside = points[(points > span.lower) & (points < span.upper)]
            marks = [span.lower, span.upper, *span.breaks, *case.masses(axis)]
            nearest = np.abs(np.subtract.outer(inside, marks)).min()
            assert 1 <= nearest / region.space_margin(case, span) < 1.01


def test_the_search_finds_the_peak_of_a_sum_of_products():
    rng, x = np.random.default_rng(3), np.linspace(0, 1, 25)
    factors = [np.exp(-(((x - rng.uniform(0, 1, (6, 1))) / 0.2) ** 2)) for _ in range(4)]
    factors[0] *= rng.uniform(-3, 2, (6, 1))
    whole = np.einsum("ri,rj,rk,rl->ijkl", *factors)
    assert largest(factors) == pytest.approx(np.abs(whole).max(), rel=1e-12)
