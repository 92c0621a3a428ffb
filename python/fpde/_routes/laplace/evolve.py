"""A pencil of any kind, driven by signals, as functions of time with a row in space for each."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..._model import time_symbol
from ..._util import Array
from ...linalg import Pencil, Reduction, Shifts
from .drives import Drive
from .inversion import Driven, Inverted, PencilResponse, Probes, Response
from .polynomials import as_polynomials, on_given_elements
from .records import LONG_RECORD, as_convolutions
from .time_mesh import TooManyElements
from .timing import Timing

# The companion has other shifts, by this factor, so that it shares no error of the reduction.
COMPANION_SHIFTS = 0.8


def evolve(
    timing: Timing,
    drives: Sequence[Drive],
    pencils: Sequence[Pencil],
    probes: Probes,
    start: Array,
    reaction: float = 0.0,
    growth: float = 0.0,
) -> tuple[Inverted, float]:
    """The solution of (Phi + reaction) M u + S u = the drives, and its backward error.

    A second pencil, for a companion, has the same functions and fewer of them free. The whole
    reaction, with any part of it in S, is at least -`growth`.
    """
    signals = [drive.signal for drive in drives]
    shifts = timing.shifts(signals)

    def symbol(z: Any) -> Any:
        return time_symbol(timing.time, z) + reaction

    def responses(pencil: Pencil, share: float) -> list[PencilResponse]:
        solves = Shifts(pencil, share * shifts + (reaction + growth))
        return [
            PencilResponse(Reduction(solves, drive.load, drive.held), symbol, drive.is_start)
            for drive in drives
        ]

    fine = responses(pencils[0], 1.0)
    for response in fine:
        response.extend(timing.first_steps(len(shifts)))
    driven = list(zip(signals, fine, strict=True))
    companions = partial(responses, pencils[1], COMPANION_SHIFTS) if pencils[1:] else None
    inverted = invert(timing, driven, companions, probes, start)
    return inverted, max(response.reduction.backward_error() for response in fine)


def invert(
    timing: Timing,
    driven: Driven,
    companions: Callable[[], Sequence[Response]] | None,
    probes: Probes,
    start: Array | None,
) -> Inverted:
    """As polynomials in time, unless those would be too many.

    With no `start`, the rows are amplitudes: of each response's vectors, and last of the start.
    With no `companions`, nothing is checked, and any polynomials are on the given elements.
    """
    needs_polynomials = timing.has_found_marks or not timing.may_convolve
    if needs_polynomials or len(timing.points) <= LONG_RECORD:
        try:
            if companions is None:
                return on_given_elements(timing, driven, probes, start)
            return as_polynomials(timing, driven, companions, probes, start)
        except TooManyElements:
            if needs_polynomials:
                raise
    return as_convolutions(timing, driven, companions, probes, start)
