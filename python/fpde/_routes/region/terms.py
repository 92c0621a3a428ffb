"""The coefficients of one species on a region, as functions of (x, y)."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._model import (
    Coefficient,
    Dispersivity,
    End,
    Named,
    Problem,
    Robin,
    Sign,
    Varying,
    as_coefficient,
    check_tensor,
    coordinate_names,
    named_coefficients,
    named_in,
    varying_transfers,
)
from ..._util import Array
from .sampling import Profile, Samples

# The typical terms come from so many points.
TYPICAL_SAMPLES = 2000
# They have the Péclet number that this share of the region stays below.
PECLET_QUANTILE = 0.9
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
    """

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.problem, self.region, self.samples = problem, samples.region, samples
        own = [coefficient for _, coefficient, _ in self.region.coefficients()]
        self.in_plane = [*own, problem.reaction, problem.capacity]
        self.profiles: list[tuple[Profile, Array]] = []
        for named in named_coefficients(problem):
            self._check(named)
        for datum in varying_transfers(problem):
            is_on_edges = len(datum.axes) == len(samples.cloud)
            if not is_on_edges or samples.varying_axes(datum.name, datum.data) - self._plane_axes:
                raise ValueError(
                    f"a Region cannot take a Robin transfer that varies, as {datum.name} does, "
                    "unless it is on the region's edges and varies with x and y alone"
                )

    @property
    def _plane_axes(self) -> set[int]:
        return set(range(len(self.samples.cloud))[self.samples.plane])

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
        coordinates = list(self.samples.cloud[:, :1])
        coordinates[self.samples.plane] = points
        return coordinates

    def _check(self, named: Named) -> None:
        assert isinstance(named.coefficient, Varying)
        if named.coefficient.is_nonlinear:
            raise ValueError(f"a Region cannot take a Nonlinear coefficient, but {named.name} is")
        samples, names, given = (
            self.samples,
            coordinate_names(self.problem),
            named.coefficient.given,
        )
        every = range(len(names))
        if is_planar := any(named.coefficient is own for own in self.in_plane):
            points = np.hstack([samples.cloud, samples.features(named.name, given, every)])
            self.profiles.append((partial(self._full, named.coefficient), points[samples.plane]))
        if wrong := samples.varying_axes(named.name, given) - (
            self._plane_axes if is_planar else {every[-1]}
        ):
            raise ValueError(
                f"{named.name} varies with {names[min(wrong)]}, which a Region cannot take: its "
                "coefficients, the capacity and the reaction may vary with x and y alone, and "
                "those of an Axis after it with that axis alone"
            )

    def sample(self, coefficient: Coefficient, points: Points) -> Any:
        """A number stays one."""
        if not isinstance(coefficient, Varying):
            return coefficient
        return named_in(self.problem, coefficient).sample(self._coordinates(points))

    def _full(self, coefficient: Coefficient, x: Array, y: Array) -> Array:
        return np.broadcast_to(self.sample(coefficient, (x, y)), x.shape)

    def velocity(self, points: Points) -> list[Any]:
        return [self.sample(own, points) for own in self.region.advection]

    def transport(self, points: Points) -> list[Any]:
        """The flux along x of a unit value, slope in x and slope in y; then those along y."""
        vx, vy, *given = (self.sample(own, points) for _, own, _ in self.region.coefficients())
        if isinstance(self.region.dispersion, Dispersivity):
            (along, across, molecular), speed = given, np.hypot(vx, vy)
            plain, excess = across * speed + molecular, (along - across) / np.maximum(speed, TINY)
            xx, xy, yy = plain + excess * vx * vx, excess * vx * vy, plain + excess * vy * vy
            yx = xy
        elif len(given) == 1:
            xx, xy, yx, yy = given[0], 0.0, 0.0, given[0]
        else:
            xx, xy, yx, yy = given
            entries = np.broadcast_arrays(*given, points[0])[:4]
            check_tensor(np.stack(entries, axis=-1).reshape(-1, 2, 2), list(points))
        # A fractional Laplacian is a function of the classical operator.
        laplacian = self.problem.diffusion
        added = 0.0 if laplacian is None else laplacian.coefficient if laplacian.order == 2 else 1.0
        return [vx, -xx - added, -xy, vy, -yx, -yy - added]

    def typical(self) -> Typical:
        points = self.samples.cloud[self.samples.plane, :TYPICAL_SAMPLES]
        vx, xx, xy, vy, yx, yy = np.broadcast_arrays(*self.transport(points), points[0])[:6]
        xx, yy, xy, speed = -xx, -yy, -(xy + yx) / 2, float(np.hypot(vx, vy).mean())
        dispersion = float((xx + yy).mean() / 2)
        if speed:  # v D^-1 v bounds how far the spectrum lies from the real axis
            spared = 1e-12 * (xx + yy)
            xx, yy = xx + spared, yy + spared
            rates = (yy * vx**2 - 2 * xy * vx * vy + xx * vy**2) / np.maximum(
                xx * yy - xy**2, 1e-200
            )
            dispersion = speed**2 / max(np.quantile(rates, PECLET_QUANTILE), rates.mean())
        reaction, capacity = (self.sample(own, points) for own in self.in_plane[-2:])
        return Typical(speed, dispersion, float(np.min(reaction)), float(np.mean(capacity)))
