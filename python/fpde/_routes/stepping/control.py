"""The errors of a step, in time and on each element, over what is allowed."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._core import peaks, relative_peaks
from ..._model import Time, time_symbol
from ..._util import Array
from .equations import Equations
from .growth import envelope, folds
from .memory import is_plain, stages
from .meshes import Meshes, left_out
from .narrow import Window, skips
from .newton import Newton, sizes_of
from .ring import Ring
from .state import State, Step, along_stages

# The shares of the tolerance for a step's error,
STEP_SHARE = 0.5
# for an element's on a line, and in a box, where a finer mesh costs more than another check,
ELEMENT_SHARE, BOX_SHARE = 0.25, 0.6
# and for the iteration's.
ITERATION_SHARE = 0.005
# It is this much less for a flux, since its error shows as roughness in the smallest elements.
FLUX_SHARE = 1e-3
# Terms that are not local make the ends singular. Refinement judges those, and the rest with them.
NONLOCAL_SHARE = 30.0
# In the margin after a jump, errors that last are at most so many times the tolerance,
MOST_LOOSENING = 100.0
# and none is above this share of the peak.
LARGEST_ERROR = 0.05
# Under dispersion alone, a step's error fades at least like this power of its share of the time.
SPREADING_POWER = 3
# So does an element's, if a flow carries u at most so many of its widths in the margin.
MOST_DRIFT = 2.0
# A panel of the data under this share of that margin shows them to be singular.
CROWDED = 1e-6
# A kink counts as if it had acted for this share of the time before the first stage.
KINK_SHARE = 0.3
# For each of its stages, a step follows so many e-folds of growth.
MOST_GROWTH = 0.5
# A species that grows again from this share of its peak needs errors that are small beside itself.
FALLEN = 1e-2
# The least share of its peak that a species' errors are relative to,
LEAST_SHARE = 1e-90
# unless the solves mix rounding errors of this size between distant nodes.
MIXED_ROUNDING = 1e-14
# If the residual is local, they mix only those of the last correction, which can be this small.
LAST_CORRECTION = 1e-10
# What the modes left out may add up to, over the last one kept: in a first pass, and in a check.
# At a kink, a check then halves the spacing, where its tolerance alone would quarter it.
FIRST_TAIL, LATER_TAIL = 3.5, 1.0


def iteration_goal(tolerance: float, reads_flux: bool) -> float:
    return ITERATION_SHARE * tolerance * (FLUX_SHARE if reads_flux else 1.0)


def _spread(loosening: float) -> float:
    """That power takes hold only once the time has about doubled."""
    return max(loosening / 2.5, 1.0) ** SPREADING_POWER


class Regrowth(Exception):
    """A species, by its index, grows again after errors were allowed that dwarf it."""


class Control:
    """`margin` is the time after a jump from which the tolerance holds.

    Attributes:
        origin: the time of the last jump in the data.
        peaks: each species' largest size so far.
        shares: of its size, that a species' errors at each node are relative to.
        regrowing: the species whose errors are relative to their present size instead.
        windows: ranges of u that neither a step nor an element may pass over.
    """

    def __init__(self, times: Sequence[Time], tolerance: float, margin: float, is_check: bool):
        self._times, self.tolerance, self.margin = times, tolerance, margin
        self._tail = LATER_TAIL if is_check else FIRST_TAIL
        self.regrowing: list[int] = []
        self.windows: list[Window] = []
        self.restart()

    def restart(self) -> None:
        self.origin, self.peaks = 0.0, np.zeros(len(self._times))
        self.shares: Array | float = 1.0

    def note_peaks(self, step: Step) -> None:
        sizes = peaks(step.u)
        if self.regrowing:
            sizes[self.regrowing] *= LEAST_SHARE
        self.peaks = np.maximum(self.peaks, sizes)

    def scale(self, x: Array) -> Array:
        """What the iteration's errors are relative to."""
        return sizes_of(x, self.peaks) * self.shares

    def loosening(self, step: Step) -> float:
        """Just after a jump, errors fade before the tolerance begins to hold."""
        return max(self.margin / step.upper, 1.0)

    @property
    def first_power(self) -> float:
        """That of a step's length with which its error falls, if it starts at a singular point."""
        return SPREADING_POWER if self._only_spreads else 2

    def look_at(self, step: Step, newton: Newton) -> None:
        """Find what this step's errors are relative to, before any of them is asked for."""
        equations, sizes = newton.equations, sizes_of(step.u, self.peaks)
        least = MIXED_ROUNDING / (ITERATION_SHARE * self.tolerance)
        if equations.is_local and not any(isinstance(own, Ring) for own in equations.grid.lines):
            least = LEAST_SHARE if newton.is_direct else LAST_CORRECTION * least
        self._rates = [equations.growth(newton.jacobian, k) for k in range(len(sizes))]
        # Below order 1, the memory of the start undoes a shift.
        keeps_shifts = any(time.varies or time.order >= 1 for time in self._times)
        shares, self._steepens = None, equations.steepens and keeps_shifts
        self._only_spreads = equations.is_static and all(
            is_plain(time) and not any(own.advection.size for own in terms.species.scales.terms)
            for time, terms in zip(self._times, equations.terms, strict=True)
        )
        for k, (terms, rates) in enumerate(zip(equations.terms, self._rates, strict=True)):
            if (
                rates is None
                or (growth := folds(self._times[k], rates, self.origin + step.lower)) is None
            ):
                continue
            own = np.abs(step.u[k]).max(axis=0)
            if 0 < own.max() < FALLEN * self.peaks[k] and k not in self.regrowing:
                raise Regrowth(k)
            if own.any():
                bound = envelope(terms.species, terms.grid, own, float(rates.max())) / sizes[k]
                shares = np.ones((len(sizes), 1, *own.shape)) if shares is None else shares
                needed = np.maximum(bound, np.exp(-growth))
                shares[k] = np.minimum(np.maximum(needed, least), 1)
                smallest = float(needed.min()) * self.tolerance
                newton.work.wants_elements |= smallest < MIXED_ROUNDING
                newton.work.wants_direct |= smallest < LAST_CORRECTION * MIXED_ROUNDING
        self.shares = 1.0 if shares is None else shares
        # What grows is the error at the steps' and the elements' ends, about the square of theirs.
        self._scales = sizes * np.minimum(self.shares * max(0.1 / math.sqrt(self.tolerance), 1), 1)

    def in_time(self, step: Step, state: State, meshes: Meshes, stop: float) -> tuple[float, float]:
        """The step's error, and what it would be with two stages fewer."""
        own, allowed = stages(step.count), STEP_SHARE * self.tolerance
        # The last four modes, and then u's slope and its jump at the start.
        parts = along_stages(own.for_errors, step.u - state.u[:, None])
        # A term that switches before the first stage shows only as a kink at the start.
        parts[:, 4] = 0 if state.slope is None else parts[:, 4] - step.width * state.slope
        for k, is_lasting in enumerate(state.reach_order_one()):
            # Below order 1, even what a step leaves at its end fades.
            parts[k, 5] *= meshes.is_measured & is_lasting
        sizes = relative_peaks(parts, self._scales).T
        if step.count < 5:  # the first of those modes is the mean: continue the next two instead
            sizes[0] = sizes[1] ** 2 / np.maximum(sizes[2], 1e-3 * sizes[1] + 1e-300)
        errors = np.maximum(left_out(sizes, self._tail), KINK_SHARE * own.shares[0] * sizes[4])
        fading, lasting = self._loosenings(step, stop)
        error, with_fewer = 0.0, sizes[1].max() / (2 * fading)
        for k, (within, jump) in enumerate(zip(errors.tolist(), sizes[5].tolist(), strict=True)):
            # A species that only now appears will be that much larger by the end of the margin.
            if state.last is None and not state.u[k].any() and lasting > 1:
                error = max(error, within / max(self.loosening(step), fading))
            else:
                error = max(error, within / fading, jump / lasting)
        return float(error / allowed), float(with_fewer / allowed)

    def _loosenings(self, step: Step, stop: float) -> tuple[float, float]:
        """Of errors within the step, and of its jump outside the margins, which is thrice those."""
        loosening, most = self.loosening(step), MOST_LOOSENING
        if self._only_spreads:
            fading, most = _spread(loosening), math.inf
        else:
            # Where u moves itself, an error shifts it by a share of its width, about sqrt(t).
            fading = math.sqrt(loosening) if self._steepens else loosening
            fading = min(fading, self._most_loosening(STEP_SHARE))
        # Data whose panels crowd toward a jump are singular, and all errors in their integral last.
        is_singular = stop < CROWDED * self.margin
        return fading, 1.0 if is_singular else 3 * min(fading, most)

    def _most_loosening(self, share: float) -> float:
        return max(LARGEST_ERROR / (share * self.tolerance), 1.0)

    def shift_loosening(self, upper: float, share: float = 1.0) -> float:
        """Of an error before this time that shifts u by a share of its width, about sqrt(t)."""
        return min(math.sqrt(max(self.margin / upper, 1.0)), self._most_loosening(share))

    def is_blind(self, step: Step, state: State, newton: Newton) -> bool:
        """Whether the step passes over a window, or is too long to follow what grows.

        Such a step damps even that, and can rest on an unstable state.
        """
        if self.windows and skips(self.windows, np.hstack([state.u[:, None], step.u]), 1).any():
            return True
        equations = newton.equations
        for k, (time, rates) in enumerate(zip(self._times, self._rates, strict=True)):
            if rates is None:
                continue
            most = abs(time_symbol(time, np.complex128(MOST_GROWTH * step.count / step.width)))
            if rates.max() > most:
                change = (step.u[k, -1] - state.u[k]) * ~equations.is_held[k]
                # Transport only slows it, and costs far more to apply.
                squares = change**2 * equations.grid.node_weights
                if np.vdot(rates, squares) <= most * squares.sum():
                    continue
                if equations.growth_of(step.x, k, change, newton.jacobian) > most:
                    return True
        return False

    def _hardly_drifts(self, equations: Equations) -> bool:
        """Whether linear terms spread u about as far as they carry it, within the margin."""
        if not (equations.is_linear and all(map(is_plain, self._times))):
            return False
        for own in (axis for terms in equations.terms for axis in terms.species.scales.terms):
            if not (spread := self.margin * own.dispersion.magnitude(1.0)):
                return False
            wavenumber = spread ** (-1 / own.dispersion.order)
            if self.margin * own.advection.magnitude(wavenumber) > MOST_DRIFT:
                return False
        return True

    def in_space(
        self, step: Step, state: State, meshes: Meshes, equations: Equations
    ) -> list[Array]:
        """For each axis, its elements' errors."""
        grid, share = meshes.grid, ELEMENT_SHARE if len(meshes.axes) == 1 else BOX_SHARE
        share = share if equations.is_local else NONLOCAL_SHARE
        allowed = share * self.tolerance * self._scales
        allowed = allowed if allowed[0].size == 1 else grid.spread(allowed)
        loosening = self.loosening(step)
        loosening = loosening if equations.is_linear else min(loosening, MOST_LOOSENING)
        if self._only_spreads or (loosening > 1 and self._hardly_drifts(equations)):
            loosening = _spread(loosening)
        if equations.thickens and not equations.steepens:
            loosening = max(loosening, self.shift_loosening(step.upper, share))
        u = grid.spread(step.u.take([step.count // 2, -1], 1))
        found = [meshes.errors(u, allowed * loosening, self._tail, equations.moves_itself)]
        if state.given is not None:
            found.append(meshes.errors(state.given[:, None], allowed, self._tail, False))
        if self.windows:
            found.append(meshes.skipping(self.windows, u))
        return [reduce(np.maximum, own) for own in zip(*found, strict=True)]
