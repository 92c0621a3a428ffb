"""Narrow features are found in functions as people write them."""

import math

import numpy as np
import pytest
from scipy import interpolate, special, stats
from scipy.stats import ncx2

import fpde
from fpde import Axis, Dirichlet, Flux, Problem, Time
from fpde._sampling import Sampled, survey
from fpde.bases import gauss

WALLS = (Flux(0), Flux(0))
YEAR, START, WIDTH = 3.15e7, 1.234567e7, 10.0
KNOTS = np.array([0, START, START + WIDTH, START + 2 * WIDTH, YEAR])
SPIKE = np.array([0, 0, 1.0, 0, 0])
BELL = WIDTH * math.sqrt(math.pi)
LINEAR, MONOTONE = (
    interpolate.interp1d(KNOTS / 3600, SPIKE),
    interpolate.PchipInterpolator(KNOTS, SPIKE),
)
SPILLS = np.array([1e6, 9e6, 2.2e7])


def branching(t):
    if t < 0:
        return 0
    hours = t / 3600
    return 1 if 3000 < hours < 3000.01 else 0


def assigned(t):
    values = np.zeros(np.shape(t))
    values[np.abs(np.asarray(t) - START) < WIDTH / 2] = 1
    return values


EVENTS = {
    "comparison": (lambda t: (t > START) & (t < START + WIDTH), WIDTH),
    "hours": (lambda t: np.where((t / 3600 > 277) & (t / 3600 < 277.01), 1, 0), 36),
    "distance": (lambda t: np.abs(t / 86400 - 100) < 1e-4, 17.28),
    "product": (lambda t: (t - START) * (START + WIDTH - t) > 0, WIDTH),
    "heaviside": (lambda t: np.heaviside(t - START, 0) - np.heaviside(t - START - 2, 0), 2),
    "monthly": (lambda t: (t + 5e5) % 2.6e6 < 5, 60),
    "bell": (lambda t: np.exp(-(((t - START) / WIDTH) ** 2)), BELL),
    "bell in days": (lambda t: np.exp(-((t / 86400 - 200) ** 2) / (WIDTH / 86400) ** 2), BELL),
    "logarithmic bell": (lambda t: np.exp(-((np.log(t / 1e7) / 1e-6) ** 2)), BELL),
    "two fronts": (lambda t: (np.tanh(t - START) - special.erf(t - START - 20)) / 2, 20),
    "decay": (lambda t: (t > START) * np.exp(-np.abs(t - START) / WIDTH), WIDTH),
    "clipped": (lambda t: np.clip(1 - np.abs(t - START) / WIDTH, 0, None), WIDTH),
    "several": (lambda t: np.exp(-(((t[..., None] - SPILLS) / WIDTH) ** 2)).sum(axis=-1), 3 * BELL),
    "interp": (lambda t: np.interp(t / 60, KNOTS / 60, SPIKE), WIDTH),
    "searchsorted": (lambda t: SPIKE[np.searchsorted(KNOTS, t)], WIDTH),
    "interp1d in hours": (lambda t: LINEAR(t / 3600), WIDTH),
    "pchip": (MONOTONE, WIDTH),
    "norm": (stats.norm(START, WIDTH).pdf, 1),
    "if": (branching, 36),
    "math": (lambda t: math.exp(-(((t - START) / WIDTH) ** 2)), BELL),
    "vectorize": (np.vectorize(lambda t: 1.0 if START < t < START + WIDTH else 0.0), WIDTH),
    "assigned": (assigned, WIDTH),
}


def fed(inflow, span=YEAR):
    return Problem(Time(span), Axis(0, 1000, dispersion=1e-2, boundary=(Flux(inflow), Flux(0))))


@pytest.mark.parametrize("name", EVENTS)
def test_the_panels_integrate_a_brief_event_on_a_background(name):
    event, area = EVENTS[name]
    found = survey([Sampled(fed(lambda t: 1e-7 + event(t)))], 1e-7)
    edges, (z, weights) = found.panels[0].edges, gauss(16)
    nodes = edges[:-1, None] + np.diff(edges)[:, None] * (1 + z) / 2
    values = np.vectorize(lambda t: float(event(np.array(t))))(nodes)
    assert np.diff(edges) / 2 @ values @ weights == pytest.approx(area, rel=1e-7)
    assert found.floor < 1e-7
    assert len(edges) < 100


def test_places_that_are_not_features_leave_no_trace():
    smooth = fed(lambda t: (t - 0.3) ** 2 * np.exp(t - 0.5) + np.where(t > 0.7, t, t), span=1)
    assert survey([Sampled(smooth)], 1e-8).panels[0].edges.tolist() == [0, 1]


@pytest.mark.parametrize(
    "start",
    [
        lambda x: x / (np.exp(x) - 1),
        lambda x: (1 - np.cos(x)) / x**2,
        lambda x: x * x / (1 - np.cos(x)),
    ],
)
def test_cancellation_at_a_removable_singularity_is_no_feature(start):
    found = survey([Sampled(Problem(Time(9), Axis(-2, 3, dispersion=1), initial=start))], 1e-6)
    assert len(found.panels[1].edges) < 4


@pytest.mark.parametrize("seed", range(30))
def test_a_pulse_of_any_width_and_place_is_found_in_any_unit(seed):
    random = np.random.default_rng(seed)
    span, unit = 10 ** random.uniform(-6, 9), 10 ** random.uniform(-3, 5)
    start = span * 10 ** random.uniform(-5, -0.1)
    stop = start * (1 + 10 ** random.uniform(-8, -1))

    def inflow(t):
        return np.cos(t / span) + ((t / unit > start / unit) & (t / unit <= stop / unit))

    jumps = survey([Sampled(fed(inflow, span))], 1e-6).panels[0].jumps
    assert jumps == pytest.approx([start, stop], rel=1e-11)


def test_a_long_record_gives_all_its_kinks():
    knots = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 5000))
    record = fed(lambda t: np.interp(t, knots, np.arange(5000) % 2), span=knots[-1] + 1)
    assert survey([Sampled(record)], 1e-6).panels[0].kinks == pytest.approx(knots, rel=1e-11)


def test_a_brief_spill_adds_its_mass():
    u = fpde.solve(fed(lambda t: 1e-3 + 10 * ((t > 1e6) & (t < 1e6 + 100)), span=2592000))
    assert u.mass(2592000) == pytest.approx(3592, rel=1e-6)


def test_a_thin_barrier_holds_back_the_flow():
    ends = Dirichlet(1), Dirichlet(0)
    axis = Axis(
        0, 1000, dispersion=lambda x: np.where(abs(x - 613) < 0.005, 1e-6, 1), boundary=ends
    )
    assert fpde.solve(Problem(None, axis))(800) == pytest.approx(200 / 10999.99, abs=1e-6)


def test_a_plume_at_a_map_northing_is_found_on_an_infinite_axis():
    line = Axis(-np.inf, np.inf, dispersion=1)
    start = Problem(Time(25), line, initial=lambda y: 1e-3 + np.exp(-((y - 5411000) ** 2) / 100))
    assert fpde.solve(start)(25, 5411005) == pytest.approx(1e-3 + np.exp(-1 / 8) / 2**0.5, abs=1e-6)


def test_a_function_that_is_truly_zero_raises_no_alarm():
    for zero in (lambda t: 0, lambda t: 0 * np.exp(-((t - 3) ** 2)), lambda t: t > 20):
        assert fpde.solve(fed(zero, span=10))(5, 1) == 0


@pytest.mark.slow
def test_a_small_disc_is_not_passed_over():
    def start(x, y):
        return 1e-9 + (np.hypot(x - 312, y - 77) < 0.01)

    plane = [Axis(0, 1000, dispersion=1), Axis(0, 500, dispersion=1)]
    u = fpde.solve(Problem(Time(2), plane, initial=start), tol=1e-3)
    assert u(2, 313, 77.5) == pytest.approx(1e-9 + ncx2.cdf(1e-4 / 4, 2, 1.25 / 4), rel=1e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("centre", [0, 35, 4.1e5])
def test_a_rectangular_patch_on_an_infinite_face_is_not_noise(centre, tol):
    patch = Dirichlet(lambda t, y, z: np.where((abs(y - centre) < 10) & (abs(z - 3) < 1), 5, 0))
    along = Axis(0, np.inf, dispersion=1, advection=0.2, boundary=(patch, Dirichlet(0)))
    across = [Axis(-np.inf, np.inf, dispersion=size) for size in (0.1, 0.01)]
    found = survey([Sampled(Problem(Time(3000), [along, *across]))], tol, low_rank=True)
    assert found.floor < 1e-9
    assert [own.jumps.tolist() for own in found.panels] == [
        [],
        [],
        [centre - 10, centre + 10],
        [2, 4],
    ]


@pytest.mark.slow
def test_small_patches_apart_are_each_found_in_a_plane():
    def source(t, x, y):
        square = (abs(x - 312) < 0.01) & (abs(y - 77) < 0.02) & (t > 0.5)
        return 1e-9 + 100 * square + np.exp(-((x - 801) ** 2 + (y - 412) ** 2) / 0.1**2)

    plane = [
        Axis(0, 1000, dispersion=1e4, boundary=WALLS),
        Axis(0, 500, dispersion=1e4, boundary=WALLS),
    ]
    u = fpde.solve(Problem(Time(2), plane, source=source), tol=1e-3)
    assert u.mass(2) == pytest.approx(1e-3 + 0.12 + 0.02 * np.pi, rel=1e-4)
