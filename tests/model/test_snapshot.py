"""A snapshot gives the problem as it was stated, or says that it cannot."""

import math
import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from fpde import (
    Axis,
    Coupled,
    Dirichlet,
    Nonlinear,
    PointSource,
    Problem,
    Separable,
    Series,
    Time,
    solve,
)
from fpde._model import snapshot

ROD = Axis(0, 2, dispersion=1)
LEVEL = 2.0


def scaled(x):
    return sum(LEVEL * part for part in [x])


class Site:
    shared = 2.0

    def __init__(self):
        self.levels = {"start": [2.0]}

    def start(self, x):
        return self.levels["start"][0] * x

    def by_class(self, x):
        return self.shared * x


def test_later_changes_do_not_reach_the_snapshot(monkeypatch):
    number, array, settings, site = 2.0, np.array([2.0]), SimpleNamespace(level=2.0), Site()

    def recursive(x, depth=2):
        return recursive(x, depth - 1) if depth else number * x

    starts = [
        lambda x: number * x,
        lambda x: array[0] * x,
        lambda x, own=array: own[0] * x,
        lambda x: settings.level * x,
        lambda x: scaled(x),
        lambda x: number * math.fabs(x),
        np.vectorize(lambda x: number * x),
        partial(np.multiply, array),
        site.start,
        recursive,
    ]
    snapshots = [snapshot(Problem(Time(1), ROD, initial=start)) for start in starts]
    number = array[0] = settings.level = site.levels["start"][0] = 5.0
    monkeypatch.setitem(globals(), "LEVEL", 5.0)
    assert [start(0.5) for start in starts] == [2.5] * len(starts)
    assert [taken.problem().initial(0.5) for taken in snapshots] == [1.0] * len(starts)


def test_every_place_of_a_function_is_reached():
    k = 2.0
    axis = Axis(
        0, np.inf, dispersion=lambda t, x: k, boundary=(Dirichlet(lambda t: k), Dirichlet())
    )
    sources = [
        Nonlinear(lambda u, t, x: k),
        PointSource(1, lambda t: k),
        Separable([(1, lambda x: k)]),
    ]
    one = Problem(Time(1, symbol=lambda z: k * z), axis, source=sources)
    taken = snapshot(Coupled({"a": one}, source=lambda u, t, x: {"a": k}))
    k = 5.0
    coupled = taken.problem()
    one = coupled.species["a"]
    assert {
        coupled.source({}, 0, 0)["a"],
        one.time.symbol(1),
        one.space[0].dispersion.left.given(0, 0),
        one.space[0].boundary[0].value(0),
        one.source[0].function(0, 0, 0),
        one.source[1].rate(0),
        one.source[2].terms[0][1](0),
    } == {2.0}


def test_a_change_that_no_copy_escapes_is_named(monkeypatch):
    taken = snapshot(Problem(Time(1), ROD, initial=Site().by_class))
    assert taken.problem().initial(1) == 2
    monkeypatch.setattr(Site, "shared", 5.0)
    with pytest.raises(RuntimeError, match="initial no longer gives"):
        taken.problem()


def test_a_problem_without_functions_is_not_copied():
    problem = Problem(Time(1), ROD, source=Series([0, 1], [1, 2]))
    assert snapshot(problem).problem() is problem


def test_a_captured_solution_is_shared():
    earlier = solve(Problem(Time(1), ROD, initial=1))
    copied = snapshot(Problem(Time(1), ROD, initial=partial(earlier, 1))).problem()
    assert copied.initial.func is earlier


def test_a_pickled_snapshot_still_notices_a_change(monkeypatch):
    loaded = pickle.loads(pickle.dumps(snapshot(Problem(Time(1), ROD, initial=scaled))))
    assert loaded.problem().initial(1) == 2
    monkeypatch.setitem(globals(), "LEVEL", 5.0)
    with pytest.raises(RuntimeError, match="initial no longer gives"):
        loaded.problem()
