"""What takes the place of inverting the transform when nothing varies in time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._model import Time
from ..._util import Array
from ...bases import AxisFunctions, Piece
from ..base import Declined
from ..laplace import Probes, Signal

# The last vectors of a reduction may add this share of the tolerance.
ACCURACY_SHARE = 0.03
ROUNDING = 1e-14
# A reduction grows by this factor at a time, up to so many steps.
GROWTH = 1.4
MOST_STEPS = 260
ZERO = np.zeros(1, complex)


def steady_amplitudes(
    driven: Sequence[tuple[Signal, Any]],
    companions: Callable[[], Sequence[Any]],
    probes: Probes,
    tolerance: float,
    time: Time | None,
) -> tuple[tuple[Any, Any], tuple[Array, Array], float]:
    """As from `invert`: the functions of time, the amplitudes and the error.

    There is a `time` only if there are no data, so that the solution is zero.
    """
    responses, error = [response for _, response in driven], 0.0
    while responses:
        terms = [response.at(ZERO).real * response.vectors() for response in responses]
        values = np.vstack(terms).sum(axis=0).reshape(probes.species, -1)
        peaks = np.repeat(np.abs(values).max(axis=1), values.shape[1]) + 1e-300
        errors = [
            0.0 if response.is_exact else float(np.abs(own[-probes.last :] / peaks).max())
            for response, own in zip(responses, terms, strict=True)
        ]
        if (error := max(errors)) <= max(ACCURACY_SHARE * tolerance, ROUNDING):
            break
        worst = responses[errors.index(error)]
        if worst.steps > MOST_STEPS:
            raise Declined("its fronts are too sharp to reduce")
        worst.extend(int(GROWTH * worst.steps) + 1)
    coarser = companions()
    for response, companion in zip(responses, coarser, strict=True):
        companion.extend(response.steps)
    fine, coarse = (
        np.concatenate([*(response.at(ZERO).real[:, 0] for response in own), [0.0]])[None]
        for own in (responses, coarser)
    )
    constant = time and AxisFunctions(
        0.0, time.end, np.array([Piece(0, time.end, True, 1)], float), np.ones((1, 1))
    )
    return (constant, constant), (fine, coarse), error
