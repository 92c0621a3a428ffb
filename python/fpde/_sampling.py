"""Calling users' functions: on arrays where they allow it, else point by point."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._data import Function
from .bases._quadrature import Array


class Sampler:
    """A user's function, whose results are checked."""

    def __init__(self, name: str, function: Function) -> None:
        self.name, self.function = name, function
        self.pointwise = False
        self._way: Function | None = None

    def __call__(self, coordinates: Sequence[Array]) -> Array:
        """Values at arrays of equal rank that broadcast; an axis it is constant on may stay 1."""
        with np.errstate(all="ignore"):
            if self._way is None:
                self._way = self._choose_way(coordinates)
            result = self._way(coordinates)
        return self._checked(result, coordinates)

    def _choose_way(self, coordinates: Sequence[Array]) -> Function:
        """Try the function on two points an axis, so that `if` and `math.sin` fail."""
        rank = len(coordinates)
        trial = [
            np.resize(x, 2).reshape([2 if k == j else 1 for k in range(rank)])
            for j, x in enumerate(coordinates)
        ]
        for way in (self._on_arrays, self._on_full_arrays):
            try:
                way(trial)
            except Exception:  # a real fault shows again point by point
                continue
            return self._with_fallback(way)
        self.pointwise = True
        return self._on_points

    def _with_fallback(self, way: Function) -> Function:
        """A branch that the trial points missed may still take only numbers."""

        def call(coordinates: Sequence[Array]) -> Any:
            try:
                return way(coordinates)
            except (TypeError, ValueError, IndexError):
                self.pointwise, self._way = True, self._on_points
            return self._on_points(coordinates)

        return call

    def _on_arrays(self, coordinates: Sequence[Array]) -> Any:
        return self.function(*(x.copy() for x in coordinates))

    def _on_full_arrays(self, coordinates: Sequence[Array]) -> Any:
        return self._on_arrays(np.broadcast_arrays(*coordinates))

    def _on_points(self, coordinates: Sequence[Array]) -> Any:
        full = np.broadcast_arrays(*coordinates)
        values = list(map(self.function, *(x.ravel().tolist() for x in full)))
        if np.size(values[0]) != 1:
            raise ValueError(
                f"{self.name} must return one number for each point, but returned an array of "
                f"shape {np.shape(values[0])} for a single point"
            )
        return np.reshape(values, full[0].shape)

    def _checked(self, result: Any, coordinates: Sequence[Array]) -> Array:
        shape = np.broadcast_shapes(*(x.shape for x in coordinates))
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
        with np.errstate(all="ignore"):
            suspect = not math.isfinite(values.sum())
        if suspect and not np.isfinite(values).all():
            index = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
            where = ", ".join(f"{np.broadcast_to(x, shape)[index]:.17g}" for x in coordinates)
            raise ValueError(
                f"{self.name} returned {values[index]} at ({where}): it must be finite, with no "
                "NaN, everywhere inside the domain"
            )
        return values
