"""A case as a program for fpde. The sweep solves exactly the text that it prints."""

from __future__ import annotations

import re
from typing import Any

from .case import COORDINATES, ONE, Case, Datum, Term
from .trial import run


def program(case: Case) -> str:
    """Python that binds ``problem``."""
    time = "None"
    if case.end is not None:
        unmeasured = {t for d in case.data if not d.signal.measured for t in d.signal.jumps}
        breaks = sorted(unmeasured) * case.declares_breaks
        extras = _keywords(memory=list(case.memory), breaks=breaks)
        time = f"fpde.Time({case.end}, {case.order}{extras})"
    medium = case.spans[0].medium
    arguments = {
        "capacity": medium.capacity != ONE and _function(case, [medium.capacity]),
        "reaction": case.reaction and _coefficient(case, case.reaction, medium.reaction),
        **{datum.role: _datum(case, datum) for datum in case.data if not datum.face},
    }
    lines = ["problem = fpde.Problem(", f"    time={time},", "    space=["]
    lines += [f"        {_axis(case, axis)}," for axis in range(len(case.spans))]
    lines += ["    ],", *(f"    {name}={text}," for name, text in arguments.items() if text), ")"]
    return "\n".join(["import numpy as np", "import fpde", "", *lines])


def problem(case: Case) -> Any:
    return run(program(case))["problem"]


def _axis(case: Case, axis: int) -> str:
    span = case.spans[axis]
    values = {datum.face: _datum(case, datum) for datum in case.data if datum.face}
    ends = ", ".join(
        f"fpde.{kind}({'' if kind == 'Outflow' else values.get((axis, side), 0.0)})"
        for side, kind in enumerate(span.ends)
    )
    order, left, right = span.advection
    advection = f"fpde.TwoSided{span.advection}"
    if order == 1:
        advection = _coefficient(case, left - right, along(span.medium.advection, axis))
    dispersion = _two_sided(case, span.dispersion, along(span.medium.dispersion, axis))
    return (
        f"fpde.Axis({span.lower}, {span.upper}, dispersion={dispersion}, "
        f"advection={advection},\n{' ' * 18}boundary=({ends})"
        f"{_keywords(breaks=list(span.breaks) * case.declares_breaks)})"
    )


def _two_sided(case: Case, term: Term, factor: str) -> str:
    order, left, right = term
    sides = ", ".join(_coefficient(case, side, factor) for side in (left, right))
    return f"fpde.TwoSided({order}, {sides})"


def _coefficient(case: Case, size: float, factor: str) -> str:
    height, frequency = case.tide
    factors = [factor] * (factor != ONE)
    factors += [f"(1 + {height} * np.sin({frequency} * t))"] * (height > 0)
    return _function(case, [str(size), *factors]) if size and factors else str(size)


def _function(case: Case, factors: list[str]) -> str:
    names = "t" * (case.end is not None) + COORDINATES[: len(case.spans)]
    return f"lambda {', '.join(names)}: {' * '.join(factors)}"


def _datum(case: Case, datum: Datum) -> str:
    signal = datum.signal
    if not isinstance(datum.profiles[0], str):
        at = datum.profiles if len(case.spans) > 1 else datum.profiles[0]
        return f"fpde.PointMass({at}, mass={datum.amplitude})"
    factors = {COORDINATES[j]: along(str(text), j) for j, text in enumerate(datum.profiles)}
    if datum.face:
        del factors[COORDINATES[datum.face[0]]]
    if case.end is not None and datum.role in ("source", "boundary"):
        factors = {"t": signal.code(), **factors}
    varying = [factor for factor in factors.values() if factor != ONE]
    if not varying:
        return str(datum.amplitude)
    if not (signal.measured or (case.separable and len(factors) > 1)):
        return f"lambda {', '.join(factors)}: {' * '.join([str(datum.amplitude), *varying])}"
    scales = [f"{datum.amplitude} * ", *[""] * (len(factors) - 1)]
    functions = [
        f"{scale}{ONE}" if text == ONE else f"lambda {name}: {scale}{text}"
        for scale, (name, text) in zip(scales, factors.items(), strict=True)
    ]
    if signal.measured:
        values = f"np.multiply({datum.amplitude}, {list(signal.values)})"
        steps = ", steps=True" * (signal.kind == "steps")
        functions[0] = f"fpde.Series({list(signal.knots)}, {values}{steps})"
    return f"fpde.Separable([({', '.join(functions)})])" if len(functions) > 1 else functions[0]


def along(expression: str, axis: int) -> str:
    """An expression in x, for the coordinate of this axis."""
    return re.sub(r"\bx\b", COORDINATES[axis], expression)


def _keywords(**values: list[Any]) -> str:
    return "".join(f", {name}={value}" for name, value in values.items() if value)
