"""The convolutions of a time axis that follows long records, as a file holds them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._util import Array, whole_number
from ...bases import AxisFunctions, Convolution, ConvolvedFunctions

MOST_TERMS = 12  # of a record's piece


def records_entry(functions: AxisFunctions) -> dict[str, Any]:
    """What such an axis adds to its JSON record."""
    if not isinstance(functions, ConvolvedFunctions):
        return {}
    shapes = [list(own.terms.shape) for own in functions.convolutions]
    return {"rates": len(functions.convolutions[0].rates), "records": shapes}


def records_numbers(functions: AxisFunctions | None) -> Iterator[Array]:
    if isinstance(functions, ConvolvedFunctions):
        yield functions.convolutions[0].rates.view(float)
        for own in functions.convolutions:
            yield from (own.edges, own.terms)


def read_convolved(
    axis: dict[str, Any], pieces: Array, take: Callable[..., Array]
) -> ConvolvedFunctions:
    """`take` gives the next numbers in a shape."""
    count, shapes = whole_number("rates", axis["rates"]), axis["records"]
    combination = take(2 * count * len(shapes) + 1, axis["size"])
    rates, convolutions = take(2 * count).view(complex), []
    if not (shapes and np.isfinite(rates).all() and rates.all()):
        raise ValueError("a record's rates are wrong")
    for length, terms in shapes:
        edges = take(whole_number("a record's length", length) + 1)
        is_rising = (np.diff(edges, prepend=0.0, append=1.0) >= 0).all()
        if not is_rising or whole_number("a record's terms", terms) > MOST_TERMS:
            raise ValueError("a record's times or terms are wrong")
        convolutions.append(Convolution(rates, edges, take(length, terms)))
    return ConvolvedFunctions(0.0, axis["upper"], pieces, combination, None, tuple(convolutions))
