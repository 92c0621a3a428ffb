"""Refinement's parts one by one: scales, the survey, errors of elements and the next mesh."""

import numpy as np
import pytest

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Series, Time, TwoSided
from fpde._discrete import Equation, Serial, Species, within
from fpde._refine.cells import Cells
from fpde._refine.influence import time_influence
from fpde._refine.loop import has_stalled
from fpde._refine.measured import measured_region
from fpde._refine.start import first_bases
from fpde._sampling import survey
from fpde.bases import Elements

PASSING = (Dirichlet(0), Outflow())
ROD = Axis(2, 5, dispersion=0.3)


def species(*parts, **data):
    return Species.of(Problem(*parts, **data), Serial(1), 1e-6)


def region(space):
    bases = first_bases(Equation.alone(space), survey([space.sampled], 1e-6), space.scales.margins)
    return measured_region(space, bases, space.scales.margins)


@pytest.mark.parametrize(
    ("time", "axis", "duration", "length"),
    [
        (Time(0.1), Axis(0, 1, dispersion=1e-3, advection=2, boundary=PASSING), 0.1, 0.2),
        (Time(1e5), Axis(0, 4, dispersion=1e-3, advection=2, boundary=PASSING), 2, 4),
        (Time(1e5), Axis(0, 4, dispersion=8), 2, 4),
        (Time(16, 0.5), Axis(0, 1e6, dispersion=TwoSided(1.5, 1.5, 0.5)), 16, 4),
        (Time(1e9, 0.5), Axis(0, 4, dispersion=TwoSided(1.5, 1.5, 0.5)), 16, 4),
    ],
)
def test_margins_follow_the_problems_own_scales(time, axis, duration, length):
    assert species(time, axis).scales.margins == pytest.approx((duration / 100, length / 200))


def test_the_region_has_outlets_and_kinks_but_no_jumps():
    ends = Dirichlet(Series([0, 1, 3], [0, 1, 0])), Outflow()
    column = Axis(0, 2, dispersion=1, advection=0.1, boundary=ends)
    times, places = region(species(Time(3, breaks=[2]), column, initial=PointMass(0.5))).intervals
    t, x = np.array([0.02, 0.04, 1.001, 1.999, 2.02, 3]), np.array([0, 0.02, 0.503, 1.999, 2])
    assert within(times, t).tolist() == [False, True, True, True, False, True]
    assert within(places, x).tolist() == [False, True, False, False, True]


def test_an_end_whose_layer_is_thinner_than_rounding_is_not_measured():
    def is_measured(order):
        axis = Axis(0, 1, dispersion=TwoSided(order, 0.1, 0.1), boundary=(Flux(1), Dirichlet(0)))
        return within(region(species(Time(1), axis)).intervals[1], np.zeros(1))[0]

    assert is_measured(1.9)
    assert not is_measured(1.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_survey_finds_jumps_and_kinks(seed):
    jump, *kinks = np.random.default_rng(seed).uniform(2.1, 4.9, 4)

    def profile(x):
        return np.sin(x) + 0.01 * (x > jump) + sum(np.abs(x - kink) for kink in kinks)

    found = survey([species(None, ROD, source=profile).sampled], 1e-8)
    assert found.panels[0].jumps == pytest.approx([jump], abs=1e-11)
    assert found.panels[0].kinks == pytest.approx(sorted(kinks), abs=1e-8)
    assert found.floor < 1e-8


def test_the_survey_finds_nothing_in_a_steep_but_smooth_function():
    found = survey(
        [species(None, ROD, source=lambda x: np.tanh(300 * (x - 3))).sampled], 1e-8
    ).panels[0]
    assert len(found.jumps) == len(found.kinks) == 0
    assert np.abs(found.edges - 3).min() < 0.01


def judged(basis, amplitudes):
    return Cells.judged(species(None, ROD), 0, basis, np.concatenate(amplitudes))


def test_geometric_decay_gives_its_tail_and_the_degree_needed():
    basis, modes = Elements([0, 0.3, 0.7, 1], [8, 8, 8]), np.arange(9)
    errors = judged(basis, [0.11**modes, 0.4**modes, 0.11**modes])
    assert errors.errors[1] == pytest.approx(0.4**9 / 0.6)
    assert not errors.sides.any()
    better = errors.adapted(1e-6, 0)
    assert better.edges == basis.edges
    assert better.degrees == (8, 15, 8)  # 0.4^16 / 0.6 is the first below 1e-6


def test_slow_decay_at_an_end_gains_layers():
    basis, modes = Elements([0, 0.5, 1], [8, 8]), np.arange(9)
    errors = judged(basis, [0.1**modes, 1e-3 / (1 + modes) ** 2])
    assert errors.sides.tolist() == [0, -1]
    widths = np.diff(errors.adapted(1e-6, 0).edges)
    assert widths[0] == 0.5
    assert widths[2:-1] / widths[1:-2] == pytest.approx(0.25)
    assert len(widths) > 4


def test_time_elements_count_less_the_earlier_they_end_and_not_after():
    edges = np.array([0, 1e-4, 1e-3, 1e-2, 0.5, 2, 3])
    influence = time_influence(species(Time(3), ROD).scales, edges, np.array([[1.0, 1.0]]))
    assert (np.diff(influence[:5]) > 0).all()
    assert influence[4:].tolist() == [1, 0]


def test_three_steps_that_do_not_halve_the_error_have_stalled():
    assert has_stalled([1e-3, 1e-6, 9e-7, 8e-7, 7e-7])
    assert not has_stalled([1e-3, 1e-6, 9e-7, 8e-7, 1e-7])


def test_faces_that_disagree_at_a_corner_raise_no_false_alarm():
    along = Axis(0, 10, dispersion=12, boundary=(Flux(0), Dirichlet(-0.2)))
    across = Axis(
        0, 0.7, dispersion=TwoSided(1.65, 2e-3, 4e-4), boundary=(Dirichlet(0), Dirichlet(1))
    )
    u = fpde.solve(Problem(Time(1.5e4, 0.3), [along, across]), tol=1e-5)
    assert np.diff(u.bases[2].edges).min() > 1e-12


def test_a_slanting_ridge_is_not_taken_for_noise():
    ridge = species(Time(1), [ROD, ROD], source=lambda t, x, y: 1 / (1 + 3 * (x - y - t) ** 2))
    assert survey([ridge.sampled], 1e-6).floor < 1e-6


def test_rounding_in_a_negligible_end_value_is_not_taken_for_jumps():
    tail = Dirichlet(lambda t: 0.5 - 0.5 * np.tanh(40 - 25 * t))
    found = survey(
        [species(Time(1), Axis(0, 1, dispersion=1, boundary=(Dirichlet(1), tail))).sampled], 1e-6
    )
    assert len(found.panels[0].edges) < 5
