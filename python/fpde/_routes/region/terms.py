"""The coefficients of one species on a region, and what solving needs of them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from ..._model import (
    Coefficient,
    Datum,
    Dispersivity,
    End,
    Finite,
    Function,
    Named,
    Nonlinear,
    Problem,
    Robin,
    Sampler,
    Sign,
    Varying,
    as_coefficient,
    check_tensor,
    coordinate_names,
    data_of,
    named_coefficients,
    named_in,
    named_numbers,
    transfer_at,
)
from ..._sampling import VARIES_IN_TIME, typical_time_at
from ..._util import Array
from .barriers import may_have_walls
from .sampling import CLOUD, Profile, Samples

# The typical terms come from so many points.
TYPICAL_SAMPLES = 2000
# An isotherm's come from so many.
FEW_SAMPLES = 32
# A function of u is looked at where u has these shares of the data's size.
SHARES = (0.9703, 0.3819, 0.0131)
# The typical terms have the Péclet number that this share of the region stays below.
PECLET_QUANTILE = 0.9
# No capacity counts as less than this share of the mean.
LEAST_CAPACITY = 1e-6
TRANSFER = Sign(True, "a negative one makes u grow without limit")
TINY = 1e-300

# The arrays x and y.
Points = Sequence[Array] | Array


class Typical(NamedTuple):
    """The numbers of a problem on one axis that has about the same scales."""

    speed: float
    dispersion: float
    reaction: float
    capacity: float


class Terms:
    """Attributes:
    profiles: of the coefficients that vary in the plane, each with points at which to look at it.
    dispersions: the profiles of those in which the dispersion may have thin walls.
    changing: the coefficients and transfers that vary with time or depth as no pencil can hold.
    has_planar_transport: whether the region's own coefficients depend on x and y alone.
    needs_steps: whether no transform solves the problem, whatever its source.
    time: with typical numbers, if they vary.
    level: the u at which coefficients that depend on it are taken for their scales.
    """

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.problem, self.region, self.samples = problem, samples.region, samples
        self.time, self.level, laplacian = problem.time, 1.0, problem.diffusion
        self.fractional = laplacian if laplacian and laplacian.order < 2 else None
        self.isotropic = laplacian.coefficient if laplacian and not self.fractional else 0.0
        self._own = [coefficient for _, coefficient, _ in self.region.coefficients()]
        self.moves = any(self._own) or bool(self.fractional or self.isotropic)
        self.profiles: list[tuple[Profile, Array]] = []
        self.dispersions: list[Profile] = []
        self.changing: list[Datum] = []
        self.has_planar_transport = True
        self.needs_steps = problem.isotherm is not None
        for named in named_coefficients(problem):
            self._look_at(named)
        for datum in data_of(problem):
            if (transfer := transfer_at(datum)) and not isinstance(transfer.data, float):
                self._look_at_transfer(datum._replace(name=transfer.name, data=transfer.data))
        if problem.time is not None and problem.time.varies:
            points = [samples.cloud[:, :TYPICAL_SAMPLES]]
            for own in named_numbers(problem.time, ()):
                given = cast(Varying, own.coefficient).given
                points.append(samples.features(own.name, given, range(len(samples.cloud))))
            self.time, self.needs_steps = typical_time_at(problem, np.hstack(points)), True
        has_more = bool(named_coefficients(problem)) or any(self._own)
        self.needs_steps |= bool(self.changing) or (has_more and self.fractional is not None)
        self.needs_steps |= len(problem.space) > 2 and isinstance(problem.capacity, Varying)

    @property
    def _plane_axes(self) -> set[int]:
        return set(range(len(self.samples.cloud))[self.samples.plane])

    def _look_at(self, named: Named) -> None:
        problem, coefficient = self.problem, cast(Varying, named.coefficient)
        is_own = any(coefficient is own for own in self._own)
        if coefficient.is_nonlinear:
            self.needs_steps = True
            self.has_planar_transport &= not is_own
            return
        every = list(range(len(named.coordinates)))
        axes = self.samples.varying_axes(named.name, coefficient.given)
        if 0 in axes and any(coefficient is n.coefficient for n in named_numbers(problem.time, ())):
            raise ValueError(f"{named.name} {VARIES_IN_TIME}")
        held, is_planar = self._plane_axes, axes <= self._plane_axes
        if len(problem.space) > 2:
            spreading, advection = problem.space[2].dispersion, problem.space[2].advection
            if coefficient is spreading.order and axes - {every[-1]}:
                raise ValueError(f"{named.name} can vary along that axis alone")
            along = spreading.order, spreading.left, spreading.right, advection.left
            held = {every[-1]} if any(coefficient is own for own in along) else held
        if axes - held:
            self.changing.append(Datum(named.name, coefficient.given, every))
        if axes & self._plane_axes:
            self.profiles.append(self.samples.profile(named.name, coefficient.given, is_planar))
            diagonal = self._own[2 :: 3 if isinstance(self.region.dispersion, tuple) else 1]
            if any(coefficient is own for own in diagonal) and may_have_walls(*self.profiles[-1]):
                self.dispersions.append(self.profiles[-1][0])
        self.has_planar_transport &= is_planar or not is_own

    def _look_at_transfer(self, datum: Datum) -> None:
        is_on_edges = len(datum.axes) == len(self.samples.cloud)
        if is_on_edges and self.samples.varying_axes(datum.name, datum.data) <= self._plane_axes:
            return
        self.changing.append(datum)
        points = self.samples.on_edges(datum.side) if is_on_edges else self.samples.cloud
        names = tuple(coordinate_names(self.problem)[j] for j in datum.axes)
        transfer = Named(datum.name, as_coefficient(datum.name, datum.data), names, TRANSFER)
        transfer.sample(list(points[datum.axes]))

    def gain(self, end: End, points: Points) -> Any:
        """What the end's data are multiplied by."""
        if not isinstance(end, Robin) or isinstance(end.transfer, float):
            return end.gain
        transfer = Named(
            "Robin transfer",
            as_coefficient("Robin transfer", end.transfer),
            coordinate_names(self.problem),
            TRANSFER,
        )
        return transfer.sample(self._coordinates(points))

    def transfers(self) -> list[tuple[Profile, int]]:
        """Those that vary, each with its place among the region's ends."""

        def profile(end: End, x: Array, y: Array) -> Array:
            return np.broadcast_to(self.gain(end, (x, y)), x.shape)

        return [
            (partial(profile, end), k)
            for k, (_, end) in enumerate(self.region.ends)
            if isinstance(end, Robin) and not isinstance(end.transfer, float)
        ]

    def _coordinates(self, points: Points) -> list[Array]:
        """From those of the plane, with any one time and depth; or from all."""
        if len(points) > 2:
            return list(points)
        coordinates = list(self.samples.cloud[:, :1])
        coordinates[self.samples.plane] = points
        return coordinates

    def sample(self, coefficient: Coefficient, points: Points) -> Any:
        """A number stays one."""
        if not isinstance(coefficient, Varying):
            return coefficient
        named, coordinates = named_in(self.problem, coefficient), self._coordinates(points)
        if not isinstance(coefficient.given, Nonlinear):
            return named.sample(coordinates)
        view = partial(at_levels, coefficient.given.function, self.level)
        values = coefficient.factor * Sampler(named.name, view)(coordinates)
        return np.abs(values) if named.sign else values

    def velocity(self, points: Points) -> list[Any]:
        return [self.sample(own, points) for own in self.region.advection]

    def transport(self, points: Points) -> list[Any]:
        """As from `flux_entries`. A fractional Laplacian counts as the classical one."""
        entries = self._own_entries(points)
        for k in (1, 5) if self.fractional else ():
            entries[k] = entries[k] - 1.0
        return entries

    def check_tensor(self, values: Sequence[Any], coordinates: Sequence[Array]) -> None:
        """Of the region's coefficients."""
        if isinstance(self.region.dispersion, tuple):
            *entries, x, y = np.broadcast_arrays(*values[2:], *coordinates[self.samples.plane])
            check_tensor(np.stack(entries, axis=-1).reshape(-1, 2, 2), [x, y])

    def flux_entries(self, values: Sequence[Any]) -> list[Any]:
        """From the region's coefficients: the flux along x of a unit value, slope in x and slope in
        y; then those along y.
        """
        vx, vy, *given = values
        if isinstance(self.region.dispersion, Dispersivity):
            (along, across, molecular), speed = given, np.hypot(vx, vy)
            plain, excess = across * speed + molecular, (along - across) / np.maximum(speed, TINY)
            xx, xy, yy = plain + excess * vx * vx, excess * vx * vy, plain + excess * vy * vy
            yx = xy
        elif len(given) == 1:
            xx, xy, yx, yy = given[0], 0.0, 0.0, given[0]
        else:
            xx, xy, yx, yy = given
        return [vx, -xx - self.isotropic, -xy, vy, -yx, -yy - self.isotropic]

    def typical(self) -> Typical:
        points = self.samples.cloud[:, :TYPICAL_SAMPLES]
        vx, xx, xy, vy, yx, yy = np.broadcast_arrays(*self._own_entries(points), points[0])[:6]
        xx, yy, xy, speed = -xx, -yy, -(xy + yx) / 2, float(np.hypot(vx, vy).mean())
        dispersion = float((xx + yy).mean() / 2)
        if speed and dispersion:  # v D^-1 v bounds how far the spectrum lies from the real axis
            spared = 1e-12 * (xx + yy)
            xx, yy = xx + spared, yy + spared
            rates = (yy * vx**2 - 2 * xy * vx * vy + xx * vy**2) / np.maximum(
                xx * yy - xy**2, 1e-200
            )
            dispersion = speed**2 / max(np.quantile(rates, PECLET_QUANTILE), rates.mean())
        capacity = self._stored(self.level) / self.level
        return Typical(speed, dispersion, self._least_reaction(), capacity)

    def _least_reaction(self) -> float:
        """If it is negative: where u grows fastest, in units of the mean capacity."""
        pair, cloud = (self.problem.reaction, self.problem.capacity), self.samples.cloud
        features = [
            self.samples.features(named_in(self.problem, own).name, own.given, range(len(cloud)))
            for own in pair
            if isinstance(own, Varying)
        ]
        count = CLOUD if isinstance(pair[0], Varying) else TYPICAL_SAMPLES
        points = np.hstack([cloud[:, :count], *features])
        reaction = self.sample(pair[0], points)
        if (least := float(np.min(reaction))) >= 0 or self.time is None:
            return least
        capacity = self.sample(pair[1], points)
        mean = np.mean(capacity)
        return float(np.min(reaction * mean / np.maximum(capacity, LEAST_CAPACITY * mean)))

    def _own_entries(self, points: Points) -> list[Any]:
        values = [self.sample(own, points) for own in self._own]
        self.check_tensor(values, self._coordinates(points))
        return self.flux_entries(values)

    def _stored(self, u: Any) -> Any:
        """The mean density that these values of u hold."""
        points, isotherm = self.samples.cloud[:, :TYPICAL_SAMPLES], self.problem.isotherm
        stored = u * float(np.mean(self.sample(self.problem.capacity, points)))
        if isotherm is None:
            return stored
        sampler, places = Sampler("isotherm", Finite(isotherm.function)), points[:, :FEW_SAMPLES]
        values = sampler([np.append(0.0, u)[:, None], *places[:, None]])
        sorbed = np.abs(values.mean(axis=1)[1:] - values[0].mean()) if len(values) > 1 else 0.0
        return stored + (np.sign(u) * sorbed).reshape(np.shape(u))[()]

    def level_holding(self, density: float) -> float:
        """About the u at which so much is stored."""
        plain = density / float(np.mean(self.sample(self.problem.capacity, self.samples.cloud)))
        levels = plain * np.geomspace(1e-12, 1, 25)
        return float(levels[np.abs(self._stored(levels) - density).argmin()])


def at_levels(function: Function, level: float, *coordinates: Any) -> Any:
    """The mean at some shares of the level, which may be impossible. A true NaN shows later."""
    zero = 0 * coordinates[0]
    if isinstance(zero, float):  # point by point, `Finite` would take most of the time
        with suppress(ValueError, TypeError, ArithmeticError):
            if math.isfinite(total := sum(function(s * level, *coordinates) for s in SHARES)):
                return total / len(SHARES)
    return sum(Finite(function)(s * level + zero, *coordinates) for s in SHARES) / len(SHARES)
