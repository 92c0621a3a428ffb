"""Stating a problem: what is refused, and what the classes mean."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided

LINE = Axis(0, 2, dispersion=1)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Time(1, 0), ValueError, r"\(0, 2\]"),
        (lambda: Time(1, 2.1), ValueError, r"\(0, 2\]"),
        (lambda: Time(1, math.nan), ValueError, "finite"),
        (lambda: Time(0), ValueError, "end"),
        (lambda: Time("1"), TypeError, "end"),
        (lambda: Time(1, 0.5, memory=[(1, 0.5)]), ValueError, "memory order"),
        (lambda: Time(1, memory=(0.3, 0.5)), TypeError, "pairs"),
        (lambda: Time(1, breaks=[2]), ValueError, "breaks"),
        (lambda: TwoSided(2.1, 1), ValueError, "order"),
        (lambda: TwoSided(1.5, 1j), TypeError, "left"),
        (lambda: TwoSided.skewed(1.5, 1, 1.2), ValueError, "skewness"),
        (lambda: TwoSided.riesz(1), ValueError, "order 1"),
        (lambda: Axis(1, 1, dispersion=1), ValueError, "lower < upper"),
        (lambda: Axis(2, 1, dispersion=1), ValueError, "lower < upper"),
        (lambda: Axis(0, math.nan, dispersion=1), ValueError, "upper"),
        (lambda: Axis(0, 1, dispersion=-1), ValueError, "negative"),
        (lambda: Axis(0, 1, dispersion=TwoSided(1.5, 0.2, -0.3)), ValueError, "negative"),
        (lambda: Axis(0, 1, dispersion=TwoSided(1, 1)), ValueError, r"\(1, 2\]"),
        (lambda: Axis(0, 1, dispersion=1, advection=TwoSided(1.2, 1)), ValueError, r"\(0, 1\]"),
        (lambda: Axis(0, 1, dispersion=1, boundary=(0, 0)), TypeError, "boundary"),
        (lambda: Axis(0, 1, dispersion=1, boundary=Outflow()), TypeError, "pair"),
        (
            lambda: Axis(0, 1, dispersion=1, advection=TwoSided(0.5, 1), boundary=[Flux(0)] * 2),
            ValueError,
            "no total flux",
        ),
        (lambda: Dirichlet(math.nan), ValueError, "finite"),
        (lambda: Separable([]), ValueError, "one or more"),
        (lambda: Separable([np.sin, np.cos]), TypeError, "tuples"),
        (lambda: Separable([(np.sin, np.add)]), TypeError, "argument"),
        (lambda: Problem(1.0, LINE), TypeError, "time"),
        (lambda: Problem(None, []), ValueError, "at least one"),
        (lambda: Problem(Time(1), LINE, source=1j), TypeError, "source"),
        (lambda: Problem(Time(1), LINE, source=np.ones(3)), TypeError, "source"),
        (lambda: Problem(Time(1), LINE, source=lambda x: x), TypeError, r"\(t, x\)"),
        (lambda: Problem(Time(1), LINE, source=np.sin), TypeError, r"\(t, x\)"),
        (lambda: Problem(Time(1), LINE, source=Separable([(1,)])), ValueError, "needs 2"),
        (lambda: Problem(Time(1), LINE, source=PointMass(1)), TypeError, "source"),
        (lambda: Problem(Time(1), LINE, initial=lambda t, x: x), TypeError, r"\(x\)"),
        (lambda: Problem(Time(1), LINE, initial=PointMass(3)), ValueError, "outside"),
        (lambda: Problem(Time(1), LINE, initial=PointMass(0)), ValueError, "Dirichlet end"),
        (lambda: Problem(Time(1), LINE, initial=PointMass([1, 1])), ValueError, "one coordinate"),
        (lambda: Problem(Time(1), LINE, initial_rate=1), ValueError, "above 1"),
        (lambda: Problem(None, LINE, initial=1), ValueError, "steady"),
        (lambda: Problem(Time(1), Axis(0, 1, dispersion=1, name="t")), ValueError, "name"),
        (
            lambda: Problem(None, Axis(0, 1, dispersion=1, boundary=(Flux(np.sin), Outflow()))),
            TypeError,
            "lower boundary of x",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, error, words):
    with pytest.raises(error, match=words):
        make()


def test_named_operators():
    assert TwoSided.skewed(1.5, 2, 0.5) == TwoSided(1.5, 1.5, 0.5)
    assert TwoSided.riesz(2, 3) == TwoSided(2, 1.5, 1.5)
    assert TwoSided.riesz(1.5).left == pytest.approx(math.sqrt(0.5))


def test_a_problem_is_immutable_and_pickles():
    breaks, space = [0.5], [LINE]
    problem = Problem(Time(np.int64(1), np.float32(0.5), breaks=breaks), space, source=np.array(2))
    breaks.append(0.7)
    space.clear()
    assert (problem.time.breaks, problem.space, problem.source) == ((0.5,), (LINE,), 2.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.reaction = 1
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_repr_reads_as_the_equation():
    axis = Axis(0, 4, dispersion=TwoSided(1.6, 0.15), advection=-2, name="depth")
    problem = Problem(Time(2, 0.8, memory=[(0.3, 0.5)]), axis, reaction=3, source=np.hypot)
    assert (
        "D_t^0.8 u + 0.3 D_t^0.5 u - 2 du/ddepth - 0.15 D_depth,left^1.6 u + 3 u = hypot(t, depth)"
    ) in repr(problem)
