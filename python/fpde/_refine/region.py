"""Refining a region's mesh until two solutions agree in what is read."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._discrete import VALUE, Promise, Reading, Solved, check_inside, plane_of, relative
from .._model import Coupled, Problem
from .._routes import BreakdownError, Pass, RegionEquation, one_at_a_time, solve_on_mesh
from .._util import Progress, warn
from ..bases import Basis, Elements, Triangulation, mode_count
from .loop import has_stalled
from .region_depth import first_depth
from .region_marks import Demands, Marks
from .region_target import RegionTarget

# The degree is the number of digits and so much more, within these limits. It is one higher where
# a further solve would cost the most: for fronts, and for the integral Laplacian.
SPARE_DEGREES = 3
LOWEST_DEGREE = 4
HIGHEST_DEGREE = 11
# Fronts and layers are first sought by up to so many solves of the lowest degree,
MOST_SEEKING = 6
# to this tolerance.
SEEKING_TOLERANCE = 5e-3
# They aim at this share of the tolerance for the degree that follows.
SEEKING_SHARE = 0.25
# They end when the error is below this,
UNRESOLVED = 4e-2
# and the triangles have grown by less than this factor.
LAST_GROWTH = 1.3
# From this degree on, one more follows, two degrees below it.
SOUGHT_TWICE_FROM = 8
# They give the first solve no more unknowns than this.
MOST_SOUGHT_UNKNOWNS = 80_000
# A first mesh has a lower degree, down to 3, if it would have more unknowns than this.
MOST_FIRST_UNKNOWNS = 60_000
# No solve has more unknowns than this, nor all of them together than the second figure.
MOST_UNKNOWNS = 250_000
MOST_WORK = 800_000
# With steps in time, each unknown counts so many times toward the first.
COST_OF_STEPS = 5
# Where no transform solves a problem, it also counts so many times for each node in depth.
COST_OF_DEPTHS = 1 / 6
# The seconds of a solve's steps grow like this power of its unknowns. It should need no more than
# half of those that are left, since from there on its steps are less accurate.
SECONDS_POWER = 1.5
# A logarithmic plot leaves out what is not right after this much.
MOST_WORK_FOR_TAILS = 100_000
# The integral Laplacian may use this share of those, since it factors some twenty larger matrices.
INTEGRAL_SHARE = 0.2
MOST_STEPS = 16
# Refinement has stalled if so many steps together have not halved the error.
STALLED_STEPS = 4
# It goes on anyway while its work is below this, since the error at a jump falls unevenly.
SMALL_WORK = 100_000
# After a step that has not, all but the meshes aim this much lower.
FALL = 4.0
# They first aim at this share of the tolerance, or for a flux or a slope, the second figure.
FIRST_SHARE = 0.4
SLOPE_SHARE = 0.1
LEAST_TOLERANCE = 1e-13


@one_at_a_time()
def solve_region(
    model: Problem | Coupled, tolerance: float, progress: Progress, at: Reading | None = None
) -> list[Solved]:
    """Each species to the tolerance, in the measured region or `at` points."""
    progress.update(f"tol {tolerance:g}: meshing the region")
    equation = RegionEquation(model, tolerance)
    if at is not None:
        first = int(equation.first.time is not None)
        check_inside(equation.mesher.mesh, *at.coordinates[first : first + 2])
    refinement = RegionRefinement(equation, [at] * len(equation.problems), progress)
    solutions, obstacle = refinement.run()
    if obstacle:
        mesh = plane_of(solutions[0].expansion).mesh
        warn(
            f"tol={tolerance:g} was not reached: the estimated error is "
            f"{solutions[0].error_estimate:.1e}, on {len(mesh)} triangles. The "
            f"cause: {obstacle}"
        )
    return solutions


@one_at_a_time()
def refine_region(
    model: Problem | Coupled,
    k: int,
    reading: Reading,
    tolerance: float,
    start: Basis | None,
    progress: Progress,
) -> tuple[Solved, str]:
    """The k-th species, right in this reading; or as nearly as can be, and the obstacle."""
    equation = RegionEquation(model, tolerance)
    others = Reading(reading.coordinates, counted=reading.counted, tolerance=reading.tolerance)
    readings = [reading if j == k else others for j in range(len(equation.problems))]
    first = start if isinstance(start, Triangulation) else None
    solutions, obstacle = RegionRefinement(equation, readings, progress, first).run()
    return solutions[k], obstacle


@one_at_a_time()
def solve_on_triangulation(
    model: Problem | Coupled, basis: Triangulation, is_checked: bool
) -> list[Solved]:
    """With no refinement, so that results vary smoothly with the problem's numbers."""
    equation = RegionEquation(model, basis.tolerance)
    if equation.has_depth != (basis.depth is not None):
        raise ValueError("these bases are from a problem with other coordinates")
    equation.mesher.refine(basis.offsets, basis.areas)
    target = RegionTarget(equation, [None] * len(equation.problems), basis.margin)
    found = _solve(target, basis, is_checked)
    error = max(relative(*own) for own in target.distances(found)) if is_checked else math.nan
    return [replace(solved, error_estimate=error, coarser=None) for solved in found.solutions]


def _solve(target: RegionTarget, basis: Triangulation, is_checked: bool = True) -> Pass:
    equation, measured = target.equation, target.measured()
    in_time = None if equation.first.time is None else target.first_bases[0]
    probes = target.probes(measured, basis.depth)
    return solve_on_mesh(equation, basis, in_time, probes, measured, is_checked)


class RegionRefinement:
    """One run, for a reading of each species or else the measured region."""

    def __init__(
        self,
        equation: RegionEquation,
        readings: Sequence[Reading | None],
        progress: Progress,
        start: Triangulation | None = None,
    ) -> None:
        self.equation, self.progress, self.start = equation, progress, start
        self.target = RegionTarget(equation, readings, start.margin if start else None)
        self.tolerance = equation.tolerance
        # What is enough for the readings, which may be more.
        self.loosest = max(self.tolerance, min(_enough(own, self.tolerance) for own in readings))
        self.is_first = start is None
        is_drawn = any(own and own.hides_noise for own in readings)
        share = INTEGRAL_SHARE if equation.surrounded else 1.0
        self.most_work = share * (MOST_WORK_FOR_TAILS if is_drawn else MOST_WORK)
        self.most_unknowns = share * MOST_UNKNOWNS
        self._steppable = math.inf  # the unknowns that the seconds which are left allow
        self._last: Pass | None = None

    def run(self) -> tuple[list[Solved], str]:
        """The solutions, and the obstacle if they fall short."""
        try:
            return self._run()
        except BreakdownError:
            if self.equation.seconds >= 0 or (found := self._last) is None:
                raise
        errors = [relative(*own) for own in self.target.distances(found)]
        return self._promised(found, max(found.solutions[0].error_estimate, *errors)), (
            "the steps on a finer mesh would take too long. If a front is sharp, give more "
            "dispersion, a shorter span or a looser tol"
        )

    def _run(self) -> tuple[list[Solved], str]:
        target, basis = self.target, self._first_basis()
        is_sought = target.has_fronts or self.equation.mesher.has_layers
        if self.is_first and is_sought and basis.degree > LOWEST_DEGREE + 1:
            basis = self._sought(basis)
        errors, work, cause = list[float](), 0, "refining gains no more"
        for _ in range(MOST_STEPS):
            found = self._solve(basis, errors)
            distances = target.distances(found)
            own_error = found.solutions[0].error_estimate * self.tolerance / self.loosest
            error = max(own_error, *(relative(*own) for own in distances))
            if error <= self.tolerance:
                return self._promised(found, error), ""
            if error <= min(errors, default=math.inf):
                best = found
            errors.append(error)
            work += self._unknowns(len(basis.areas), basis.degree)
            room = min(self.most_unknowns, self.most_work - work) / self._unknowns(1, basis.degree)
            room /= self._cost_of_unknown(basis)
            room = min(room, self._steppable / self._unknowns(1, basis.degree))
            marks = Marks(target, found, [size for _, size in distances])
            is_small = work * self._cost_of_unknown(basis) < SMALL_WORK
            if has_stalled(errors, STALLED_STEPS) and not is_small:
                break
            if (demands := marks.affordable(error, self.tolerance, room)) is None:
                cause = "a finer mesh would take too long"
                break
            is_slow = len(errors) > 1 and errors[-2] < 2 * error < UNRESOLVED
            tolerance = basis.tolerance / (FALL if is_slow or own_error == error else 1)
            tolerance = min(tolerance, self.loosest * target.share_of_peak(found, distances))
            basis = self._refined(
                replace(basis, tolerance=max(tolerance, LEAST_TOLERANCE)), demands
            )
        error = min(errors)
        if self.is_first:  # all that is promised of tiny values is relative to the peak anywhere
            beside = [relative(*own) for own in target.distances(best, peak_share=1.0)]
            error = min(error, max(*beside, best.solutions[0].error_estimate))
        return self._promised(best, error), "" if error <= self.tolerance else _advice(cause, marks)

    def _sought(self, basis: Triangulation) -> Triangulation:
        """With a mesh that is about right, by solves of lower degrees, which cost little."""
        errors = list[float]()
        for _ in range(MOST_SEEKING):
            count, basis = len(basis.areas), self._foreseen(basis, LOWEST_DEGREE, errors)
            growth = len(basis.areas) / count
            if growth == 1 or (errors[-1] < UNRESOLVED and growth < LAST_GROWTH):
                break
        # The lowest degree misses thin layers beside a front. This costs a third of a full solve.
        is_worth = self.target.has_fronts and not self.equation.reactions
        if is_worth and basis.degree >= SOUGHT_TWICE_FROM:
            basis = self._foreseen(basis, basis.degree - 2, errors)
        return basis

    def _foreseen(self, basis: Triangulation, degree: int, errors: list[float]) -> Triangulation:
        """Refined as a solve of this lower degree says. Its error is added to the `errors`."""
        loose, aim = max(basis.tolerance, SEEKING_TOLERANCE), SEEKING_SHARE * self.tolerance
        found = self._solve(replace(basis, degree=degree, tolerance=loose), errors)
        gaps, sizes = zip(*self.target.distances(found), strict=True)
        errors.append(error := max(map(relative, gaps, sizes)))
        marks = Marks(self.target, found, sizes, basis.degree - degree)
        error *= marks.in_plane.max() / (Marks(self.target, found, sizes).in_plane.max() or 1)
        room = min(MOST_SOUGHT_UNKNOWNS, self._steppable) / self._unknowns(1, basis.degree)
        demands = marks.affordable(error, aim, room) if error > aim else None
        return self._refined(basis, demands) if demands else basis

    def _first_basis(self) -> Triangulation:
        equation, target, start = self.equation, self.target, self.start
        digits = -math.log10(self.loosest)
        spare = SPARE_DEGREES + (target.has_fronts or bool(equation.surrounded))
        degree = min(max(round(digits) + spare, LOWEST_DEGREE), HIGHEST_DEGREE)
        while (
            degree > 3 and self._unknowns(len(equation.mesher.mesh), degree) > MOST_FIRST_UNKNOWNS
        ):
            degree -= 1
        equation.resolve_data()
        depth, species = None, equation.analogue.first
        if equation.has_depth:
            depth = first_depth(species, target.first_bases[-1], degree, target.depth_margin)
        if start is not None:
            equation.mesher.refine(start.offsets, start.areas)
            equation.mesher.refine(*target.demands_at_readings())
            degree, depth = start.degree, start.depth
        equation.mesher.refine(*target.first_demands())
        is_slope = any(own and own.quantity != VALUE for own in target.readings)
        tolerance = max(self.loosest * (SLOPE_SHARE if is_slope else FIRST_SHARE), LEAST_TOLERANCE)
        return self._described(degree, depth, tolerance)

    def _described(self, degree: int, depth: Elements | None, tolerance: float) -> Triangulation:
        mesh = self.equation.mesher.mesh
        areas = 1.5 * mesh.areas  # between those of a triangle and of its parent
        return Triangulation(degree, mesh.centres, areas, depth, self.target.margin, tolerance)

    def _refined(self, basis: Triangulation, demands: Demands) -> Triangulation:
        self.equation.mesher.refine(demands.offsets, demands.areas)
        return self._described(basis.degree, demands.depth, basis.tolerance)

    def _cost_of_unknown(self, basis: Triangulation) -> float:
        if not self.equation.reactions:
            return 1.0
        depths = sum(basis.depth.degrees) if basis.depth else 1
        return max(COST_OF_DEPTHS * depths, 1) * (COST_OF_STEPS if self.equation.first.time else 1)

    def _unknowns(self, triangles: int, degree: int) -> int:
        return len(self.equation.problems) * triangles * mode_count(degree - 1)

    def _solve(self, basis: Triangulation, errors: Sequence[float]) -> Pass:
        status = f"error about {errors[-1]:.0e}, " if errors else ""
        self.progress.update(
            f"tol {self.tolerance:g}: {status}solving on {len(basis.areas)} triangles"
        )
        equation, before = self.equation, self.equation.seconds
        self._last = found = _solve(self.target, basis)
        if seconds := before - equation.seconds:
            growth = (max(equation.seconds, 0) / 2 / seconds) ** (1 / SECONDS_POWER)
            self._steppable = growth * self._unknowns(len(basis.areas), basis.degree)
        return found

    def _promised(self, found: Pass, error: float) -> list[Solved]:
        region, solutions = self.target.region, []
        for solved in found.solutions:
            peak = self.target.peak(solved.expansion)
            # With `measured`, no value is taken on trust: each reading is checked by the pair.
            promise = Promise(
                self.tolerance, peak, region.intervals, region.singular, region.intervals
            )
            solutions.append(replace(solved, error_estimate=error, promise=promise))
        return solutions


def _enough(reading: Reading | None, tolerance: float) -> float:
    return tolerance if reading is None else max(reading.tolerance, tolerance)


def _advice(cause: str, marks: Marks) -> str:
    return (
        f"{cause}, and the error comes most from near {marks.worst_place()}. If a coefficient or "
        "the data jump there, give a Gridded with steps, or Triangles whose sides follow the jump; "
        "if there is a thin layer, give `at` or a looser tol"
    )
