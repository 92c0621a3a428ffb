"""Which columns hold the time and the concentration. If that is open, the user is asked."""

from . import _labels as labels
from ._cells import MOMENTS, Kind
from ._columns import LEAST_TIMES, MOST_LISTED, Columns
from ._joined import is_zone, time_columns
from ._request import Request


def choose(columns: Columns, request: Request, inlet: int | None = None) -> tuple[int, int]:
    """The time and the concentration. If they are open, that is a cause, and this a guess."""
    if request.columns:
        time, value = (columns.find(name, "--columns") for name in request.columns)
        if time == value:
            raise ValueError(f"--columns takes two different columns, not {list(request.columns)}")
        return time, value
    kinds, names = columns.kinds, columns.labels
    plain = [j for j in kinds if kinds[j] == Kind.NUMBER and j != inlet and not is_zone(columns, j)]
    _check_one_time(columns, plain)
    parts = {j: time_columns(columns, j) for j in _times(columns, plain)}
    times = [j for j in parts if not any(j in parts[k] for k in parts if k < j)]
    taken = {j for each in parts.values() for j in each}
    values = [j for j in plain if j not in taken and not columns.is_counter(j)]
    if not values and len(times) > 1:  # a step's concentration rises as the time does
        times, values = times[:1], [j for j in times[1:] if j in plain]
    values = [j for j in values if not labels.names_no_tracer(names[j])]
    values = [j for j in values if not labels.STATION.fullmatch(names[j])] or values
    values.sort(key=lambda j: _unlike_a_concentration(columns, j))
    times.sort(key=columns.counts_rows)
    clocks = [j for j in times if any(kinds.get(k) in MOMENTS for k in parts[j])]
    if request.by_clock:
        times = clocks or times
    _check_all_are_read(columns, taken)
    if not times or not values:
        raise ValueError(
            f"none of the columns {columns.listed(list(kinds), 'and')} can be the "
            + ("concentration" if times else "time since the injection")
            + ": add one that is, or name it with --columns"
        )
    unnamed = not labels.names_time(names[times[0]]) and times[0] not in clocks
    if len(times) > 1 or len(values) > 1 or (unnamed and times[0] > values[0]):
        commas = columns.table.delimiter == "," and len(plain) > sum(map(bool, names))
        commas = commas and not any("." in cell for j in plain for cell in columns.cells[j])
        request.causes.append(
            f"the time could be column {columns.listed(times)}, and the concentration column "
            f"{columns.listed(values)}: say which, as in --columns {times[0] + 1} {values[0] + 1}"
            + commas
            * ". If some commas are decimal marks, save it with semicolons"
        )
    return times[0], values[0]


def counter_notes(columns: Columns, time: int) -> list[str]:
    label = columns.labels[time]
    unlike_time = label and not labels.names_time(label) and not labels.time_unit(label)
    if not (columns.is_counter(time) or (unlike_time and columns.counts_rows(time))):
        return []
    return [
        f"took column {columns.listed([time])} as the time, though it seems only to count the rows"
    ]


def _unlike_a_concentration(columns: Columns, j: int) -> tuple[int, bool, bool]:
    label, lack = columns.labels[j], max(LEAST_TIMES - len(set(columns.cells[j])), 0)
    side, named = labels.SIDE_CHANNEL.search(label), labels.CONCENTRATION.search(label)
    return lack, bool(side), not named


def _check_all_are_read(columns: Columns, taken: set[int]) -> None:
    """No other column may stand in for one that is named as the time or the concentration."""
    for j, label in enumerate(columns.labels):
        if j in columns.kinds or j in taken or labels.ANNOTATION.search(label):
            continue
        is_time = labels.names_time(label) == 2
        if (is_time and not is_zone(columns, j)) or labels.CONCENTRATION.search(label):
            cell = next(filter(None, columns.cells[j]), "")
            wanted = "a time such as 20.5 or 2024-06-03 09:50" if is_time else "a number"
            fault = f"holds {cell[:40]!r}, which is not {wanted}"
            raise ValueError(
                f"column {columns.listed([j])} "
                + (fault if cell else "is empty, as when formulas are saved without their values")
                + ". Correct it, or name the two columns to read with --columns"
            )


def _check_one_time(columns: Columns, plain: list[int]) -> None:
    """Refuse times that no one column holds."""
    if len(columns.cells[0]) < LEAST_TIMES and len(plain) > MOST_LISTED:
        raise ValueError("the readings seem to run along the rows: put each in a row of its own")
    parts = [j for j in plain if labels.CALENDAR_PART.fullmatch(columns.labels[j])]
    elsewhere = any(
        kind in MOMENTS or (j not in parts and labels.names_time(columns.labels[j]))
        for j, kind in columns.kinds.items()
    )
    whole = not any((columns.values(j) % 1).any() for j in parts)
    repeats = any(2 * len(set(columns.cells[j])) <= len(columns.cells[j]) for j in parts)
    if len(parts) > 1 and whole and repeats and not elsewhere:
        raise ValueError(
            f"the time is spread over the columns {columns.listed(parts, 'and')}: add one that "
            "holds it whole, such as 2024-06-03 09:50, or the minutes since the injection"
        )


def _times(columns: Columns, plain: list[int]) -> list[int]:
    """The columns that can be the time, or a part of it."""
    # A date that is the same in every row tells no time.
    moments = [
        j
        for j, kind in columns.kinds.items()
        if kind in MOMENTS and (len(set(columns.cells[j])) > 1 or len(time_columns(columns, j)) > 1)
    ]
    scores = {j: labels.names_time(columns.labels[j]) for j in plain}
    ordered = [j for j in plain if columns.is_ordered(j)]
    if len(plain) == 2 and not moments and plain[0] in ordered:
        first, second = plain  # whose name may be "real-time concentration"
        if scores[first] or (scores[second] and second not in ordered):
            return [] if columns.is_counter(first) else [first]
    named = [j for j in plain if scores[j] == 2] or [j for j in ordered if scores[j]]
    if moments or named:
        return sorted(moments + named)
    if named := [j for j in plain if scores[j]]:
        return named
    possible = [j for j in plain if not columns.is_counter(j)]
    ordered = [j for j in possible if j in ordered]
    if len(possible) == 2 < len(plain):  # the counter is no time, but neither need be
        label = columns.labels[ordered[0]] if ordered else ""
        return (
            []
            if labels.SIDE_CHANNEL.search(label) or labels.names_no_tracer(label)
            else ordered[:1]
        )
    if len(possible) == 2:
        return [possible[0]] if ordered != possible[1:] else ordered
    return (ordered or possible) if len(possible) > 2 else []
