"""A measured record as a function of time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import Array, finite_array, set_fields

# Times that differ by this share of the span are the same but for rounding.
SAME_TIME = 1e-12


class Series:
    """A measured function of t: straight between its points, or held from each until the next.

    It serves as boundary values, a source, a rate, a coefficient or the time factor of a
    `Separable`, and brings its own breaks.

    Parameters
    ----------
    times, values : array_like
        The record. The times must rise, and cover the problem's span.
    steps : bool
        Hold each value until the next time. The last is held for as long as the longest step, or
        for ever if it is 0.

    Examples
    --------
    >>> inlet = fpde.Series([0, 1, 4], [0, 2, 2])
    >>> float(inlet(0.5))
    1.0
    >>> dose = fpde.Series([0, 15, 16], [0, 1, 0], steps=True)
    >>> dose([14, 15.5, 100]).tolist()
    [0.0, 1.0, 0.0]
    """

    times: Array
    values: Array
    steps: bool

    def __init__(self, times: ArrayLike, values: ArrayLike, *, steps: bool = False) -> None:
        if not isinstance(steps, bool | np.bool_):
            raise TypeError(f"steps must be True or False, not {steps!r}")
        t, u = _entries("times", times), _entries("values", values)
        if len(t) != len(u):
            longer = "times" if len(t) > len(u) else "values"
            raise ValueError(
                f"Series has {len(t)} times and {len(u)} values, so "
                f"{longer}[{min(len(t), len(u))}] has no partner: give one value for each time"
            )
        if len(t) < 2:
            raise ValueError(f"Series needs at least 2 times, but has {len(t)}")
        if len(late := np.flatnonzero(np.diff(t) <= 0)):
            k = int(late[0])
            raise ValueError(
                f"Series times must rise, but times[{k + 1}] = {t[k + 1]:.15g} follows "
                f"times[{k}] = {t[k]:.15g}: sort the record and drop repeats; for jumps, give "
                "steps=True"
            )
        set_fields(self, times=t, values=u, steps=bool(steps))

    def __call__(self, t: ArrayLike) -> Any:
        if not self.steps:
            return np.interp(np.asarray(t, float), self.times, self.values)
        return self.values[np.maximum(np.searchsorted(self.times, t, side="right") - 1, 0)]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Series cannot be changed: make a new one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        kind = "steps" if self.steps else "points"
        return (
            f"<Series of {len(self.times)} {kind} from t = {self.times[0]:g} to {self.times[-1]:g}>"
        )

    def _key(self) -> tuple[bytes, bytes, bool]:
        return self.times.tobytes(), self.values.tobytes(), self.steps


def knots(series: Series) -> Array:
    """The times at which it jumps or turns."""
    rises = np.diff(series.values)
    if series.steps:
        return series.times[1:][rises != 0]
    slopes = rises / np.diff(series.times)
    return series.times[1:-1][np.abs(np.diff(slopes)) > SAME_TIME * np.abs(slopes[1:])]


def check_span(name: str, series: Series, end: float) -> None:
    times, slack = series.times, SAME_TIME * end
    last = times[-1]
    if series.steps:
        last += np.diff(times).max() if series.values[-1] else math.inf
    if times[0] > slack:
        raise ValueError(
            f"the Series in {name} is too short for the span: times[0] = {times[0]:.15g}, but time "
            "starts at 0. Add a value at t = 0, or count the times from the first"
        )
    if last < end - slack:
        raise ValueError(
            f"the Series in {name} is too short for the span: its last entry is "
            f"times[{len(times) - 1}] = {times[-1]:.15g}, but the span ends at {end:.15g}. "
            "Add a value there, or shorten the span"
        )


def _entries(name: str, given: ArrayLike) -> Array:
    entries = finite_array(f"Series {name}", given)
    if entries.ndim != 1:
        raise ValueError(f"Series {name} must be a flat list, but has the shape {entries.shape}")
    return entries
