"""The figures of a sweep, and whether they keep the promise."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ..report import Table, duration, markdown
from .judge import SILENT_MULTIPLE, Outcome, Verdict

LEAST_WITHIN = 0.98


def summarise(verdicts: list[Verdict]) -> dict[str, Any]:
    """A case that raised or that nothing could judge counts as not within tol."""
    unwarned = [v for v in verdicts if v.warning is None and v.exception is None]
    within = sum(v.within() for v in verdicts) / len(verdicts)
    silent = [v.index for v in verdicts if v.silently_above(SILENT_MULTIPLE)]
    raised = [v.index for v in verdicts if v.exception]
    outcomes = [(v, outcome) for v in verdicts for outcome in v.outcomes]
    plain = [(v, v.outcomes[0]) for v in verdicts if v.outcomes]
    # An error says something about its estimate only where it stands clear of the reference's.
    ratios = [v.estimate / o.error for v, o in plain if v.estimate and o.exceeds(3 * o.uncertainty)]
    targets = {
        f"within tol in at least {LEAST_WITHIN:.0%}": within >= LEAST_WITHIN,
        f"never above {SILENT_MULTIPLE} tol without a warning": not silent,
        "no exceptions": not raised,
    }
    return {
        "cases": len(verdicts),
        "judged by": dict(Counter(o.judge for _, o in plain)),
        "share within tol": within,
        "within tol, with no warning": sum(v.within() for v in unwarned),
        "above tol without a warning": [v.index for v in verdicts if v.silently_above(1)],
        f"above {SILENT_MULTIPLE} tol without a warning": silent,
        "unjudged without a warning": [v.index for v in unwarned if not v.judged],
        "readings": len(outcomes),
        "readings above tol": dict(Counter(o.name for v, o in outcomes if o.exceeds(v.tol))),
        "readings unjudged": dict(Counter(o.name for _, o in outcomes if o.judge == "none")),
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
    worst = max(
        (o.error / v.tol for v in verdicts for o in v.outcomes if o.exceeds(0) and not o.warning),
        default=0,
    )
    sentences = [
        f"{summary['share within tol']:.1%} are within `tol`.",
        f"The largest error that passed without a warning is {worst:.2g} `tol`.",
        f"Warned though within `tol`: {len(summary['warned, though within tol'])}.",
        f"The reference judged {judges.total() - judges['finer'] - judges['none']} problems, and "
        f"a finer solve {judges['finer']}.",
        f"Of {summary['readings']} readings, {sum(summary['readings unjudged'].values())} could "
        "not be judged.",
    ]
    if ratios["count"]:
        sentences.append(
            f"In the {ratios['count']} whose error stands clear of the reference's own, the "
            f"estimate is from {ratios['least']:.2g} to {ratios['most']:.0f} times the error, with "
            f"a median of {ratios['median']:.2g}."
        )
    return markdown([Table(header, rows), "\n".join(sentences)], [])


def _row(verdicts: list[Verdict]) -> list[str]:
    summary, seconds = summarise(verdicts), [v.seconds for v in verdicts if v.seconds]
    lists = "above tol without a warning", "unjudged without a warning", "warned", "raised"
    counts = [len(verdicts), sum(v.within() for v in verdicts), *(len(summary[k]) for k in lists)]
    times = [duration(float(f(seconds))) if seconds else "" for f in (np.median, max)]
    return [*map(str, counts), *times]


def describe(verdict: Verdict) -> str:
    """One line for the plain values, and one for each reading that failed and for a warning."""
    head = f"# {verdict.index:4} {verdict.kind:17} tol {verdict.tol:.0e}"
    if not verdict.outcomes:
        return f"{head} RAISED {verdict.exception}"
    plain, *others = verdict.outcomes
    head += f" error {plain.error:.1e} estimate {verdict.estimate:.1e}"
    head += f" reference {plain.uncertainty:.0e} {verdict.seconds:6.2f} s {plain.judge:9}"
    head += f" {_mark(plain, verdict.tol)}"
    if others:
        marks = Counter(_mark(outcome, verdict.tol) for outcome in others)
        counts = ", ".join(f"{count} {mark}" for mark, count in marks.items())
        head += f"; others {verdict.other_seconds:.2f} s: {counts}"
    notes = [
        f"{o.name} {_mark(o, verdict.tol)}{', warned' if o.warning else ''}: error {o.error:.1e} "
        f"reference {o.uncertainty:.0e}: {o.worst}"
        for o in verdict.outcomes
        if o.exceeds(verdict.tol)
    ]
    notes += [f"warned: {verdict.warning}"] * bool(verdict.warning)
    notes += [f"RAISED {verdict.exception}"] * bool(verdict.exception)
    return "\n#      ".join([head, *notes])


def _mark(outcome: Outcome, tol: float) -> str:
    if outcome.judge == "none":
        return "UNJUDGED"
    if outcome.exceeds(SILENT_MULTIPLE * tol):
        return "FAR OVER"
    return "over" if outcome.exceeds(tol) else "ok"


def _spread(values: list[float]) -> dict[str, float]:
    if not values:
        return {"count": 0}
    levels = {"least": 0, "median": 50, "90%": 90, "most": 100}
    spread = {name: float(f"{np.percentile(values, q):.3g}") for name, q in levels.items()}
    return {"count": len(values), **spread}
