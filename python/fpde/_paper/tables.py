"""The studies' results as plain text."""

import textwrap
from collections.abc import Sequence

from .studies import FIXED_MODES, SIZES, Curve, Study
from .timings import Row

WIDTH = 88


def _paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH)


PREAMBLE = _paragraph(
    "The numerical tests of Samiee, Zayernouri and Meerschaert (arXiv:1710.08338). Time runs to 2 "
    "and each axis from -1 to 1. The paper states no coefficients: here every left one is 1, and "
    "the right ones and the reaction are 0. Orders are whole orders; the time order is 0.6 unless "
    f"it is varied. An axis that is not refined has {FIXED_MODES} modes."
)


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def study_table(study: Study, curves: Sequence[Curve]) -> str:
    labels = [f"{curve.panel.varied} {curve.order}" for curve in curves]
    rows = [["modes", *labels]]
    for i, size in enumerate(SIZES):
        errors = [curve.errors[i] for curve in curves]
        rows.append([str(size), *(f"{e.absolute:.1e} ({e.relative:.1e})" for e in errors)])
    fixed = dict.fromkeys(panel.fixed for panel in study.panels)
    sides = ["Fixed"] if len(fixed) == 1 else ["Left pair", "Right pair"]
    lines = [f"{study.title}; {study.norm} error (relative)"]
    lines += [f"{side}: {orders}" for side, orders in zip(sides, fixed, strict=True)]
    lines += _columns(rows)
    for label, curve in zip(labels, curves, strict=True):
        lines += [_paragraph(f"Warning for {label}: {message}") for message in curve.warnings]
    return "\n".join(lines)


def timing_table(rows: Sequence[Row]) -> str:
    cells = [
        ["", "", "", "max error", "", "relative", "seconds", ""],
        ["dimensions", "modes", "unknowns", "paper", "fpde", "fpde", "paper", "fpde"],
    ]
    for row in rows:
        errors = [row.published_error, row.error.absolute, row.error.relative]
        cells.append(
            [f"1+{row.dimensions}", str(row.modes), f"{row.modes ** (row.dimensions + 1):,}"]
            + [f"{error:.2e}" for error in errors]
            + [f"{row.published_seconds:.2f}", f"{row.seconds:.3f}"]
        )
    worse = [
        f"1+{row.dimensions} at {row.modes} modes "
        f"({row.error.absolute / row.published_error:,.1f} times)"
        for row in rows
        if row.error.absolute > row.published_error
    ]
    notes = [
        f"fpde's error is above the published one for {', '.join(worse) or 'no row'}. The paper "
        "gives no orders or coefficients for this table, so the problems may not be the same; "
        "here advection has order 0.5 and dispersion 1.5. Absolute errors fall with the dimension "
        "only because u does: compare the relative ones.",
        "The paper heads its columns 2-D, 3-D and 4-D; its text says 1+1, 1+3 and 1+5, as here. "
        "Its times are CPU times on a 2.5 GHz Xeon E5-2670; fpde's are one run on this machine, "
        "by the clock, from Problem to Solution.",
    ]
    lines = ["Table 1: case IV", *_columns(cells), *map(_paragraph, notes)]
    return "\n".join(line.rstrip() for line in lines)
