"""The stepper on a region's mesh, which stays as it is throughout a pass."""

from typing import Any, cast

import numpy as np

from ..._util import Array
from ...bases import AxisFunctions, Basis
from ..base import Goal
from ..stepping import (
    BLOWN_UP,
    FAILS_ANYHOW,
    BreakdownError,
    Control,
    Equations,
    Meshes,
    Newton,
    Record,
    Regrowth,
    State,
    Step,
    Stepper,
    Stops,
    Work,
    along_stages,
    blow_up_text,
    sizes_of,
    time_elements,
    time_functions,
    times_of,
    windows_in,
)
from .stages import PlaneEquations, PlaneGrid, PlaneNewton

# The limit on the modelled work of a pass.
MOST_SECONDS = 200.0


class PlaneControl(Control):
    def look_at(self, step: Step, newton: Newton) -> None:
        """Errors are relative to the peak, since a front's tail holds the mesh's noise.

        What grows from them shows in the comparison with the companion.
        """
        super().look_at(step, newton)
        self.shares, self._scales = 1.0, sizes_of(step.u, self.peaks)


class PlaneRecord(Record):
    """It keeps the coefficients of the elements' functions."""

    def add(self, equations: Equations, u: Array, to_rows: Array) -> None:
        self.values.append(along_stages(to_rows, cast(PlaneGrid, equations.grid).coefficients(u)))


class PlaneStepper(Stepper):
    """With a consistent mass, a jump in the data makes u jump everywhere.

    So the step after a singular point is judged by its modes alone, and gives the next no slope.
    """

    def __init__(self, equations: PlaneEquations, *arguments: Any) -> None:
        self.equations = equations
        super().__init__(equations.equation, *arguments)
        self.record = PlaneRecord()
        self.heights: list[tuple[float, float]] = []  # each step's end, and the largest |u| there

    def _use(self, meshes: Meshes) -> None:
        self.meshes, self.newton = meshes, PlaneNewton(self.equations, self._work)
        self.state = State(self.equations, self._times, self._most)
        self.start = self.equations.grid, self.state.u

    def _advance(self, wanted: float, stop: float) -> float:
        is_first = self.state.last is None
        self.meshes.is_measured = np.full(self.equations.grid.shape, not is_first)
        following = super()._advance(wanted, stop)
        if is_first:
            self.state.slope = None
        self.heights.append((self.edges[-1], float(np.abs(self.state.u).max())))
        return following


def stepped(
    equations: PlaneEquations, in_time: Basis, tolerance: float, margin: float
) -> tuple[Array, AxisFunctions, tuple[float, float]]:
    """The (species, time, plane) coefficients, and the functions of time.

    Then the iteration's error, and that of the steps if the limit on work made them longer.
    """
    analogue, work = equations.equation, Work()
    times, stops = times_of(analogue), Stops(analogue, time_elements(analogue, in_time), False)
    control = PlaneControl(times, tolerance, margin, is_check=False)
    goal = Goal(tolerance, lambda *_: (0.0, 0.0), [margin], True, seconds=MOST_SECONDS)
    while True:
        control.restart()
        arguments = stops, Meshes([]), equations.bounds, control, goal, None, work
        stepper = PlaneStepper(equations, *arguments)
        try:
            is_finished = stepper.run()
        except Regrowth as found:
            control.regrowing.append(found.args[0])
            continue
        if not is_finished:
            raise _breakdown(stepper)
        if work.loosenings or control.windows or not np.isfinite(stepper.ranges).all():
            break
        control.windows = windows_in(equations, stepper.state.u, stepper.ranges, times[0].end)
        if not control.windows:
            break
    start = equations.grid.coefficients(stepper.start[1][:, None])
    rows = np.concatenate([*stepper.record.values, start], axis=1)
    functions = time_functions(np.array(stepper.edges), np.array(stepper.counts))
    return rows, functions, (stepper.newton.error, control.tolerance if work.loosenings else 0.0)


def _breakdown(stepper: PlaneStepper) -> Exception:
    if stepper.fault and not stepper.counts:  # a function cannot take the start
        return ValueError(stepper.fault)
    times, heights = np.transpose(stepper.heights)
    time, last = float(times[-1]), heights[-1]
    if last > BLOWN_UP * np.interp(time / 2, times, heights):
        return BreakdownError(blow_up_text(time, last), time)
    return BreakdownError(
        f"Newton's method fails at t = {time:.6g}: {stepper.fault or FAILS_ANYHOW}", time
    )
