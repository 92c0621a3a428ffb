"""The sweep's closed forms, and the true numbers of its fluxes and integrals."""

from dataclasses import replace

import numpy as np
import pytest

import fpde
from bench.sweep import catalogue, readings
from bench.sweep.judge import judge
from bench.sweep.kinds import KINDS
from bench.sweep.kinds.formulas import gauss_panels
from bench.sweep.report import describe
from bench.sweep.trial import Probe, Reading, run

SLOW = {"1-D coupled", "1-D modal network", "2-D nonlinear", "2-D Laplacian"}
ROUND = {"1-D coupled": 1, "1-D modal network": 1, "2-D nonlinear": 1}  # of a quicker draw


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (kind in SLOW)) for kind in KINDS]
)
def test_each_kind_agrees_with_fpde(kind):
    index = [*KINDS].index(kind) + ROUND.get(kind, 0) * len(KINDS)
    trial = replace(catalogue.trial("closed", 0, index), tol=1e-4)
    verdict = judge(index, kind, trial, plain=True)
    assert verdict.within(), describe(verdict)
    assert verdict.outcomes[0].judge == "reference"


def test_every_feature_is_drawn_and_every_program_runs():
    programs = [catalogue.trial("closed", 0, index).program for index in range(90)]
    assert all("problem" in run(program) for program in programs)
    features = ["Tempered(", "Exchange(", "Robin(", "Periodic()", "Coupled(", "PointSource("]
    features += ["source=fpde.Nonlinear", "advection=fpde.Nonlinear", "dispersion=fpde.Nonlinear"]
    features += ["'spectral'", "'integral'", "(-np.inf, np.inf", "tempering=", "    None,"]
    assert [feature for feature in features if not any(feature in p for p in programs)] == []


def test_the_whole_sweep_takes_each_problem_of_each_group_once():
    whole = [catalogue.trial("all", 3, index).program for index in range(9)]
    assert whole[::3] == [catalogue.trial("linear", 3, index).program for index in range(3)]
    del whole[::3]
    assert whole == [catalogue.trial("closed", 3, index).program for index in range(6)]


def by_quadrature(u, reading):
    nodes, rules = [], []
    for probe in reading.probes:
        if probe.kind == "integral":
            x, w = gauss_panels(6, 6, graded=(True, False))
            widths = np.diff(probe.places)
            nodes.append((probe.places[:, :1] + widths * x).ravel())
            rules.append(np.kron(np.diag(widths.ravel()), w))
        else:
            nodes.append(probe.places)
            rules.append(np.eye(len(probe.places)))
    values = u.flux(*np.ix_(*nodes)) if reading.is_flux else u.grid(*nodes)
    for rule in rules:
        values = np.tensordot(values, rule, (0, 1))
    return values


@pytest.mark.parametrize(
    ("group", "index"), [("linear", 4), ("linear", 8), *(("closed", k) for k in (0, 1, 9, 10))]
)
def test_true_fluxes_and_integrals_against_quadrature_of_a_solution(group, index):
    trial = catalogue.trial(group, 0, index)
    problem = run(trial.program)["problem"]
    # On given bases, the quadrature's earliest nodes can't ask for a finer solve.
    u = fpde.solve(problem, bases=fpde.solve(problem, tol=1e-5).bases)
    names = {"flux", "integrals over bins", "discharge", "flux over time"}
    chosen = [truth for truth in trial.truths(False) if truth.reading.name in names]
    assert len(chosen) >= 2
    for truth in chosen:
        assert truth.errors(by_quadrature(u, truth.reading)[None]).max() < 1e-3, truth.reading.name


def test_an_integral_is_relative_to_that_of_the_absolute_value():
    x = np.linspace(0, 2 * np.pi, 101)
    planned = [
        Reading("values", (Probe(x),)),
        Reading("mass", (Probe(x[None, [0, -1]], "integral"),)),
        Reading("values in the margins", (Probe(x[:1]),)),
    ]
    numbers = [np.outer([1, 50], np.sin(x)), np.zeros((2, 1)), np.array([[0.1], [70.0]])]
    _, mass, margins = readings.truths(planned, numbers, numbers)
    assert mass.scales == pytest.approx([4, 200], rel=0.01)
    assert margins.scales == pytest.approx([1, 70])
