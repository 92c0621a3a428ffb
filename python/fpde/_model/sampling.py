"""Calling users' functions: on arrays where they allow it, else point by point."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._util import Array, check_plain, warn
from .data import Data, Function, Point, expanded
from .gridded import Gridded
from .series import Series

# Where a function that returns one number for arrays is tried, as shares of the points.
SPOTS = (0.03, 0.24, 0.41, 0.62, 0.97)


def evaluate(
    name: str, data: Data, coordinates: Sequence[Array], samplers: "Samplers | None" = None
) -> Array:
    """Values at arrays of equal rank that broadcast. Point masses and sources count as zero.

    The `samplers` of earlier calls need not try each function again.
    """
    products, functions = expanded(data, len(coordinates))
    total, samplers = np.zeros([1] * coordinates[0].ndim), {} if samplers is None else samplers
    for function in functions:
        if id(function) not in samplers:
            samplers[id(function)] = Sampler(name, function)
        total = total + samplers[id(function)](coordinates)
    for product in products:
        if not any(isinstance(factor, Point) for factor in product):
            pairs = zip(product, coordinates, strict=True)
            total = total + math.prod(sample_factor(name, factor, x) for factor, x in pairs)
    return total


def sample_factor(name: str, factor: Any, x: Array) -> Array:
    values = Sampler(f"a factor of {name}", factor)([x]) if callable(factor) else factor
    return np.broadcast_to(values, x.shape)


class Sampler:
    """A user's function, whose results are checked. One `tried` before is known to suit arrays."""

    def __init__(self, name: str, function: Function, tried: bool = False) -> None:
        self.name, self.function = name, function
        self._quick_ways = [self._on_arrays, self._on_full_arrays]
        self._verified = tried or isinstance(function, np.ufunc | Series | Gridded)

    @property
    def pointwise(self) -> bool:
        """Whether the function has turned out to take only numbers, as with `if` or `math.sin`."""
        return not self._quick_ways

    def __call__(self, coordinates: Sequence[Array]) -> Array:
        """Values at arrays of equal rank that broadcast; an axis it is constant on may stay 1."""
        with np.errstate(all="ignore"):
            return self._checked(self._call(coordinates), coordinates)

    def _call(self, coordinates: Sequence[Array]) -> Any:
        while self._quick_ways:
            try:
                result = self._quick_ways[0](coordinates)
            except MemoryError:
                raise
            except Exception:  # a real fault shows again point by point
                pass
            else:
                if self._verified or self._suits_arrays(result, coordinates):
                    return result
            del self._quick_ways[0]
            self._verified = False
        return self._on_points(coordinates)

    def _suits_arrays(self, result: Any, coordinates: Sequence[Array]) -> bool:
        """False for a function of numbers, such as np.max([t, x]), that reduces whole arrays."""
        if all(x.size == 1 for x in coordinates):
            return True

        def alone(spot: Sequence[Any]) -> float:
            return float(np.asarray(self._on_arrays([_entry(x, spot) for x in coordinates])).item())

        try:
            values = np.asarray(result)
            if values.size > 1:
                extremes = values.argmax(), values.argmin()
                spots = [np.unravel_index(k, values.shape) for k in extremes]
                together = [float(values[spot]) for spot in spots]
            elif len(self._quick_ways) == 1:  # no constant fails the first way
                return False
            else:
                shape = np.broadcast_shapes(*(x.shape for x in coordinates))
                spots = [np.unravel_index(int(s * math.prod(shape)), shape) for s in SPOTS]
                together = [float(values.item())] * len(spots)
            apart = [alone(spot) for spot in spots]
        except Exception:  # a wrong shape or type is reported later
            return True
        self._verified = True
        slack = 1e-6 * max((abs(value) for value in together if math.isfinite(value)), default=0)
        if not any(abs(a - b) > slack for a, b in zip(together, apart, strict=True)):
            return True
        if values.size == 1 or alone(spots[0]) == apart[0] != apart[1]:
            return False
        warn(
            f"{self.name} is random, or depends on the other points in the same call as "
            "f / f.max() does, so the result depends on where it is sampled: make it a fixed "
            "function of each point"
        )
        return True

    def _on_arrays(self, coordinates: Sequence[Array]) -> Any:
        return self.function(*(x.copy() for x in coordinates))

    def _on_full_arrays(self, coordinates: Sequence[Array]) -> Any:
        return self._on_arrays(np.broadcast_arrays(*coordinates))

    def _on_points(self, coordinates: Sequence[Array]) -> Any:
        full = np.broadcast_arrays(*coordinates)
        values = list(map(self.function, *(x.ravel().tolist() for x in full)))
        check_plain(f"the result of {self.name}", values[0])
        if np.size(values[0]) != 1:
            raise ValueError(
                f"{self.name} must return one number for each point, but returned an array of "
                f"shape {np.shape(values[0])} for a single point"
            )
        return np.reshape(values, full[0].shape)

    def _checked(self, result: Any, coordinates: Sequence[Array]) -> Array:
        is_plain = type(result) is np.ndarray and result.dtype == float
        if is_plain and result.shape == coordinates[0].shape and math.isfinite(result.sum()):
            return result
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
        if type(result) is not np.ndarray:
            check_plain(f"the result of {self.name}", result)
        try:
            values = np.asarray(result)
        except ValueError:
            raise ValueError(
                f"{self.name} must return one number for each point, not arrays of mixed shape"
            ) from None
        if values.dtype == object and all(hasattr(v, "__float__") for v in values.flat):
            values = values.astype(complex)  # fractions, mpmath
            values = values if values.imag.any() else values.real
        if values.dtype.kind not in "biuf":
            kind = "complex values" if values.dtype.kind == "c" else repr(values.flat[0])
            raise TypeError(f"{self.name} must return real numbers, but returned {kind}")
        if values.size == 1:
            values = values.reshape((1,) * len(shape))
        if values.ndim != len(shape) or any(
            size not in (1, full) for size, full in zip(values.shape, shape, strict=True)
        ):
            raise ValueError(
                f"{self.name} returned shape {values.shape} for arguments that broadcast to shape "
                f"{shape}: it must work element by element, or return one number"
            )
        values = values.astype(float, copy=False)
        if not math.isfinite(values.sum()) and not np.isfinite(values).all():
            index = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
            where = ", ".join(f"{np.broadcast_to(x, shape)[index]:.17g}" for x in coordinates)
            raise ValueError(
                f"{self.name} returned {values[index]} at ({where}): it must be finite, with no "
                "NaN, everywhere inside the domain"
            )
        return values


Samplers: TypeAlias = dict[int, Sampler]  # by the id of the function


def _entry(array: Array, index: Sequence[Any]) -> Array:
    """One entry of the broadcast array, keeping its rank."""
    return array[tuple(slice(i % n, i % n + 1) for i, n in zip(index, array.shape, strict=True))]


class Finite:
    """A nonlinear term, with 0 where it has no value: u need never go there."""

    def __init__(self, function: Function) -> None:
        self._function = function

    def __call__(self, *arguments: Array) -> Array:
        try:
            return np.nan_to_num(np.real(self._function(*arguments)), posinf=0.0, neginf=0.0)
        except (ValueError, ArithmeticError):
            if np.size(arguments[0]) > 1:  # it may take only numbers
                raise
            return np.zeros(())
