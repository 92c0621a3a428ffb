"""Answering a reading to the tolerance: from the first solve, or from a refinement made for it."""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .._discrete import (
    VALUE,
    Expansion,
    Range,
    Reading,
    Slope,
    Solved,
    Start,
    TotalFlux,
    limits_of,
    relative,
    within,
)
from .._sampling import Panels
from .._util import Array, Mask, warn
from ..bases import AxisFunctions, LocalFunctions
from .compare import SAFETY, differences, route_error, weighed
from .further import Refiner
from .measured import MeasuredRegion
from .poles import with_poles, with_steep_ends
from .region_readings import has_value
from .start_expansion import start_to_store, stored_start_values
from .start_values import start_values

# With no coarser solution to compare, the error is taken as this share of the top modes,
TOP_MODE_SHARE = 0.25
# which of one series on a whole axis are those from this share on.
LATE_TERMS = 0.8
# That is so rough that it counts only above so many tolerances,
ROUGH_TOLERANCES = 100.0
# and above this.
ROUGH_ERROR = 1e-4
# A curve on a logarithmic scale leaves out the values that are in doubt by this share.
NOISE = 0.05


class Answers:
    """One species' solutions: the first, and the refinements that readings have called for.

    Values in the measured region come from the first. Any others come from the earliest solution
    that agrees there with the coarser one that it was checked against.
    """

    def __init__(
        self,
        first: Solved,
        refiner: Refiner | None = None,
        species: int = 0,
        at: Reading | None = None,
    ) -> None:
        self.first, self.refiner, self.species = replace(first, refinements=()), refiner, species
        self.refinements = list(first.refinements)
        # By a reading's key: the solution that was made for it, and the warning if that fell short.
        self._made_for = {} if at is None else {_key(at): (self.first, "")}

    def read(self, reading: Reading) -> Any:
        """At point data a flux is the mean of both sides, as a range that ends there holds half."""
        values, promise, j = self._read(reading), self.first.promise, reading.quantity.index
        if promise is None or j is None or not isinstance(reading.quantity, TotalFlux):
            return values
        x, own = reading.coordinates[j], self.first.expansion.functions[j]
        if isinstance(x, Range) or self.first.expansion.plane:
            return values
        is_on = np.isin(x, promise.singular[j]) & (x > own.lower) & (x < own.upper)
        if not is_on.any():
            return values
        step = 4 * np.spacing(np.abs(x) + abs(own.origin) + 1e-100)
        coordinates = list(reading.coordinates)
        coordinates[j] = np.where(is_on, x + step, x)
        is_on = is_on & np.isfinite(values)
        above = self._read(replace(reading, coordinates=tuple(coordinates)), is_on)
        return np.where(is_on, (values + above) / 2, values)[()]

    def _read(self, reading: Reading, wanted: Mask | bool = True) -> Any:
        u, promise = self.first.expansion, self.first.promise
        values = reading.values(u)
        if promise is None or (unchecked := self._outside_region(reading)) is None:
            return values
        if not math.prod(reading.shape):
            return values
        unchecked = np.broadcast_to(unchecked & wanted, reading.shape)
        is_outside = np.isnan(values) if u.plane else None
        values, unchecked = self._with_exact(reading, values, unchecked)
        if is_outside is not None:
            values = np.where(is_outside, math.nan, values)
            unchecked = unchecked & has_value(reading, u, values)
        if not unchecked.any():
            return values[()]
        checked = self._checked(replace(reading, counted=unchecked), values)
        return np.where(unchecked, checked, values)[()]

    def start_to_store(self) -> Start | None:
        """What stands for the initial condition where the problem cannot go along."""
        u = self.first.expansion
        if self.refiner is not None and self.first.promise is not None and not u.steady:
            with suppress(RuntimeError):  # a function is no longer as it was stated
                return start_to_store(self.refiner.problem(self.species), u, self._panels)
        return self.first.start

    def _panels(self) -> list[Panels]:
        assert self.refiner is not None
        return self.refiner.panels(self._tolerance)

    def covered_value(self, point: Sequence[Any]) -> Any:
        """The value at one point of plain numbers, if it needs no check; and otherwise None."""
        if len(point) != len(self._covered) or not point:
            return None
        for x, (lowers, uppers) in zip(point, self._covered, strict=False):
            if type(x) not in (float, np.float64, int):
                return None
            row = bisect_right(lowers, x) - 1
            if row < 0 or not x <= uppers[row]:
                return None
        u = self.first.expansion
        return u.coefficients.at_point(u.functions, point)

    @cached_property
    def _covered(self) -> list[Any]:
        """For each axis of a box, the lists of lower and of upper limits of such points."""
        u, promise = self.first.expansion, self.first.promise
        is_box = all(isinstance(f, AxisFunctions) and f.cells for f in u.functions)
        if not is_box or u.plane is not None or (promise and promise.measured is not None):
            return []
        if promise is None:
            return [([f.lower], [f.upper]) for f in u.functions]
        return [rows.T.tolist() for rows in promise.intervals]

    def _outside_region(self, reading: Reading) -> Mask | None:
        """Which values the first solve did not check, if any."""
        promise = self.first.promise
        assert promise is not None
        is_plain = reading.quantity is VALUE and not (reading.rtol or reading.is_integral)
        if not is_plain or promise.measured is not None:
            return np.ones((), bool)
        pairs: Any = zip(promise.intervals, reading.coordinates, strict=True)
        outside = [~within(rows, x) for rows, x in pairs]
        return reduce(np.logical_or, outside) if any(part.any() for part in outside) else None

    def _with_exact(self, reading: Reading, values: Array, unchecked: Mask) -> tuple[Array, Mask]:
        """With the initial condition at t = 0, and an infinity at each pole."""
        u, times = self.first.expansion, reading.coordinates[0]
        values = np.asarray(values)
        if not u.steady and not isinstance(times, Range) and (at_start := times == 0).any():
            if self.refiner is None:
                start: Array | None = self._loaded_start(reading, values, at_start)
            else:
                start = start_values(self.refiner.problem(self.species), reading, u, self._panels)
            if start is not None:
                values, unchecked = np.where(at_start, start, values), unchecked & ~at_start
        if self.refiner is None:
            return values, unchecked
        if (self._on_singular(reading, all) & unchecked).any():
            problem = self.refiner.problem(self.species)
            values, unchecked = with_poles(problem, reading, self.first, values, unchecked)
        if isinstance(reading.quantity, Slope) and unchecked.any() and not u.plane:
            problem = self.refiner.problem(self.species)
            values, unchecked = with_steep_ends(problem, reading, self.first, values, unchecked)
        return values, unchecked

    def _loaded_start(self, reading: Reading, values: Array, at_start: Mask) -> Array:
        """From the stored initial condition, or else the `values` of its projection."""
        first, fault = self.first, ""
        assert first.promise is not None
        if found := first.start and stored_start_values(first.start, reading, first.expansion):
            values, errors = np.where(at_start, found[0], values), np.where(at_start, found[1], 0)
            size = np.abs(values[np.isfinite(values)]).max(initial=first.promise.peak)
            error = relative(float(errors.max()), float(size)) / reading.quantity.slack
            if error > max(self._tolerance, reading.tolerance):
                fault = f"may be off by {error:.0e} of its peak"
        elif first.coarser is not None and first.expansion.names[1:]:  # earlier files have neither
            fault = "comes from a projection of the initial condition"
        if fault:
            warn(
                f"the {reading.quantity.name} at t = 0 {fault}, and may miss "
                f"tol={self._tolerance:g}. A loaded solution lacks the problem's functions: read "
                "later times, or solve again"
            )
        return values

    def _on_singular(self, reading: Reading, how: Any) -> Mask:
        """Which values lie at a singular point along `all` space axes, or along `any` axis."""
        promise, first = self.first.promise, how is all and not self.first.expansion.steady
        assert promise is not None
        pairs = zip(promise.singular[first:], reading.coordinates[first:], strict=True)
        hits = [_among(points, x) for points, x in pairs if not isinstance(x, Range)]
        return reduce(np.logical_and if how is all else np.logical_or, hits or [np.zeros((), bool)])

    def _checked(self, reading: Reading, first_values: Array) -> Array:
        key = _key(reading) if self._made_for else None
        if key not in self._made_for:
            tried = [self.first, *self.refinements]
            values, error = self._earliest_right(reading, tried, first_values)
            if error <= self._tolerance:
                return values
            if self.refiner is None:
                return self._unrefined(reading, values, error)
            with self.refiner.lock:  # another thread may have refined meanwhile
                values, error = self._earliest_right(reading, self.refinements[len(tried) - 1 :])
                if error <= self._tolerance:
                    return values
                key = self._refine(reading)
        solved, warning = self._made_for[key]
        if warning:
            warn(warning)
        if not reading.hides_noise:
            return reading.values(solved.expansion)
        values = self._compared(
            reading, solved, is_own_reading=solved.error_estimate <= self._tolerance
        )[0]
        return np.where(np.isnan(values), self._compared(reading, self.first)[0], values)

    @property
    def _tolerance(self) -> float:
        """A first solve that fell short has warned already, and no reading can do better."""
        assert self.first.promise is not None
        return float(np.fmax(self.first.promise.tolerance, self.first.error_estimate))

    def _earliest_right(
        self, reading: Reading, solutions: Sequence[Solved], first_values: Array | None = None
    ) -> tuple[Array, float]:
        """The values and their error; if none are right, the best."""
        best = np.zeros(()), math.inf
        for solved in sorted(solutions, key=lambda solved: solved.coarser is None):
            if solved.coarser is None and self.refiner is not None:
                continue
            found = self._compared(reading, solved, first_values if solved is self.first else None)
            if found[1] <= self._tolerance:
                return found
            best = found if found[1] <= best[1] else best
        return best

    def _compared(
        self,
        reading: Reading,
        solved: Solved,
        values: Array | None = None,
        is_own_reading: bool = False,
    ) -> tuple[Array, float]:
        promise, fine = self.first.promise, solved.expansion
        assert promise is not None
        if solved.coarser is None:
            counted = reading.counted & ~self._on_singular(reading, any)  # type: ignore[operator]
            rough = max(ROUGH_TOLERANCES * promise.tolerance, ROUGH_ERROR, reading.tolerance)
            reading, coarse = (
                replace(reading, counted=counted, tolerance=rough),
                _less_top_modes(fine),
            )
        else:
            coarse = solved.coarser.expansion
        values, gaps, sizes = differences(reading, coarse, fine, values)
        own_error = route_error(solved.coarser, is_own_reading)
        region = MeasuredRegion(promise.region, promise.singular)
        error = SAFETY * relative(
            *weighed(region, reading, self._tolerance, fine, gaps, sizes, own_error, promise.peak)
        )
        if reading.hides_noise:
            floor = reading.depth * max(promise.peak, float(sizes.max()))
            values = np.where(
                (np.maximum(gaps, own_error * promise.peak) > NOISE * sizes) | (sizes < floor),
                math.nan,
                values,
            )
        return values, error

    def _refine(self, reading: Reading) -> object:
        assert self.refiner is not None
        solved, obstacle = self.refiner.refined(self.species, reading, self._tolerance / SAFETY)
        warning = ""
        if solved.error_estimate > self._tolerance and not reading.hides_noise:
            error = self._earliest_right(reading, [self.first])[1]
            if error < solved.error_estimate:  # refining made it worse
                solved = replace(self.first, error_estimate=error)
            warning = (
                f"{self._worst_place(reading, solved)} could not be refined to "
                f"tol={self._tolerance:g}: its estimated error is {solved.error_estimate:.1e}. "
                f"The cause: {obstacle}"
            )
        self._made_for[key := _key(reading)] = solved, warning
        is_new = solved.coarser is not None and solved.expansion is not self.first.expansion
        # A plot must not swell a file, and both solutions of a failure may share its rounding.
        if is_new and not (reading.hides_noise or warning):
            self.refinements.append(solved)
        return key

    def _unrefined(self, reading: Reading, values: Array, error: float) -> Array:
        if reading.hides_noise:
            return values
        warn(
            f"{self._worst_place(reading, self.first)} may be off by {error:.0e} of its peak, "
            f"which is above tol={self._tolerance:g}. A loaded solution lacks its problem, and "
            "cannot refine itself: read this before saving, which keeps the refinement, or solve "
            "again"
        )
        return values

    def _worst_place(self, reading: Reading, solved: Solved) -> str:
        u = solved.expansion
        coarse = solved.coarser.expansion if solved.coarser else _less_top_modes(u)
        worst = np.unravel_index(differences(reading, coarse, u)[1].argmax(), reading.shape)

        def text(x: Array | Range) -> str:
            if isinstance(x, Range):
                return f"Over({text(x.lowers)}, {text(x.uppers)})"
            return f"{np.broadcast_to(x, reading.shape)[worst]:.6g}"

        place = ", ".join(map(text, reading.coordinates))
        return f"the {reading.quantity.name} at ({', '.join(u.names)}) = ({place})"


def _key(reading: Reading) -> object:
    """The same for readings that are surely the same. A weight or a start may have changed."""
    if type(reading) is not Reading:
        return object()
    digest = hashlib.blake2b()
    for x in reading.coordinates:
        for array in limits_of(x):
            digest.update(f"{type(x).__name__}{array.shape}".encode() + array.tobytes())
    return digest.digest(), reading.quantity, reading.tolerance, reading.hides_noise


def _among(points: Array, x: Array) -> Mask:
    """Whether each x is one of the points, but for rounding."""
    if not len(points):
        return np.zeros(x.shape, bool)
    slack = 1e-12 * np.abs(x[np.isfinite(x)]).max(initial=0)
    return within(np.column_stack([points - slack, points + slack]), x)


def _less_top_modes(u: Expansion) -> Expansion:
    """What stands in for the coarser solution, which a file may lack."""

    def damped(functions: Any) -> Any:
        if not isinstance(functions, AxisFunctions):
            return functions
        counts = functions.counts
        factors = np.ones(counts.sum())
        factors[np.cumsum(counts)[counts > 1] - 1] -= TOP_MODE_SHARE
        if functions.pieces[:, 6:].any():
            factors[int(LATE_TERMS * len(factors)) :] = 1 - TOP_MODE_SHARE
        factors = factors[: functions.size] if isinstance(functions, LocalFunctions) else factors
        return replace(functions, combination=(functions.combination.T * factors).T.copy())

    families = {name: tuple(map(damped, getattr(u, name))) for name in ("functions", "fluxes")}
    return replace(u, **families)  # type: ignore[arg-type]
