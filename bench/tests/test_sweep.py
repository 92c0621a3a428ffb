"""A short part of the seeded sweep, and proof that its verdicts can fail."""

import json
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import fpde
from bench.sweep import reference
from bench.sweep.__main__ import main
from bench.sweep.case import Case, Span
from bench.sweep.draw import draw
from bench.sweep.judge import Verdict, cached_reference, judge
from bench.sweep.program import program
from bench.sweep.report import describe, section, summarise

QUICK = 8  # a long span at a loose tolerance


@pytest.mark.parametrize("index", [0, 2, 3, 4, 5, 6, 7, 8])
def test_the_error_is_within_tol(index):
    case, tol = draw(0, index)
    verdict = judge(index, "", case, tol)
    assert verdict.within(), f"{describe(verdict)}\n{program(case)}"
    assert verdict.warning is None


@pytest.mark.parametrize(("excess", "warns", "silent"), [(0.5, 0, 0), (4, 0, 1), (4, 1, 0)])
def test_a_wrong_answer_fails_the_sweep(monkeypatch, tmp_path, excess, warns, silent):
    case, tol = draw(0, QUICK)
    values = cached_reference(case, tol, tmp_path).values * (1 + excess * tol)

    def solve(problem, **options):
        if warns:
            warnings.warn("not reached", fpde.AccuracyWarning, stacklevel=1)
        return SimpleNamespace(grid=lambda *points: values, error_estimate=tol)

    monkeypatch.setattr(fpde, "solve", solve)
    record = tmp_path / "sweep.json"
    status = main(["--only", str(QUICK), "--cache", str(tmp_path), "--json", str(record)])
    assert status == (excess > 1)
    summary = json.loads(record.read_text())["summary"]
    assert summary["above 3 tol without a warning"] == [QUICK] * silent
    assert summary["warned"] == [QUICK] * warns


def test_an_unjudged_case_is_not_a_pass():
    summary = summarise([Verdict(3, 1e-6, "1-D plain", uncertainty=1e-2, error=0.0)])
    assert summary["share within tol"] == 0
    assert summary["unjudged without a warning"] == [3]
    assert summary["missed targets"]


def test_the_published_table_counts_each_outcome():
    def verdict(error, judge="reference", **more):
        return Verdict(0, 1e-6, "1-D long", 1e-9, judge, error, seconds=2.0, **more)

    text = section(
        [
            verdict(1e-7),
            verdict(1e-7, warning="a false alarm"),
            verdict(2e-6),
            verdict(1e-2, warning="not reached"),
            verdict(1e-3, "none"),
            Verdict(5, 1e-6, "2-D plain", 1e-9, exception="TimeoutError"),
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
