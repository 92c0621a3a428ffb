"""A short part of the seeded sweep, and proof that its verdicts can fail."""

import contextlib
import json
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import fpde
from bench.sweep import catalogue, reference
from bench.sweep.__main__ import main
from bench.sweep.case import Case, Span
from bench.sweep.judge import Outcome, Verdict, judge
from bench.sweep.report import describe, section, summarise
from bench.sweep.trial import Probe, Reading, Trial, Truth, run

QUICK = 8  # a long span at a loose tolerance


@pytest.mark.parametrize("index", [0, 2, 3, 4, 5, 6, 7, 8])
def test_the_error_is_within_tol(index):
    trial = catalogue.trial("linear", 0, index)
    verdict = judge(index, "", trial, plain=True)
    assert verdict.within(), f"{describe(verdict)}\n{trial.program}"
    assert verdict.warning is None


@pytest.mark.parametrize(("excess", "warns", "silent"), [(0.5, 0, 0), (4, 0, 1), (4, 1, 0)])
def test_a_wrong_answer_fails_the_sweep(monkeypatch, tmp_path, excess, warns, silent):
    trial = catalogue.trial("linear", 0, QUICK, tmp_path)
    values = trial.truths(True)[0].values[0] * (1 + excess * trial.tol)

    def solve(problem, **options):
        if warns:
            warnings.warn("not reached", fpde.AccuracyWarning, stacklevel=1)
        return SimpleNamespace(grid=lambda *points: values, error_estimate=trial.tol)

    monkeypatch.setattr(fpde, "solve", solve)
    record = tmp_path / "sweep.json"
    options = ["--group", "linear", "--plain", "--cache", str(tmp_path), "--json", str(record)]
    assert main(["--only", str(QUICK), *options]) == (excess > 1)
    summary = json.loads(record.read_text())["summary"]
    assert summary["above 3 tol without a warning"] == [QUICK] * silent
    assert summary["warned"] == [QUICK] * warns


def test_a_wrong_reading_is_named_and_no_other_readings_warning_excuses_it(monkeypatch):
    """u = x, with the flux -1. The mass warns, and the last bin is wrong."""
    x, bins = np.array([0.2, 0.9]), np.array([[0.0, 0.5], [0.5, 1.0]])
    known = {
        Reading("values", (Probe(x),)): x,
        Reading("flux", (Probe(x, "flux"),)): -np.ones(2),
        Reading("mass", (Probe(np.array([[0.0, 1.0]]), "integral"),)): np.array([0.5]),
        Reading("bins", (Probe(bins, "integral"),)): np.array([0.125, 0.376]),
    }

    class Ramp:
        error_estimate = 0.0
        grid = staticmethod(lambda x: x)
        flux = staticmethod(lambda x: -np.ones_like(x))

        def __call__(self, over):
            return (over[1] ** 2 - over[0] ** 2) / 2

        def mass(self):
            warnings.warn("a false alarm", fpde.AccuracyWarning, stacklevel=1)
            return 0.5

    monkeypatch.setattr(fpde, "solve", lambda *_, **options: Ramp())
    monkeypatch.setattr(fpde, "Over", lambda *limits: limits, raising=False)
    truths = [Truth(reading, values[None], np.ones(1), 0.0) for reading, values in known.items()]
    verdict = judge(7, "", Trial("problem = None", 1e-6, lambda plain: truths))
    summary = summarise([verdict])
    assert summary["readings above tol"] == {"bins": 1}
    assert summary["above 3 tol without a warning"] == summary["warned"] == [7]
    assert "u(fpde.Over(0.5, 1.0)) is 0.375, not 0.376" in describe(verdict)


def test_the_limit_stops_a_solve_that_catches_exceptions(monkeypatch):
    def solve(problem, **options):
        for _ in range(1000):
            with contextlib.suppress(Exception):
                sum(range(100_000))

    monkeypatch.setattr(fpde, "solve", solve)
    verdict = judge(0, "", catalogue.trial("closed", 0, 0), limit=0.02, plain=True)
    assert verdict.exception.startswith("values: OutOfTime")


def test_only_prints_a_program_that_runs(capsys):
    assert main(["--group", "closed", "--only", "2", "--plain"]) == 0
    assert isinstance(run(capsys.readouterr().out)["u"], fpde.Solution)


def test_an_unjudged_case_is_not_a_pass():
    summary = summarise([Verdict(3, 1e-6, "1-D plain", [Outcome("values", 1e-2, error=0.0)])])
    assert summary["share within tol"] == 0
    assert summary["unjudged without a warning"] == [3]
    assert summary["missed targets"]


def test_the_published_table_counts_each_outcome():
    def verdict(error, judge="reference", **more):
        return Verdict(
            0, 1e-6, "1-D long", [Outcome("values", 1e-9, judge, error, **more)], seconds=2.0
        )

    text = section(
        [
            verdict(1e-7),
            verdict(1e-7, warning="a false alarm"),
            verdict(2e-6),
            verdict(1e-2, warning="not reached"),
            verdict(1e-3, "none"),
            Verdict(5, 1e-6, "2-D plain", exception="OutOfTime"),
        ]
    )
    total = next(line for line in text.splitlines() if line.startswith("| all"))
    assert total.replace("|", " ").split()[1:7] == ["6", "2", "1", "1", "2", "1"]
    assert "33.3% are within" in text
    assert "without a warning is 2 `tol`" in text


@pytest.mark.parametrize(("coarse_end", "peak"), [(100.1, 100), (60, 2)])
def test_a_slowly_approached_end_counts_only_in_the_peak(monkeypatch, coarse_end, peak):
    span = Span(0.0, 1.0, (1.1, 1.0, 1.0), ends=("Dirichlet", "Flux"))
    levels = iter(np.array([[1, 2, coarse_end], [1, 2, 100.0]]))
    monkeypatch.setattr(reference, "solve_at", lambda *_: next(levels))
    found = reference.reference(Case(None, 1.0, (span,), ()), [np.array([0.2, 0.5, 1])], 1e-3)
    assert (found.peak, list(found.values)) == (peak, [1, 2])
