"""Steady equations: Newton from a linear solution, or else by a false time or a softened source.

Of several solutions, a stable one is sought, and one that is not negative if the data are not.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from ..._discrete import Species
from ..._model import Axis, open_ends
from ..._util import Array
from .breakdown import BreakdownError, NoConvergence
from .direct import Shifts
from .equations import Equations, TimeTerm
from .narrow import crosses_pole
from .newton import Newton, Work, sizes_of

# The most Jacobians: on the equations themselves, and in a step of false time.
MOST_ROUNDS, MOST_IN_FALSE_TIME = 25, 5
# Steps of false time are solved this well, and there are at most so many.
ROUGHLY, MOST_FALSE_STEPS = 1e-6, 150
# A step is lengthened by at most the first factor, and shortened by the second if it fails.
LONGER, SHORTER = 3.0, 8.0
# The true equations are tried after every so many steps in which u slows down.
TRY_EVERY = 5
# A solution that grows by this factor in false time is running away.
RUNAWAY = 1e10
# To see whether a state is stable, it is disturbed by this share of its size.
DISTURBANCE = 1e-2
# A species under this share of the largest that it has been is 0, if that solves its equation.
VANISHED = 1e-6
# A coarse mesh may leave u below 0 by this share of its peak.
UNDERSHOOT = 0.05
# Softening begins at this share of u,
SOFTEST = 1e-9
# and rises by factors between these. It gives up when the least fails.
LEAST_HARDENING, MOST_HARDENING = 1.1, 10.0
# Its steps are solved this well, since a steep sink makes a large error look small.
FIRMLY = 1e-8


class Steady:
    """`levels` are the sizes of the species' data, at which coefficients are first taken."""

    def __init__(self, equations: Equations, goal: float, levels: list[float]) -> None:
        self.equations, self._goal, self._levels = equations, goal, levels
        self.newton = Newton(equations, Work())
        self._rates = np.array([own_rate(species) for species in equations.equation.species])
        self._zeros = np.zeros((len(levels), 1, *equations.grid.shape))
        self._largest_each = np.zeros(len(levels))  # of the states that were passed
        self._fault, self._largest = "", math.inf
        self.fixes_level = [_fixes_level(species) for species in equations.equation.species]

    def solve(self, seed: Array | None) -> Array:
        if self.equations.is_linear:
            return self._linear(self._zeros if seed is None else seed)
        first = self._first_guess()
        self._largest = RUNAWAY * (np.abs(first).max() or max(map(abs, self._levels)))
        if seed is not None:
            with suppress(NoConvergence):
                return self._settled(seed)
        found = self._search(first)
        if found is None and any(own.is_positive for own in self.equations.bounds):
            for own in self.equations.bounds:
                own.is_positive = False
            found = self._search(first)
        if found is None:
            raise BreakdownError(
                "Newton's method found no steady solution, and perhaps there is none: "
                + (self._fault or "give the problem a Time, to see whether u settles or blows up")
            )
        return self._stable(self._clear_of_poles(found))

    def _clear_of_poles(self, u: Array) -> Array:
        """A first guess that lacks the sources can lie beyond a pole. The data's level does not."""
        equations = self.equations
        if any(own.is_positive for own in equations.bounds) or not crosses_pole(equations, u[:, 0]):
            return u
        level = self._zeros + equations.grid.along(-u.ndim, np.array(self._levels))
        for search in (self._search, partial(self._relaxed, rates=self._rates)):
            if (found := search(level)) is not None and not crosses_pole(equations, found[:, 0]):
                return found
        return self._settled(u)

    def _linear(self, guess: Array) -> Array:
        try:
            return self._settled(guess)
        except NoConvergence:
            raise BreakdownError(
                "the steady problem is singular, or nearly so: the iteration on its varying "
                "coefficients does not converge. Hold one end with Dirichlet, or check that the "
                "reaction cancels no mode"
            ) from None

    def _step(self, u: Array, rates: Array, goal: float, rounds: int) -> Array:
        """Backward Euler from u, with a step of 1 / rate for each species."""
        equations = self.equations
        before = equations.grid.spread(u[:, 0])
        equations.enter(None, list(map(TimeTerm, rates[:, None, None], before)))
        shifts = Shifts(rates[:, None], np.ones((1, 1)), np.ones((1, 1)))
        self._largest_each = np.maximum(self._largest_each, np.abs(u).reshape(len(u), -1).max(1))
        scale = partial(sizes_of, least=VANISHED * self._largest_each)
        try:
            found = self.newton.solve(equations.unknowns(u), shifts, scale, goal, rounds)
        except NoConvergence as error:
            self._fault = str(error) or self._fault
            raise
        if np.abs(found).max() > self._largest:
            raise NoConvergence
        return found

    def _settled(self, guess: Array, goal: float = math.inf) -> Array:
        """It refuses a state that swings about 0 where a source grows: no flow settles on that."""
        self.newton.error = 0.0
        u = self._step(guess, 0 * self._rates, min(goal, self._goal), MOST_ROUNDS)
        for k, bounds in enumerate(self.equations.bounds):
            if 0 < np.abs(u[k]).max() < VANISHED * self._largest_each[k]:
                without = u * self.equations.grid.along(-u.ndim, np.arange(len(u)) != k)
                u = u if self.equations.residual(without)[k].any() else without
            rates = self.equations.growth(self.newton.jacobian, k) if bounds.is_positive else None
            if rates is not None and np.any(
                (u[k] < -UNDERSHOOT * np.abs(u[k]).max()) & (rates > 0)
            ):
                raise NoConvergence
        return u

    def _first_guess(self) -> Array:
        """With no source that depends on u, and some decay if nothing else fixes the level."""
        decays = np.where(self.fixes_level, 0.0, self._rates)
        self.equations.levels = self._levels
        try:
            return self._step(self._zeros, decays, ROUGHLY, MOST_ROUNDS)
        except NoConvergence:  # only the nonlinear terms act on some mode
            return self.equations.unknowns(self._zeros)
        finally:
            self.equations.levels = None

    def _search(self, first: Array) -> Array | None:
        with suppress(NoConvergence):
            return self._settled(first)
        is_positive = any(own.is_positive for own in self.equations.bounds)
        found = self._hardened(first) if is_positive and self.equations.has_sources else None
        return self._relaxed(first, self._rates) if found is None else found

    def _relaxed(self, u: Array, rates: Array) -> Array | None:
        """Where u comes to rest in a false time, whose steps are short enough to follow growth."""
        speed, slowing, last = 1.0, 0, None
        for _ in range(MOST_FALSE_STEPS):
            try:
                new = self._step(u, speed * rates, ROUGHLY, MOST_IN_FALSE_TIME)
            except NoConvergence:
                new = None
            if new is None:
                if (speed := speed * SHORTER) > RUNAWAY:
                    break
                continue
            velocity, sizes = (new - u) * speed, sizes_of(new, np.zeros(len(u)))
            gain = 0.0  # of a mode that grows at some rate: 1 / (1 - rate * step)
            if last is not None and last.any():
                before = last / sizes
                gain = float(np.vdot(velocity / sizes, before) / np.vdot(before, before))
            if gain < -1 or gain > 4:
                speed *= LONGER
                continue
            u, last, slowing = new, velocity, slowing + 1 if gain < 1 else 0
            speed /= LONGER if gain <= 1 else min(LONGER, gain / (2 * (gain - 1)))
            if slowing == TRY_EVERY:
                slowing = 0
                with suppress(NoConvergence):
                    return self._settled(u)
        return None

    def _stable(self, u: Array) -> Array:
        """u, or if a disturbance of it grows, the state at which that ends, if there is one."""
        equations, jacobian = self.equations, self.newton.jacobian
        # Gershgorin's bound on how fast the sources make anything grow.
        gains = [np.zeros(())] * len(u)
        for (row, column), decay in jacobian.decay.items():
            gains[row] = gains[row] + (-decay if row == column else np.abs(decay))
        fastest = max(float(np.max(gain)) for gain in gains)
        if fastest <= 0:
            return u
        sizes = sizes_of(u, np.abs(self._levels) * ~u.reshape(len(u), -1).any(axis=1))
        # Unequal for the species, so that it is no symmetry of theirs.
        shares = DISTURBANCE * equations.grid.along(-u.ndim, np.geomspace(1, 0.6, len(u)))
        self._largest = max(self._largest, RUNAWAY * sizes.max())
        for sign in (1, -1):
            found = self._relaxed(u + sign * shares * sizes, np.full(len(u), 2 * fastest))
            if found is not None:
                return found
        return self._settled(u)

    def _hardened(self, u: Array) -> Array | None:
        """By way of sources f(share u), as the share rises to 1, for sinks that switch sharply."""
        reached, factor = SOFTEST / MOST_HARDENING, MOST_HARDENING
        while reached < 1 and factor > LEAST_HARDENING:
            self.equations.softening = share = min(reached * factor, 1.0)
            try:
                u = self._settled(u, FIRMLY)
            except NoConvergence:
                factor = math.sqrt(share / reached)
            else:
                reached, factor = share, min(factor**1.5, MOST_HARDENING)
        self.equations.softening = 1.0
        return u if reached == 1 else None


def own_rate(species: Species) -> float:
    """About the rate of its slowest mode."""
    scales = species.scales
    pairs = zip(scales.terms, scales.lengths, strict=True)
    moving = sum(term.magnitude(1 / length) for terms, length in pairs for term in terms)
    return float(moving + abs(scales.reaction)) or 1.0


def _fixes_level(species: Species) -> bool:
    axes = [axis for axis in species.domains if isinstance(axis, Axis)]
    return species.scales.reaction > 0 or any(
        end.fixes_level and not far
        for axis in axes
        for end, far in zip(axis.boundary, open_ends(axis), strict=True)
    )
