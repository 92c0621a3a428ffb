"""The times at which a step must end, since the data change there."""

from collections.abc import Sequence

import numpy as np

from ..._discrete import Equation
from ..._model import Time, knots, series_of
from ..._util import Array, clearance
from ...bases import Basis, Elements, GradedTime, ruler

# Times that differ by less than this share of their size are one.
SAME_TIME = 1e-13


def time_elements(equation: Equation, basis: Basis) -> Elements:
    first = equation.first
    if isinstance(basis, GradedTime):
        return basis.elements(first.domains[0], first.places[0])
    if not isinstance(basis, Elements):
        raise ValueError(
            f"{first.split.remainder} must be solved one element of time after "
            f"another, which modes and {type(basis).__name__} cannot do: give tol, or GradedTime "
            "for time"
        )
    return basis


class Stops:
    """The singular points and the ends of the data's panels; or else every edge of the basis.

    Attributes:
        times: rising from 0 to the end.
        counts: the stages up to each later one, if the basis is to be kept.
        is_jump: whether the data jump at each, so that errors just after it count less.
        is_singular: whether the solution need not be smooth there.
    """

    def __init__(self, equation: Equation, basis: Elements, is_kept: bool) -> None:
        self._basis, first = basis, equation.first
        time = first.domains[0]
        assert isinstance(time, Time)
        self._ruler = scale = ruler(time, first.places[0])
        basis.mesh(time, first.places[0])  # which checks that they fit
        singular = basis.singular_marks()
        cuts = np.array(basis.edges if is_kept else basis.cuts)
        self._marks = np.union1d(singular, cuts[clearance(cuts, singular) > SAME_TIME * cuts])
        self.times = scale.offsets(self._marks)
        self.is_singular = np.isin(self._marks, singular)
        self.counts: list[int] | None = None
        if is_kept:
            owners = np.searchsorted(basis.edges, self._marks[1:]) - 1
            self.counts = (np.array(basis.degrees)[owners] + 1).tolist()
        records = [own for species in equation.species for own in series_of(species.problem)]
        steps = [scale.marks(knots(own)) for own in records if own.steps]
        jumps = np.concatenate([[0.0], scale.marks(time.breaks), *steps]).round()
        self.is_jump = np.isin(self._marks, np.union1d(jumps, basis.jumps))

    def elements(self, edges: Array, counts: Sequence[int]) -> Elements:
        """These steps as a basis, with one element to each stop that they did not reach."""
        marks = np.union1d(np.interp(edges, self.times, self._marks), self._marks)
        owners = np.searchsorted(edges, self._ruler.offsets(marks[:-1] + np.diff(marks) / 2)) - 1
        return self._basis.remeshed(marks, np.array(counts)[owners.clip(0, len(counts) - 1)] - 1)
