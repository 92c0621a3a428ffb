"""The equations of all species at the stages of one step: their residual, and its derivative."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._discrete import Equation
from ..._model import Nonlinear, Share, items_of
from ..._util import Array
from .functions import TINY, Bounds, Pointwise
from .grid import Grid
from .terms import Terms
from .transport import Linearised, stage_mean

# The Jacobian is at most so many times as steep as the equations of the least steep stage.
MOST_DAMPING = 4.0


class TimeTerm(NamedTuple):
    """At a step's stages, Phi(stored) = matrix @ (stored - before) + past.

    If the memory varies in space, each point has its own of the `matrices`, and its own `symbols`
    at the shifts of d/dt. They are roughly `sizes` times those of `matrix`.
    """

    matrix: Array
    before: Array
    past: Array | None = None
    impulse: Array | None = None  # a load that comes with the step
    matrices: Array | None = None
    symbols: Any = None
    sizes: Any = None

    def rate(self, stored: Array) -> Array:
        change = (stored - self.before).reshape(len(self.matrix), -1)
        if self.matrices is None:
            rate = (self.matrix @ change).reshape(stored.shape)
        else:
            rate = np.einsum("ijp,jp->ip", self.matrices, change).reshape(stored.shape)
        if self.past is not None:
            rate += self.past
        return rate


class Jacobian(NamedTuple):
    """The derivative by u, at the points and as a mean over the stages.

    Attributes:
        transports: for each species and axis.
        decay: by (species, species): the reaction, less the slopes of the sources.
        storage: for each species, what multiplies its time term's matrix.
    """

    transports: list[list[Linearised]]
    decay: dict[tuple[int, int], Array]
    storage: list[Array]


class Equations:
    """The unknowns have the axes (species, stages, nodes...). They are u, or the amounts stored.

    Attributes:
        thickens, steepens: whether a dispersion depends on u; and a velocity or what is stored.
        moves_itself: whether either does, so that what happens in a margin lasts.
        is_lagged: whether the Jacobian holds each dispersion fixed, as Picard's iteration does.
        levels: if given, coefficients see these for each species' u, and no source depends on u.
        softening: sources see u times this.
    """

    def __init__(
        self, equation: Equation, grid: Grid, bounds: Sequence[Bounds], terms: Sequence[Terms] = ()
    ) -> None:
        self.equation, self.grid, self.bounds = equation, grid, bounds
        pairs = list(zip(equation.species, bounds, strict=True))
        self.terms = list(terms) or [Terms(species, grid, own) for species, own in pairs]
        self._sources: list[tuple[Sequence[int], Pointwise]] = [
            ([k], own.function("source", item.function, "source"))
            for k, (species, own) in enumerate(pairs)
            for item in items_of(species.problem.source)
            if isinstance(item, Nonlinear) and not isinstance(item.function, Share)
        ]
        if equation.coupling is not None:
            self._sources.append(
                (range(len(pairs)), Pointwise(equation.coupling, bounds, "source"))
            )
        self.has_sources = bool(self._sources)
        self.is_linear = not self._sources and not any(own.is_nonlinear for own in self.terms)
        self.is_static = self.is_linear and all(own.is_static for own in self.terms)
        transports = [transport for own in self.terms for transport in own.transports]
        self.thickens = any(own.thickens for own in transports)
        self.steepens = any(own.steepens for own in transports)
        self.steepens |= any(own.sorption for own in self.terms)
        self.moves_itself = self.thickens or self.steepens
        self.is_steady = equation.first.problem.time is None
        self.is_local = all(own.is_local for own in transports)
        self.is_held = np.array([own.is_held for own in self.terms])
        self._free = 1.0 - self.is_held[:, None] if self.is_held.any() else None
        self.levels: Sequence[float] | None = None
        self.softening, self.is_lagged = 1.0, False
        self._last: tuple[Array, Array, list[Array]] | None = None

    def enter(self, times: Array | None, time_terms: Sequence[TimeTerm]) -> None:
        self.time_terms, self._coordinates = time_terms, self.grid.coordinates(times)
        self._last = None
        for terms in self.terms:
            terms.enter(times, self._coordinates)

    def functions(self) -> Iterator[tuple[Sequence[int], Pointwise]]:
        """Each function of u, with the species that it takes."""
        yield from self._sources
        for k, terms in enumerate(self.terms):
            own = [term.coefficient for transport in terms.transports for term in transport.terms]
            own += [terms.sorption.function] if terms.sorption else []
            yield from (([k], function) for function in own if isinstance(function, Pointwise))

    def stabilise(self, u: Array) -> None:
        """For the step last entered, which starts from u."""
        for terms, own in zip(self.terms, u, strict=True):
            for transport in terms.transports:
                if transport.steepens:
                    transport.stabilise(self.grid.spread(own[None]))

    def unknowns(self, u: Array) -> Array:
        """From a guess at u, with the ends' values put in."""
        found = np.empty(u.shape)
        for k, terms in enumerate(self.terms):
            own = u[k] if self._free is None else np.where(terms.is_held, terms.held, u[k])
            found[k] = terms.sorption.amount(own) if terms.sorption else own
        return found

    def values(self, x: Array) -> Array:
        """u at the nodes."""
        if not any(terms.sorption for terms in self.terms):
            return x
        pairs = zip(self.terms, x, strict=True)
        return np.array([t.sorption.values(own) if t.sorption else own for t, own in pairs])

    def _at(self, x: Array) -> tuple[Array, list[Array]]:
        """u at the nodes, and each species' at the points. A Jacobian and a residual share them."""
        if self._last is None or self._last[0] is not x:
            nodal = self.values(x)
            self._last = x, nodal, list(self.grid.spread(nodal))
        return self._last[1:]

    def stored(self, k: int, x: Array, u: Array) -> Array:
        """A species' density, from its unknowns and its values at the points."""
        terms, grid = self.terms[k], self.grid
        if terms.sorption is None:
            return u if terms.weight.size == 1 and terms.weight.item() == 1 else terms.weight * u
        stored = terms.sorption.stored(u)
        return stored + grid.spread(terms.sorption.unit * x - grid.average(stored))

    def residual(self, x: Array, with_time: bool = True) -> Array:
        """The load less the terms, against each node's function. It is 0 where u is held."""
        nodal, u = self._at(x)
        gains = [terms.gain(u[k], self._level(k)) for k, terms in enumerate(self.terms)]
        for members, function in self._sources if self.levels is None else ():
            results = function(self._arguments(u, members), self._coordinates)
            for k, result in zip(members, results, strict=True):
                if result is not None:
                    gains[k] += result
        for k, term in enumerate(self.time_terms if with_time else ()):
            rate = term.rate(self.stored(k, x[k], u[k]))
            if term.impulse is not None:
                gains[k] += term.impulse
            gains[k] -= rate if (outer := self.terms[k].capacity) is None else outer * rate
        residual = self.grid.assemble(gains[0][None] if len(gains) == 1 else np.array(gains))
        for k, terms in enumerate(self.terms):
            if terms.laplacian is not None:
                residual[k] -= terms.laplacian(nodal[k])
        return residual if self._free is None else residual * self._free

    def jacobian(self, x: Array) -> Jacobian:
        found, (_, u) = Jacobian([], {}, []), self._at(x)
        for k, terms in enumerate(self.terms):
            found.transports.append(
                [t.linearised(u[k], self._level(k), self.is_lagged) for t in terms.transports]
            )
            if terms.reaction is not None:
                found.decay[k, k] = stage_mean(terms.reaction)
            capacity = terms.weight if terms.capacity is None else terms.capacity
            if terms.sorption:
                found.storage.append(1 / stage_mean(1 / terms.sorption.slope(u[k])))
            else:
                found.storage.append(stage_mean(capacity))
        for members, function in self._sources if self.levels is None else ():
            values = self._arguments(u, members)
            slopes = function.slopes(values, self._coordinates, function(values, self._coordinates))
            for place, (column, own) in enumerate(zip(members, slopes, strict=True)):
                share = self.softening * self._share(column, own[place], found.storage[column])
                for row, slope in zip(members, own, strict=True):
                    if slope is not None:
                        before = found.decay.get((row, column), 0.0)
                        found.decay[row, column] = before - share * stage_mean(slope)
        return found

    def _share(self, k: int, slope: Array | None, storage: Array) -> Array | float:
        """Of a sink's mean slope. One steep stage must not make all corrections look small."""
        if slope is None or len(slope) == 1:
            return 1.0
        rate = storage * abs(self.time_terms[k].matrix[-1, -1])
        if -slope.min() <= MOST_DAMPING * rate.min():
            return 1.0
        most = MOST_DAMPING * (rate + np.maximum(-slope.max(axis=0), 0))
        return most / np.maximum(-stage_mean(slope), most + TINY)

    def _arguments(self, u: Sequence[Array], members: Sequence[int]) -> list[Array]:
        return [u[k] if self.softening == 1 else self.softening * u[k] for k in members]

    def _level(self, k: int) -> Array | None:
        if self.levels is None:
            return None
        return np.full((1,) * (len(self.grid.shape) + 1), self.levels[k])

    def growth(self, jacobian: Jacobian, k: int) -> Array | None:
        """At each node, how fast a species' own sources alone make a disturbance grow, if any."""
        decay = jacobian.decay.get((k, k))
        if decay is None or decay.min() >= 0:
            return None
        storage = self.grid.assemble(jacobian.storage[k])
        rates = np.maximum(-self.grid.assemble(decay), 0)
        return np.divide(rates, storage, out=np.zeros(rates.shape), where=storage > 0)

    def growth_of(self, x: Array, k: int, change: Array, jacobian: Jacobian) -> float:
        """Rayleigh's quotient: how fast a disturbance of one species, of this shape, grows."""
        size = float(np.abs(change).max())
        if not size:
            return 0.0
        moved, change = x.copy(), change * (1e-7 * max(float(np.abs(x[k]).max()), size) / size)
        moved[k] += change
        gain = (self.residual(moved, with_time=False) - self.residual(x, with_time=False))[k, -1]
        masses = self.grid.assemble(jacobian.storage[k])
        return float(np.vdot(change, gain) / np.vdot(change, masses * change))

    def fluxes(self, k: int, u: Array) -> dict[int, Array]:
        """From a species' u, its flux at the points along each axis whose terms vary."""
        varying = [own for own in self.terms[k].transports if own.terms and own.inside is None]
        return {own.axis: -own.backflow(self.grid.spread(u))[0] for own in varying}
