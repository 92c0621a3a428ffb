"""The figures of a sweep, and whether they keep the promise."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ..report import Table, duration, markdown
from .judge import SILENT_MULTIPLE, Verdict

LEAST_WITHIN = 0.97


def summarise(verdicts: list[Verdict]) -> dict[str, Any]:
    """A case that raised or that nothing could judge counts as not within tol."""
    unwarned = [v for v in verdicts if v.warning is None and v.exception is None]
    missed = [v for v in unwarned if v.judge != "none" and not v.within()]
    within = sum(v.within() for v in verdicts) / len(verdicts)
    silent = [v.index for v in missed if not v.within(SILENT_MULTIPLE)]
    raised = [v.index for v in verdicts if v.exception]
    # An error says something about its estimate only where it stands clear of the reference's.
    ratios = [
        v.estimate / v.error
        for v in verdicts
        if v.estimate and v.error and v.judge != "none" and v.error > 3 * v.uncertainty
    ]
    targets = {
        f"within tol in at least {LEAST_WITHIN:.0%}": within >= LEAST_WITHIN,
        f"never above {SILENT_MULTIPLE} tol without a warning": not silent,
        "no exceptions": not raised,
    }
    return {
        "cases": len(verdicts),
        "judged by": dict(Counter(v.judge for v in verdicts)),
        "share within tol": within,
        "within tol, with no warning": sum(v.within() for v in unwarned),
        "above tol without a warning": [v.index for v in missed],
        f"above {SILENT_MULTIPLE} tol without a warning": silent,
        "unjudged without a warning": [v.index for v in unwarned if v.judge == "none"],
        "warned": [v.index for v in verdicts if v.warning],
        "warned, though within tol": [v.index for v in verdicts if v.warning and v.within()],
        "raised": raised,
        "estimate / error": _spread(ratios),
        **{
            f"CPU seconds, {kind}": _spread(
                [v.seconds for v in verdicts if v.kind == kind and v.seconds]
            )
            for kind in sorted({v.kind for v in verdicts})
        },
        "missed targets": [name for name, met in targets.items() if not met],
    }


def section(verdicts: list[Verdict]) -> str:
    """The results by kind and in all, as Markdown."""
    kinds = sorted({v.kind for v in verdicts})
    groups = {kind: [v for v in verdicts if v.kind == kind] for kind in kinds} | {"all": verdicts}
    header = ["kind", "problems", "within `tol`", "above it, unwarned", "unjudged, unwarned"]
    header += ["warned", "stopped", "median time", "longest"]
    summary, rows = summarise(verdicts), [[kind, *_row(group)] for kind, group in groups.items()]
    judges, ratios = Counter(summary["judged by"]), summary["estimate / error"]
    worst = max((v.error / v.tol for v in verdicts if v.error and _is_trusted(v)), default=0)
    sentences = [
        f"{summary['share within tol']:.1%} are within `tol`.",
        f"The largest error that passed without a warning is {worst:.2g} `tol`.",
        f"Warned though within `tol`: {len(summary['warned, though within tol'])}.",
        f"The reference judged {len(verdicts) - judges['finer'] - judges['none']} problems, and a "
        f"finer solve {judges['finer']}.",
    ]
    if ratios["count"]:
        sentences.append(
            f"In the {ratios['count']} whose error stands clear of the reference's own, the "
            f"estimate is from {ratios['least']:.2g} to {ratios['most']:.0f} times the error, with "
            f"a median of {ratios['median']:.2g}."
        )
    return markdown([Table(header, rows), "\n".join(sentences)], [])


def _is_trusted(verdict: Verdict) -> bool:
    return verdict.judge != "none" and verdict.warning is None


def _row(verdicts: list[Verdict]) -> list[str]:
    summary, seconds = summarise(verdicts), [v.seconds for v in verdicts if v.seconds]
    lists = "above tol without a warning", "unjudged without a warning", "warned", "raised"
    counts = [len(verdicts), sum(v.within() for v in verdicts), *(len(summary[k]) for k in lists)]
    times = [duration(float(f(seconds))) if seconds else "" for f in (np.median, max)]
    return [*map(str, counts), *times]


def describe(verdict: Verdict) -> str:
    """One line for one case, and a second for its warning."""
    head = f"# {verdict.index:4} {verdict.kind:12} tol {verdict.tol:.0e}"
    if verdict.exception:
        return f"{head} RAISED {verdict.exception}"
    if verdict.judge == "none":
        mark = "UNJUDGED"
    else:
        mark = (
            "ok" if verdict.within() else "over" if verdict.within(SILENT_MULTIPLE) else "FAR OVER"
        )
    place = ", ".join(f"{x:.8g}" for x in verdict.worst_at or [])
    return (
        f"{head} error {verdict.error:.1e} estimate {verdict.estimate:.1e} "
        f"reference {verdict.uncertainty:.0e} {verdict.seconds:6.2f} s {verdict.judge:9} {mark}"
        + ("" if verdict.within() else f" at ({place})")
        + (f"\n#      warned: {verdict.warning}" if verdict.warning else "")
    )


def _spread(values: list[float]) -> dict[str, float]:
    if not values:
        return {"count": 0}
    levels = {"least": 0, "median": 50, "90%": 90, "most": 100}
    spread = {name: float(f"{np.percentile(values, q):.3g}") for name, q in levels.items()}
    return {"count": len(values), **spread}
