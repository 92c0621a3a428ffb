"""Noticing that a table holds several curves, which must not be merged."""

import shlex

import numpy as np

from .._util import Array, Indices
from . import _labels as labels
from ._cells import MOMENTS
from ._columns import MOST_LISTED, Columns

# A column of numbers may name this many stations.
_MOST_STATIONS = 30
# A curve has at least this many readings.
_LEAST_READINGS = 3
# Merged in time, different curves zigzag this many times as far as they rise and fall apart.
_ZIGZAG = 1.25
# Replicates lie within twice a curve's roughness, taken between these shares of its range.
_APART = np.array([0.05, 0.2])


def several_curves(
    columns: Columns, used: set[int], rows: Indices, times: Array, values: Array
) -> list[str]:
    """The cause to refuse these rows of the table, if there is one."""
    for j in range(columns.table.width):
        if j in used or not _has_few_values(columns, j):
            continue
        cells = columns.groups(j)[rows].tolist()
        names = {name: k for k, name in enumerate(dict.fromkeys(cells))}
        groups = np.fromiter(map(names.__getitem__, cells), np.intp, len(cells))
        shown = [name for name in names if name]
        if len(shown) < 2 or len(names) > len(rows) / _LEAST_READINGS:
            continue
        label = columns.labels[j]
        named = labels.STATION.match(label) and (j not in columns.kinds or " " not in label)
        if (named and not labels.INSTRUMENT.match(label)) or _differ(groups, times, values):
            listed = ", ".join(repr(name[:40]) for name in shown[:MOST_LISTED])
            choice = shlex.quote(f"{label if label and '=' not in label else j + 1}={shown[0]}")
            return [
                f"column {columns.listed([j])} divides the rows into {len(shown)} curves, "
                f"{listed}{', ...' * (len(shown) > MOST_LISTED)}: choose one, as in "
                f"--where {choice if choice.isprintable() else 'COLUMN=TEXT'}"
            ]
    restarts = np.diff(times) < 0
    runs = np.append(0, np.cumsum(restarts))
    if (
        restarts.any()
        and np.bincount(runs).min() > _LEAST_READINGS
        and _differ(runs, times, values)
    ):
        return [
            f"the time starts again at line {columns.table.lines[rows[np.argmax(restarts) + 1]]}, "
            "with another curve. Keep one curve in the file, or name each in a column for --where"
        ]
    return []


def _has_few_values(columns: Columns, j: int) -> bool:
    """Whether it could name stations, as a channel that varies from row to row cannot."""
    cells = columns.cells[j]
    if columns.kinds.get(j) in MOMENTS or not any(cells):
        return False
    return j not in columns.kinds or len(set(cells)) <= min(len(cells) / 2, _MOST_STATIONS)


def _differ(groups: Indices, times: Array, values: Array) -> bool:
    """Whether the groups trace different curves, unlike replicates or parts of one record."""
    merged = np.abs(np.diff(values[np.argsort(times, kind="stable")])).sum()
    order = np.lexsort((times, groups))
    apart = np.abs(np.diff(values[order]))[np.diff(groups[order]) == 0].sum()
    if merged > _ZIGZAG * max(apart, 2 * np.ptp(values)):
        return True
    # Few readings hardly zigzag. Groups in blocks, in turn or at shared times are compared.
    one, other = (order[groups[order] == k] for k in np.argsort(-np.bincount(groups))[:2])
    inside = one[(times[one] >= times[other[0]]) & (times[one] <= times[other[-1]])]
    in_blocks = np.count_nonzero(np.diff(groups)) == groups.max()
    in_turn = np.array_equal(groups, np.arange(len(groups)) % (groups.max() + 1))
    compared = inside if in_blocks or in_turn else inside[np.isin(times[inside], times[other])]
    if min(len(compared), len(other)) < _LEAST_READINGS:
        return False
    gaps = values[compared] - np.interp(times[compared], times[other], values[other])
    roughness = np.median(np.abs(np.diff(values[other], 2)))
    return bool(np.sqrt(np.mean(gaps**2)) > np.clip(2 * roughness, *_APART * np.ptp(values)))
