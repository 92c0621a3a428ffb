"""Tables and targets, as Markdown that also reads well on a terminal."""

from dataclasses import dataclass
from typing import Any

from .harness import Record


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Target:
    goal: str
    measured: str
    met: bool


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


def markdown(items: list[Table | Target], records: list[Record]) -> str:
    """The tables, then the targets, then every contender that failed its check."""
    tables = [item for item in items if isinstance(item, Table)]
    targets = [
        [item.goal, item.measured, "met" if item.met else "**missed**"]
        for item in items
        if isinstance(item, Target)
    ]
    failures = [[r["case"], r["contender"], r["failure"]] for r in records if "failure" in r]
    tables.append(Table(["target", "measured", "verdict"], targets))
    tables.append(Table(["case", "contender", "failed its check"], failures))
    return "\n\n".join(_aligned(table) for table in tables if table.rows)


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    lines = [table.header, ["-" * width for width in widths], *table.rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def plot_speedups(cases: dict[str, dict[str, Record]], goal: float, figure: Any) -> None:
    ratios = {case: ratio for case in cases if (ratio := speedup(cases[case]))}
    figure.set_size_inches(7, 1.2 + 0.22 * len(ratios))
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(ratios), list(ratios.values())), fmt="%.1f", padding=2)
    axes.axvline(1, color="black", linewidth=1, label="fastest peer")
    axes.axvline(goal, color="tab:red", linestyle="--", label="target for the geometric mean")
    axes.invert_yaxis()
    axes.margins(x=0.08, y=0.01)
    axes.set_xlabel("fastest peer's time / fpde's time")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
