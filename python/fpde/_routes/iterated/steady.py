"""Steady equations: Newton from a linear solution, or else by a false time or a softened source."""

import math
from collections.abc import Sequence

import numpy as np

from ..._model import Axis, open_ends
from ..._util import Array
from ...linalg import UncheckedSums
from .breakdown import BreakdownError, NoConvergence
from .data import Seed, SpeciesData
from .equations import Slab
from .newton import Newton
from .species import Species

# The most steps of Newton: on the equations themselves, and in a step of false time.
MOST_STEPS, MOST_IN_FALSE_TIME = 25, 8
# Steps of false time are solved this roughly, and there are at most so many.
ROUGHLY, MOST_FALSE_STEPS = 1e-3, 120
# A step is lengthened by the first factor after a success, and shortened by the second otherwise.
LONGER, SHORTER = 3.0, 8.0
# The true equations are tried again after every so many steps that succeed.
TRY_EVERY = 4
# A solution that grows by this factor in false time is running away.
RUNAWAY = 1e12
# A coarse mesh may leave u below 0 by this share of its peak.
UNDERSHOOT = 0.05
# Softening begins at this share of u, and gives up when it must rise by less than this factor.
SOFTEST, LEAST_HARDENING, MOST_HARDENING = 1e-9, 1.1, 10.0
# Its steps are solved this well, since a steep sink makes a large error look small.
FIRMLY = 1e-8


def solve_steady(newton: Newton, goal: float) -> list[Array]:
    """Of several solutions, one that is not negative if the data are not."""
    every = [one.notes for one in newton.equations.species]
    mirrored = [notes for notes in every if notes.is_mirrored]
    for notes in mirrored:
        notes.lost_sign = False
    if every[0].needs_softening and (state := _hardened(newton, goal)):
        return state
    try:
        return _search(newton, goal)
    except BreakdownError:
        if newton.equations.is_linear or not mirrored:
            raise
    if not every[0].needs_softening and (state := _hardened(newton, goal)):
        every[0].needs_softening = True
        return state
    for notes in mirrored:
        notes.is_mirrored, notes.lost_sign = False, notes.is_mirrored
    return _search(newton, goal)


def _hardened(newton: Newton, goal: float) -> list[Array] | None:
    """By way of sources f(share u), as the share rises to 1: for sinks that switch on sharply."""
    loads, state = _first_guess(newton)
    every = [one.notes for one in newton.equations.species]
    slab = _slab(newton, loads, state, 0.0)
    reached, factor = SOFTEST / MOST_HARDENING, MOST_HARDENING
    try:
        while reached < 1 and factor > LEAST_HARDENING:
            share, newton.worst = min(reached * factor, 1.0), 0.0
            for notes in every:
                notes.softening = share
            try:
                state = newton.solve(slab, state, min(goal, FIRMLY), MOST_STEPS)
            except NoConvergence:
                factor = math.sqrt(share / reached)
            else:
                reached, factor = share, min(factor**1.5, MOST_HARDENING)
        return _sound(newton, state) if reached == 1 else None
    except NoConvergence:
        return None
    finally:
        for notes in every:
            notes.softening = 1.0


def _first_guess(newton: Newton) -> tuple[list[Array], list[Array]]:
    """The loads, and a state."""
    species = newton.equations.species
    loads, state = map(list, zip(*(SpeciesData(one).on(None) for one in species), strict=True))
    for one, u, load in zip(species, state, loads, strict=True):
        if one.notes.previous is not None:
            u[one.unknowns] = Seed(one).on(None)
        elif not newton.equations.is_linear:
            u[one.unknowns] = _typical_solution(one, u, load)
    return loads, state


def _slab(newton: Newton, loads: list[Array], state: list[Array], speed: float) -> Slab:
    """Backward Euler from `state`, with steps of 1 / speed in each species' own time."""
    rates = [speed * _own_rate(one) for one in newton.equations.species]
    pasts = [-rate * u for rate, u in zip(rates, state, strict=True)]
    return Slab(None, [np.full((1, 1), rate) for rate in rates], pasts, loads)


def _search(newton: Newton, goal: float) -> list[Array]:
    loads, state = _first_guess(newton)
    speed, successes, fault, first_size = 1.0, 0, "", 0.0
    for attempt in range(1 if newton.equations.is_linear else MOST_FALSE_STEPS):
        direct = attempt == 0 or successes == TRY_EVERY
        slab = _slab(newton, loads, state, 0.0 if direct else speed)
        try:
            if direct:
                successes = newton.worst = 0
                return _sound(newton, newton.solve(slab, state, goal, MOST_STEPS))
            state = _sound(newton, newton.solve(slab, state, ROUGHLY, MOST_IN_FALSE_TIME))
        except NoConvergence as error:
            fault, speed = str(error), speed * (1 if direct else SHORTER)
        else:
            speed, successes, size = speed / LONGER, successes + 1, _size(state)
            first_size = first_size or size
            if size > RUNAWAY * first_size:
                break
        if speed > RUNAWAY:
            break
    if newton.equations.is_linear:
        raise BreakdownError(
            "the steady problem is singular, or nearly so: the iteration on its varying "
            "coefficients does not converge. Hold one end with Dirichlet, or check that the "
            "reaction cancels no mode"
        )
    raise BreakdownError(
        "Newton's method found no steady solution, and perhaps there is none: "
        + (fault or "give the problem a Time, to see whether u settles or blows up")
    )


def _sound(newton: Newton, state: list[Array]) -> list[Array]:
    """Refuses a state that swings about 0 where a source grows: no flow would settle on it."""
    for s, (one, u) in enumerate(zip(newton.equations.species, state, strict=True)):
        slope = newton.preconditioner.linearised.sources.get((s, s))
        if one.notes.is_mirrored and slope is not None:
            values = newton.equations.on_grid(s, u)
            if np.any((values < -UNDERSHOOT * np.abs(values).max()) & (slope < 0)):
                raise NoConvergence
    return state


def _size(state: Sequence[Array]) -> float:
    return max(float(np.abs(u).max()) for u in state)


def _own_rate(one: Species) -> float:
    """About the rate of its slowest mode."""
    scales = one.workspace.scales
    pairs = zip(scales.terms, scales.lengths, strict=True)
    moving = sum(term.magnitude(1 / length) for terms, length in pairs for term in terms)
    return float(moving + abs(scales.reaction)) or 1.0


def _typical_solution(one: Species, lifted: Array, load: Array) -> Array:
    """With typical coefficients, no nonlinear source, and some decay if nothing fixes the level."""
    axes = [axis for axis in one.workspace.domains if isinstance(axis, Axis)]
    fixed = any(
        end.fixes_level and not far
        for axis in axes
        for end, far in zip(axis.boundary, open_ends(axis), strict=True)
    )
    decay = max(one.workspace.scales.reaction, 0.0) or (0.0 if fixed else _own_rate(one))
    pencils = [(grid.axis.stiffness, grid.axis.mass) for grid in one.grids]
    residual = load - one.kronecker_sum(lifted, [grid.stiffness for grid in one.grids])
    try:
        found = UncheckedSums(pencils, one.threads).inverse(np.full((1, 1), decay))(residual)
    except np.linalg.LinAlgError:  # only the nonlinear terms act on some mode
        return np.zeros_like(residual)
    return found if np.isfinite(found).all() else np.zeros_like(found)
