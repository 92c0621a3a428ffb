"""The stepper on a region's mesh, which stays as it is throughout a pass."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._model import Time
from ...bases import Basis
from ..base import Goal
from ..stepping import (
    BLOWN_UP,
    FAILS_ANYHOW,
    Control,
    Meshes,
    Newton,
    Regrowth,
    State,
    Step,
    Stepper,
    Stops,
    Work,
    blow_up_text,
    sizes_of,
    time_elements,
    windows_in,
)
from .corrections import PlaneNewton
from .equation import RegionEquation
from .history import PlaneRecord
from .stages import PlaneEquations

# A pass may take so many modelled seconds even if fewer are left, since it is of no use unfinished.
LEAST_SECONDS = 20.0


class PlaneControl(Control):
    def look_at(self, step: Step, newton: Newton) -> None:
        """Errors are relative to the peak, since a front's tail holds the mesh's noise.

        What grows from them shows in the comparison with the companion.
        """
        super().look_at(step, newton)
        self.shares, self._scales = 1.0, sizes_of(step.u, self.peaks)

    def is_blind(self, step: Step, state: State, newton: Newton) -> bool:
        """No step is short enough to follow the jump at a singular point."""
        if state.last is None:
            state = copy.copy(state)
            state.u = step.u[:, 0]
        return super().is_blind(step, state, newton)


class PlaneStepper(Stepper):
    """With a consistent mass, a jump in the data makes u jump everywhere.

    So the step after a singular point is judged by its modes alone, and gives the next no slope.

    Attributes:
        breakdown: why it did not reach the end, if it did not.
    """

    equations: PlaneEquations
    record: PlaneRecord

    def __init__(self, equations: PlaneEquations, times: Sequence[Time], *arguments: Any) -> None:
        self.equations, self._typical_times, self.breakdown = equations, list(times), ""
        super().__init__(equations.analogue, *arguments)
        self.record = PlaneRecord(equations, self.control.tolerance)
        self._heights: list[tuple[float, float]] = []  # each step's end, and the largest |u| there

    def _use(self, meshes: Meshes) -> None:
        self.meshes, self.newton = meshes, PlaneNewton(self.equations, self._work)
        self._times = self._typical_times
        self.state = State(self.equations, self._times, self._most)
        self.state.u = np.array([terms.first_values() for terms in self.equations.in_plane])
        self.start = self.equations.grid, self.state.u

    def run(self) -> bool:
        if super().run():
            return True
        if self.fault and not self.counts:  # a function cannot take the start
            raise ValueError(self.fault)
        times, heights = np.transpose(self._heights)
        time, last = float(times[-1]), heights[-1]
        self.breakdown = f"Newton's method fails at t = {time:.6g}: {self.fault or FAILS_ANYHOW}"
        if last > BLOWN_UP * np.interp(time / 2, times, heights):
            self.breakdown = blow_up_text(time, last)
        return False

    def _advance(self, wanted: float, stop: float) -> float:
        is_first = self.state.last is None
        self.meshes.is_measured = np.full(self.equations.grid.shape, not is_first)
        following = super()._advance(wanted, stop)
        if is_first:
            self.state.slope = None
        self._heights.append((self.edges[-1], float(np.abs(self.state.u).max())))
        return following


def stepped(
    equation: RegionEquation,
    equations: PlaneEquations,
    times: Sequence[Time],
    in_time: Basis,
    tolerance: float,
    margin: float,
) -> tuple[PlaneStepper, float]:
    """The last pass, and the error of its steps if the limit on work made them longer."""
    analogue, work, seconds = equations.analogue, Work(), max(equation.seconds, LEAST_SECONDS)
    stops = Stops(analogue, time_elements(analogue, in_time), False)
    control = PlaneControl(times, tolerance, margin, is_check=False)
    goal = Goal(tolerance, lambda *_: (0.0, 0.0), [margin], True, seconds=seconds)
    while True:
        control.restart()
        arguments = stops, Meshes([]), equations.bounds, control, goal, None, work
        stepper = PlaneStepper(equations, times, *arguments)
        try:
            is_finished = stepper.run()
        except Regrowth as found:
            control.regrowing.append(found.args[0])
            continue
        is_last = not is_finished or work.loosenings or control.windows
        if not is_last and np.isfinite(stepper.ranges).all():
            least = [[0.0 if own.is_positive else -np.inf] for own in equations.bounds]
            ranges = np.maximum(stepper.ranges, least)
            control.windows = windows_in(equations, stepper.state.u, ranges, times[0].end)
        if is_last or not control.windows:
            equation.seconds -= work.seconds
            return stepper, control.tolerance if work.loosenings else 0.0
