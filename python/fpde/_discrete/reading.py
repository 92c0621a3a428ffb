"""What is read from a solution: values, slopes or fluxes, at points or integrated over ranges."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._util import Array, Mask
from ..bases import AxisFunctions, DiscreteAxis
from .end_flux import with_smooth_ends
from .expansion import Expansion
from .integrals import Range, integrated


@dataclass(frozen=True)
class Quantity:
    """u itself, and the base of what else is linear in u."""

    index: int | None = None  # among all axes, of the one along which it differentiates
    name: ClassVar[str] = "value"
    # Its error may be so many tolerances.
    slack: ClassVar[float] = 1.0
    gathers_past: ClassVar[bool] = False

    def of(self, u: Expansion) -> Expansion:
        return u

    def along(self, index: int, axis: DiscreteAxis) -> AxisFunctions:
        """What it makes of the functions of one space axis."""
        return axis.functions


@dataclass(frozen=True)
class Slope(Quantity):
    index: int = 0
    name = "slope"
    slack = 100.0

    def of(self, u: Expansion) -> Expansion:
        return u.derivative(u.names[self.index])

    def along(self, index: int, axis: DiscreteAxis) -> AxisFunctions:
        return axis.functions.derivative() if index == self.index else axis.functions


@dataclass(frozen=True)
class TotalFlux(Quantity):
    index: int = 0
    name = "flux"

    def of(self, u: Expansion) -> Expansion:
        return u.flux(u.names[self.index])

    def along(self, index: int, axis: DiscreteAxis) -> AxisFunctions:
        return (axis.fluxes if index == self.index else None) or axis.functions


VALUE = Quantity()


@dataclass(frozen=True, eq=False)
class Reading:
    """A quantity at coordinates that broadcast, and how right it must be.

    Attributes:
    is_grid: whether the coordinates are numbers, and lists as `numpy.ix_` gives them.
    counted: which of the values must be right, if not all.
    tolerance: the relative error that is enough, if that is above the solution's own.
    rtol: if not 0, each value must also be right to this share of itself, down to the share
        `depth` of the peak.
    hides_noise: whether a value that is not becomes NaN, in place of a warning.
    peak_share: errors are relative to the largest value read, or else to this share of the largest
        over the measured region.
    """

    coordinates: tuple[Array | Range, ...]
    quantity: Quantity = VALUE
    is_grid: bool = False
    counted: Mask | None = None
    tolerance: float = 0.0
    rtol: float = 0.0
    depth: float = 1e-12
    hides_noise: bool = False
    peak_share: float = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(x.shape for x in self.coordinates))

    @property
    def is_integral(self) -> bool:
        return any(isinstance(x, Range) for x in self.coordinates)

    @property
    def gathers_past(self) -> bool:
        """Whether it adds up earlier times. In a steady problem, this means nothing."""
        return isinstance(self.coordinates[0], Range) or self.quantity.gathers_past

    def at_start(self) -> "Reading":
        """The same reading of a function of space alone."""
        return replace(self, coordinates=self.coordinates[1:], is_grid=False, counted=None)

    def values(self, u: Expansion) -> Any:
        quantity = self.quantity.of(u)
        arrays: Any = self.coordinates
        if self.is_integral:
            values = integrated(quantity, self.coordinates)
        elif self.is_grid:
            values = quantity.grid(*(x.ravel() if x.ndim else x for x in arrays))
        else:
            values = quantity.at(arrays)
        if isinstance(self.quantity, TotalFlux):
            return with_smooth_ends(quantity, self.quantity.index, self.coordinates, values)
        return values

    def targets(self, index: int) -> Array:
        """The rising, distinct rows (lower, upper) that count on one axis. A point has no width."""
        x = self.coordinates[index]
        if not isinstance(x, Range):
            return np.repeat(np.unique(self._counted(x))[:, None], 2, axis=1)
        return np.unique(
            np.column_stack([self._counted(x.lowers), self._counted(x.uppers)]), axis=0
        )

    def _counted(self, x: Array) -> Array:
        if self.counted is None:
            return x.ravel()
        shape = (1,) * (self.counted.ndim - x.ndim) + x.shape
        spread = tuple(j for j, size in enumerate(shape) if size == 1)
        return x.reshape(shape)[self.counted.any(axis=spread, keepdims=True)]
