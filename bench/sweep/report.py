"""The figures of a sweep, and whether they meet the targets."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from .judge import Verdict

WITHIN_TARGET = 0.95
WARNING_TARGET = 0.05
LOOSE = 1e-6


def summarise(verdicts: list[Verdict]) -> dict[str, Any]:
    """A case that raised or that nothing could judge counts as not within tol."""
    unwarned = [v for v in verdicts if v.warning is None and v.exception is None]
    loose = [v for v in verdicts if v.tol >= LOOSE]
    within = sum(v.within() for v in verdicts) / len(verdicts)
    warned = sum(v.warning is not None for v in loose) / max(len(loose), 1)
    silent = [v.index for v in unwarned if v.judge != "none" and not v.within(10)]
    raised = [v.index for v in verdicts if v.exception]
    # An error says something about its estimate only where it stands clear of the reference's.
    ratios = [
        v.estimate / v.error
        for v in verdicts
        if v.estimate and v.error and v.judge != "none" and v.error > 3 * v.uncertainty
    ]
    targets = {
        f"within tol in at least {WITHIN_TARGET:.0%}": within >= WITHIN_TARGET,
        "never above 10 tol without a warning": not silent,
        f"warnings under {WARNING_TARGET:.0%} at tol >= {LOOSE:g}": warned < WARNING_TARGET,
        "no exceptions": not raised,
    }
    return {
        "cases": len(verdicts),
        "judged by": dict(Counter(v.judge for v in verdicts)),
        "share within tol": within,
        "share within tol, of those with no warning": (
            sum(v.within() for v in unwarned) / max(len(unwarned), 1)
        ),
        "above tol without a warning": [
            v.index for v in unwarned if v.judge != "none" and not v.within()
        ],
        "above 10 tol without a warning": silent,
        "unjudged without a warning": [v.index for v in unwarned if v.judge == "none"],
        "warned": [v.index for v in verdicts if v.warning],
        f"share warned at tol >= {LOOSE:g}": warned,
        "raised": raised,
        "estimate / error": _spread(ratios),
        **{
            f"seconds in {d}-D": _spread(
                [v.seconds for v in verdicts if v.dimensions == d and v.seconds]
            )
            for d in sorted({v.dimensions for v in verdicts})
        },
        "missed targets": [name for name, met in targets.items() if not met],
    }


def describe(verdict: Verdict) -> str:
    """One line for one case."""
    head = f"{verdict.index:4} {verdict.dimensions}-D tol {verdict.tol:.0e}"
    if verdict.exception:
        return f"{head} RAISED {verdict.exception}"
    if verdict.judge == "none":
        mark = "UNJUDGED"
    else:
        mark = "ok" if verdict.within() else "over" if verdict.within(10) else "FAR OVER"
    return (
        f"{head} error {verdict.error:.1e} estimate {verdict.estimate:.1e} "
        f"reference {verdict.uncertainty:.0e} {verdict.seconds:6.2f} s {verdict.judge:9} "
        f"{mark}{', warned' if verdict.warning else ''}"
    )


def _spread(values: list[float]) -> dict[str, float]:
    if not values:
        return {"count": 0}
    levels = {"least": 0, "10%": 10, "median": 50, "90%": 90, "most": 100}
    spread = {name: float(f"{np.percentile(values, q):.3g}") for name, q in levels.items()}
    return {"count": len(values), **spread}
