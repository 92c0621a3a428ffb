"""One time element after another, with the past kept at constant cost."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._discrete import (
    Dense,
    Loads,
    Serial,
    Solved,
    Species,
    active_lifts,
    add_faces,
    add_lifted,
    expansion_of,
    has_stand_ins,
)
from .._model import Time, data_of, singular_advice, time_symbol
from .._util import warn, whole
from ..bases import Basis, DiscreteAxis, Elements, MarchedAxis, TimeOperator
from ..linalg import Correction, MarchedSum, Modes
from .base import Cost, Declined, Goal
from .in_turn import InTurn
from .whole import FACTORISING, MATRICES, MULTIPLYING, PASSING

# A slab of elements has about this many unknowns, so that its transforms stay in the cache;
SLAB_ENTRIES = 1 << 17
# but at least one element, which has about so many polynomials.
TYPICAL_COUNT = 12
# From this many time unknowns on, an axis is long: too long for the whole tensor to stand in.
LONG_AXIS = 500
# Seconds for each n^3 of the Hessenberg form of a lone space axis.
REDUCING = 5e-10
# A banded march takes so many seconds for each time unknown,
BANDED_CALL = 2e-5
# so many for each entry of the solution,
BANDED_ENTRY = 1.5e-7
# and so many for each entry of a matrix in space, since those are assembled and tabulated whole.
ASSEMBLING = 2e-8
# That also limits the unknowns in space.
LONGEST_BANDED = 6000
# A march holds this many slabs,
SLABS = 8
# and so many bytes for each time unknown in its rule and functions.
BYTES_A_TIME_UNKNOWN = 600
# Refinement of a march leaves a smaller backward error than this.
WORST_BACKWARD_ERROR = 1e-10


class _PastCost(NamedTuple):
    seconds: float  # for each time unknown
    rows: int  # of a matrix that would cost as much to apply along time
    states: int  # for each unknown in space


# The past of d/dt or of exchange is a few numbers. One thread keeps a past, so rows count twice.
LOCAL = _PastCost(1e-6, 16, 4)
# Other powers of d/dt are sums of real exponentials,
POWER = _PastCost(2e-6, 130, 150)
# and other symbols of complex ones.
SYMBOL = _PastCost(1e-5, 440, 700)


class Marching(InTurn):
    def species_cost(self, species: Species, bases: Sequence[Basis]) -> Cost | None:
        time = species.domains[0]
        if not (isinstance(time, Time) and bases[0].has_elements):
            return None
        if has_stand_ins(species.problem):
            return None
        length, *sizes = species.sizes(bases)
        # On a short axis, MPI spreads the tensor, and users' bases give the same bits as a Solver.
        # And the whole tensor is quicker there than two marches.
        is_free = isinstance(species.backend, Serial) and isinstance(bases[0], Elements)
        if length < LONG_AXIS and (_amplifies_rounding(species) or not is_free):
            return None
        past, columns = _past_cost(time), math.prod(sizes)
        banded = _banded_seconds(species, length, columns)
        seconds = min(_dense_seconds(length, sizes), banded)
        seconds += length * columns * MULTIPLYING * past.rows * (len(sizes) > 1 or past is SYMBOL)
        if length >= LONG_AXIS:  # on a short one, assembling its matrices would take as long
            seconds += length * past.seconds
        seconds *= 1 + _amplifies_rounding(species)  # for the correction
        slab = min(max(SLAB_ENTRIES, TYPICAL_COUNT * columns), length * columns)
        entries = (length + past.states) * columns + SLABS * slab
        entries += MATRICES * sum(n * n for n in sizes)
        cost = Cost(seconds, 8 * entries + BYTES_A_TIME_UNKNOWN * length)
        return cost._replace(longest_axis=LONGEST_BANDED) if banded < math.inf else cost

    def solve_species(self, species: Species, bases: Sequence[Basis], goal: Goal) -> Solved:
        """A short axis that fails is left to the whole tensor, whose eigenvalues tell more."""
        time = time_axis(species, bases[0])
        try:
            solved, is_sound = _march(species, bases, time, goal)
        except (np.linalg.LinAlgError, OverflowError) as error:
            if time.size >= LONG_AXIS:
                raise
            raise Declined(str(error)) from None
        if not is_sound and time.size < LONG_AXIS:
            raise Declined("marching in time could not solve its steps to rounding")
        if not solved.backward_error < WORST_BACKWARD_ERROR:
            warn(
                "marching in time could not solve its steps to rounding (backward error "
                f"{solved.backward_error:.0e}): they are nearly singular, or u is below "
                "1e-250 and needs other units; "
                + singular_advice(species.problem, species.scales.reaction)
            )
        return solved


def _amplifies_rounding(species: Species) -> bool:
    """Waves and growth do, so that a second march must always correct the first."""
    time = species.domains[0]
    return (isinstance(time, Time) and time.order > 1) or species.scales.reaction < 0


def _dense_seconds(length: int, sizes: Sequence[int]) -> float:
    factorising = REDUCING if len(sizes) == 1 else FACTORISING
    each = PASSING + MULTIPLYING * sum(sizes)
    return factorising * sum(float(n) ** 3 for n in sizes) + length * math.prod(sizes) * each


def _banded_seconds(species: Species, length: int, size: int) -> float:
    """Infinite unless there is one classical axis, whose steps need no pivoting."""
    terms, *others = species.scales.terms or [None]
    if terms is None or others or terms.is_fractional or _amplifies_rounding(species):
        return math.inf
    return length * (BANDED_CALL + BANDED_ENTRY * size) + ASSEMBLING * size**2


def _past_cost(time: Time) -> _PastCost:
    order = time.order
    kernels = [term.integrated(order)[1] for term in time.terms if not term.exponential(order)]
    if order == 1 and not any(kernels):
        return LOCAL
    return SYMBOL if any(callable(term.integrated(order)[1]) for term in time.terms) else POWER


def _march(
    species: Species, bases: Sequence[Basis], time: MarchedAxis, goal: Goal
) -> tuple[Solved, bool]:
    """The solution, and whether its steps were solved to rounding."""
    problem, backend = species.problem, Serial(species.backend.threads)
    space = [species.axis(j, bases[j]) for j in range(1, len(bases))]
    axes: list[Any] = [time, *space]
    loads = Loads(axes, backend.project, backend.threads, species.curves(bases))
    faces = loads.faces(data_of(problem))
    lifts = active_lifts(list(faces.values()), len(axes), True)
    values = np.zeros([axis.size + len(own) for axis, own in zip(axes, lifts, strict=True)])
    sizes, start = [axis.size for axis in space], faces.get((0, 0))
    load = loads.in_slabs(problem.source, [data for data in faces.values() if data is not start])
    arguments = time.operator.start, _modes(species, bases, time, space), backend.threads
    system = MarchedSum(*arguments)
    correction = Correction(*arguments) if _amplifies_rounding(species) else None
    for rows, elements in time.slabs(SLAB_ENTRIES // math.prod(sizes)):
        block, rest = (rows, *whole(sizes)), load(rows)
        total = rest.copy() if correction else rest
        add_faces(total, [start] if start else [], block)
        try:
            values[block] = u = system.advance(elements, total)
            if correction:
                held = np.multiply.outer(time.one[rows], start.projected) if start else 0.0
                values[block] += correction.of(u, elements, rest, held)
        except np.linalg.LinAlgError:
            raise np.linalg.LinAlgError(
                f"the system is singular at t = {time.mesh.edges[system.done]:.6g}: "
                + singular_advice(problem, species.scales.reaction)
            ) from None
        except OverflowError as error:
            raise OverflowError(
                f"the solution overflows by t = {time.mesh.edges[error.args[0] + 1]:.6g}: "
                "shorten the time span, or use smaller data"
            ) from None
        goal.report(rows.stop / time.size)
    for data in faces.values():
        if data.face.lift is not None:
            add_lifted(values, whole(values.shape), data, axes, lifts, True, alone=True)
    expansion = expansion_of(problem, axes, lifts, Dense(values, backend.threads))
    is_sound = (correction or system).settled and system.backward_error < WORST_BACKWARD_ERROR
    return Solved(expansion, tuple(bases), system.backward_error), is_sound


def time_axis(species: Species, basis: Basis) -> MarchedAxis:
    time, places = species.domains[0], species.places[0]

    def operator(*arguments: Any) -> TimeOperator:
        return species.cache.get("time operator", 0, arguments, partial(TimeOperator, *arguments))

    def make() -> MarchedAxis:
        assert isinstance(time, Time)
        return MarchedAxis(time, basis.elements(time, places).mesh(time, places), operator)

    return species.cache.get("marched axis", 0, (basis, time, places), make)


def _modes(
    species: Species, bases: Sequence[Basis], time: MarchedAxis, space: Sequence[DiscreteAxis]
) -> Modes:
    pencils, shift = [(axis.stiffness, axis.mass) for axis in space], species.split.shift
    if len(space) == 1:
        size = space[0].size
        is_quicker = _banded_seconds(species, time.size, size) < _dense_seconds(time.size, [size])
        if is_quicker and (sparse := space[0].sparse_pencil):
            # In the order in which the functions end, each couples only with a few before it.
            is_used = space[0].functions.combination[::-1, :size] != 0
            return Modes.banded(sparse, shift, np.argsort(-is_used.argmax(axis=0), kind="stable"))
        offset = float(abs(time_symbol(time.time, np.complex128(0.5 / time.time.end))))
        offset -= min(species.scales.reaction, 0)  # which growth could otherwise make singular
        key = bases[1], species.domains[1], species.places[1], shift, offset
        with suppress(np.linalg.LinAlgError):
            return species.cache.get(
                "modes", 1, key, partial(Modes.hessenberg, pencils[0], shift, offset)
            )
    return Modes.triangular(
        pencils, [species.factor(j, bases[j]) for j in range(1, len(bases))], shift
    )
