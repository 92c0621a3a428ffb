"""Tables and paragraphs, as Markdown that also reads well on a terminal."""

from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

import numpy as np

from .harness import Record


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]


Report = list[Table | str]


def by_case(records: list[Record]) -> dict[str, dict[str, Record]]:
    """The records that passed their check, as cases[case][contender]."""
    cases: dict[str, dict[str, Record]] = {}
    for record in records:
        if "failure" not in record:
            cases.setdefault(record["case"], {})[record["contender"]] = record
    return cases


def speedup(contenders: dict[str, Record]) -> float | None:
    """The fastest peer's time over fpde's."""
    peers = [record["seconds"] for name, record in contenders.items() if name != "fpde"]
    return min(peers) / contenders["fpde"]["seconds"] if peers and "fpde" in contenders else None


def time_ratio(contenders: dict[str, Record], one: str, other: str) -> float | None:
    """One contender's time over another's, if both were right."""
    both = one in contenders and other in contenders
    return contenders[one]["seconds"] / contenders[other]["seconds"] if both else None


def exponent(x: list[Any], y: list[Any]) -> float | None:
    """The least-squares slope on logarithmic axes, if every y is known and positive."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if len(x) > 1 and all(y) else None


def summarise_ratios(what: str, ratios: dict[str, float]) -> list[str]:
    """A sentence, if there are any."""
    if not ratios:
        return []
    least, case = min((ratio, case) for case, ratio in ratios.items())
    mean = geometric_mean(ratios.values())
    return [f"The {what} is {mean:.2f} in the geometric mean, and least on {case}: {least:.2f}."]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def timing(record: Record | None) -> str:
    """The median, and half the interquartile range where there is more than one sample."""
    if record is None:
        return ""
    spread = f" ±{record['spread'] / 2:.0%}" if len(record["samples"]) > 1 else ""
    return duration(record["seconds"]) + spread


def cell(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def megabytes(count: float | None) -> str:
    return "" if count is None else f"{count / 1e6:,.0f} MB"


def added_bytes(record: Record) -> int | None:
    """How far the first call raised the process's memory at its peak."""
    return record["peak_bytes"] and record["peak_bytes"] - record["bytes_before"]


def markdown(items: Report, records: list[Record]) -> str:
    """The tables and paragraphs, then every contender that failed its check."""
    failures = [
        [r["case"], r["contender"], r["failure"].replace("|", r"\|")]
        for r in records
        if "failure" in r
    ]
    items = [*items, Table(["case", "contender", "failed its check"], failures)]
    return "\n\n".join(
        item if isinstance(item, str) else _aligned(item)
        for item in items
        if isinstance(item, str) or item.rows
    )


def _aligned(table: Table) -> str:
    """Without the columns that are empty."""
    columns = [column for column in zip(table.header, *table.rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    header, *rows = zip(*columns, strict=True)
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def plot_speedups(cases: dict[str, dict[str, Record]], figure: Any) -> None:
    ratios = {case: ratio for case in cases if (ratio := speedup(cases[case]))}
    figure.set_size_inches(7, 1.2 + 0.22 * len(ratios))
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(ratios), list(ratios.values())), fmt="%.1f", padding=2)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    axes.margins(x=0.08, y=0.01)
    axes.set_xlabel("fastest peer's time / fpde's time")
