"""The package's warning, and the checks on numbers that every entry point shares."""

import contextlib
import math
import numbers
import os
import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array


class AccuracyWarning(UserWarning):
    """The result may be less accurate than was asked for. The message says why, and what to do.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", fpde.AccuracyWarning)
    ...     fpde.solve(fpde.Problem(None, fpde.Axis(0, 1, dispersion=1), source=np.exp), tol=1e-17)
    Traceback (most recent call last):
    fpde._util.errors.AccuracyWarning: tol=1e-17 was not reached: ...
    """


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the first frame outside the package, which is the user's line."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    inside = (package, contextlib.__file__)  # decorators pass through contextlib
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def real_number(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    number = real_number(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {number}")
    return number


def real_numbers(name: str, values: Any) -> tuple[float, ...]:
    """One number or a sequence of them, as finite floats."""
    if isinstance(values, np.ndarray) and values.dtype == float and values.ndim == 1:
        if np.isfinite(values).all():
            return tuple(values.tolist())
    elif isinstance(values, str) or not np.iterable(values):
        values = [values]
    return tuple(real_number(name, value) for value in values)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")
    return int(value)


def checked_coordinate(name: str, lower: float, upper: float, values: ArrayLike) -> Array:
    """`values` as floats within [lower, upper], or beyond it by no more than rounding."""
    x = np.asarray(values)
    if x.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers, not {x.dtype} values")
    slack = 8 * math.ulp(max([0.0, *(abs(end) for end in (lower, upper) if math.isfinite(end))]))
    x = x.astype(float, copy=False)
    inside = (x >= lower - slack) & (x <= upper + slack)
    if not inside.all():
        raise ValueError(
            f"{name} = {x[~inside].flat[0]} lies outside the domain: "
            f"{name} must be in [{lower}, {upper}]"
        )
    return x
