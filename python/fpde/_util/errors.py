"""The package's warning, and the checks on numbers that every entry point shares."""

import contextlib
import math
import numbers
import os
import sys
import warnings
from collections.abc import Sequence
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


def check_plain(name: str, value: Any) -> None:
    """Refuse numbers that would lose their meaning as floats: with a unit, or masked."""
    if np.ma.is_masked(value):
        index = np.argwhere(value.mask)[0].tolist() or ""
        raise ValueError(f"{name}{index} is masked: fill such values in, or leave them out")
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        raise TypeError(
            f"{name} must be real numbers, not {value.dtype} values: give the time since the start "
            "in the problem's unit, as in elapsed / numpy.timedelta64(1, 'h')"
        )
    for attribute in ("units", "unit"):  # pint and unyt; astropy
        if not isinstance(unit := getattr(value, attribute, None), str | None):
            raise TypeError(
                f"{name} has the unit {unit}, but fpde converts no units: give plain numbers, all "
                "in one system of units"
            )


def check_dimensions(names: Sequence[str], arrays: Sequence[Any]) -> None:
    """Refuse labelled arrays that would be paired by position, though their dimensions differ."""
    labelled = [(name, x.dims) for name, x in zip(names, arrays, strict=False) if _has_dims(x)]
    for name, dims in labelled[1:]:
        if dims != labelled[0][1]:
            raise ValueError(
                f"{labelled[0][0]} has the dimensions {labelled[0][1]} and {name} has {dims}, but "
                "coordinates broadcast by position: pass them through xarray.broadcast, or use "
                "grid or to_xarray for every combination"
            )


def _has_dims(array: Any) -> bool:
    return bool(getattr(array, "dims", ()))


def finite_array(
    name: str, given: Any, remedy: str = "leave missing readings out, or fill them in"
) -> Array:
    """A read-only copy as floats."""
    check_plain(name, given)
    try:
        array: Any = np.ma.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers, not lists of mixed length") from None
    if array.dtype == object and all(isinstance(v, numbers.Real | None) for v in array.flat):
        array = array.astype(float)
    check_plain(name, array)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype} values")
    entries = np.array(array, float)
    if not np.isfinite(entries).all():
        index = np.unravel_index(np.isfinite(entries).argmin(), entries.shape)
        entry = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise ValueError(f"{entry} is {entries[index]}, but must be finite, with no NaN: {remedy}")
    entries.flags.writeable = False
    return entries


def real_number(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if type(value) not in (float, int):
        check_plain(name, value)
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
    check_plain(name, values)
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
    if type(values) not in (float, np.ndarray):
        check_plain(name, values)
    x = np.asarray(values)
    if x.dtype.kind not in "iuf":
        given = repr(values) if x.dtype == object and not x.ndim else f"{x.dtype} values"
        raise TypeError(f"{name} must be real numbers, not {given}")
    slack = 8 * math.ulp(max([0.0, *(abs(end) for end in (lower, upper) if math.isfinite(end))]))
    x = x.astype(float, copy=False)
    inside = (x >= lower - slack) & (x <= upper + slack)
    if not inside.all():
        raise ValueError(
            f"{name} = {x[~inside].flat[0]} lies outside the domain: "
            f"{name} must be in [{lower}, {upper}]"
        )
    return x
