"""What the route has learnt of a problem, which lasts from one solve of it to the next."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ..._discrete import Solved
from ..._discrete import Species as Workspace
from ..._model import check_dispersion_at_data, data_range, keeps_sign
from ..base import Goal


@dataclass
class Notes:
    """Attributes:
    range: the least and the greatest of 0 and the values that the data prescribe.
    keeps_sign: whether only a nonlinear source could make u negative.
    is_mirrored: whether, in the last solve, none did so, and negative values counted as errors.
    lost_sign: whether the last steady search found only what mirroring would have excluded.
    softening: sources are evaluated at u times this, which is 1 but during a steady search.
    needs_softening: whether the last steady search succeeded only in that way.
    steps: of GMRES, for each element of time in the last solve.
    """

    range: tuple[float, float]
    keeps_sign: bool
    is_mirrored: bool = False
    lost_sign: bool = False
    softening: float = 1.0
    needs_softening: bool = False
    steps: float = 0.0
    goal: Goal | None = None
    previous: Solved | None = None


_NOTES: WeakKeyDictionary[object, Notes] = WeakKeyDictionary()


def notes_of(workspace: Workspace) -> Notes:
    if workspace.sampled not in _NOTES:
        problem, lengths = workspace.problem, workspace.scales.lengths
        check_dispersion_at_data(problem, lengths)
        _NOTES[workspace.sampled] = Notes(
            data_range(problem, lengths), keeps_sign(problem, lengths)
        )
    return _NOTES[workspace.sampled]
