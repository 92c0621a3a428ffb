"""What a species' data give to each element of time."""

from dataclasses import replace
from functools import cache, reduce

import numpy as np

from ..._discrete import Loads, add_lifted
from ..._model import Data, Nonlinear, PointMass, Varying, data_of, evaluate, is_zero, items_of
from ..._util import Array, whole
from ...bases import DiscreteAxis, Rule, solve_scaled
from ...linalg import gmres, products
from .grid import Product, Tables
from .species import Species

# A start is projected to this relative accuracy, in at most so many steps of GMRES.
ROUNDING, MOST_STEPS = 1e-15, 400


class SpeciesData:
    def __init__(self, species: Species) -> None:
        self.species, self.problem = species, species.problem
        self._axes = [replace(grid.axis, rule=cache(grid.axis.rule)) for grid in species.grids]
        self._ends = [datum for datum in data_of(self.problem) if datum.end is not None]
        items = [*items_of(self.problem.source), *(datum.data for datum in self._ends)]
        self._constant: tuple[Array, Array] | None = None
        if self.problem.time and all(isinstance(item, float | Nonlinear) for item in items):
            self._constant = self.on(Tables(np.zeros(1), np.ones((1, 1)), np.ones((1, 1))))

    def on(self, time: Tables | None) -> tuple[Array, Array]:
        """The load, and coefficients that are zero but for the lifts."""
        if time is not None and self._constant is not None:
            one = time.test.sum(axis=1) * (np.arange(len(time.test)) == 0)
            load, lifted = (np.multiply.outer(one, part[0]) for part in self._constant)
            return load, lifted
        axes = self._axes if time is None else [_element_axis(time, self._axes[0]), *self._axes]
        loads = self._loads(axes)
        faces = list(loads.faces(self._ends).values())
        load = loads.total(self.problem.source, [data for data in faces if data.face.lift is None])
        shape = self.species.shape if time is None else (len(time.test), *self.species.shape)
        lifts = [list(range(count - axis.size)) for count, axis in zip(shape, axes, strict=True)]
        lifted = np.zeros(shape)
        for data in faces:
            if data.face.lift is not None:
                add_lifted(lifted, whole(shape), data, axes, lifts, time is not None)
        return (load[None], lifted[None]) if time is None else (load, lifted)

    def coefficients(self, name: str, data: Data) -> Array:
        """Of a start or its rate, with zeros for the lifts."""
        found = np.zeros(self.species.shape)
        one, capacity = self.species, self.problem.capacity
        if is_zero(data):
            return found
        if isinstance(capacity, Varying):
            tested = self._loads(self._axes).project(name, _times(capacity, name, data), None)
            found[whole(tested.shape)] = self._over_capacity(tested)
        else:
            tested = self._loads(self._axes).project(name, data, None)
            inverses = [grid.axis.inverse_mass for grid in one.grids]
            masses = [grid.axis.mass for grid in one.grids]
            own = found[whole(tested.shape)]
            for _ in range(2):  # once more for its rounding, which a growing source would amplify
                missed = tested - products(own, masses, threads=one.threads)
                own += products(missed, inverses, threads=one.threads)
        return found

    def _over_capacity(self, tested: Array) -> Array:
        """Undoes the mass matrix that the first capacity weighs, so that no mass is lost."""
        one = self.species
        field = one.capacity(Tables(np.zeros(1), np.ones((1, 1)), np.ones((1, 1)))).field
        capacity, inverses, norms = Product([None, *one.values], field), [], []
        for k, grid in enumerate(one.grids):
            profile = field.mean(axis=tuple(j for j in range(field.ndim) if j != k + 1))
            mass = grid.values.weighted(profile / field.mean() ** (k > 0))[:, : grid.size]
            inverses.append(solve_scaled(mass, np.eye(grid.size)))
            norms.append(np.sqrt(mass.diagonal()))
        scale = reduce(np.multiply.outer, norms)

        def apply(vector: Array) -> Array:
            u = np.zeros((1, *one.shape))
            u[one.unknowns] = vector.reshape(scale.shape) / scale
            image = capacity(u, one.threads)[0]
            return (scale * products(image, inverses, threads=one.threads)).ravel()

        load = (scale * products(tested, inverses, threads=one.threads)).ravel()
        found = gmres(apply, load, ROUNDING * float(np.linalg.norm(load)), MOST_STEPS)
        return found.solution.reshape(scale.shape) / scale

    def _loads(self, axes: list[DiscreteAxis]) -> Loads:
        return Loads(axes, self.species.workspace.backend.project, self.species.threads)


def _times(capacity: Varying, name: str, data: Data) -> Data:
    """A start times the capacity at t = 0."""

    def weight(*place: Array) -> Array:
        return capacity.sample("capacity", [np.zeros((1,) * place[0].ndim), *place])

    def weighted(*place: Array) -> Array:
        arrays = [np.atleast_1d(x) for x in place]
        return weight(*arrays) * evaluate(name, data, arrays)

    masses = [
        PointMass(item.at, item.mass * weight(*np.transpose([item.at])).item())
        for item in items_of(data)
        if isinstance(item, PointMass)
    ]
    return tuple(masses) if len(masses) == len(items_of(data)) else (*masses, weighted)


def _element_axis(time: Tables, like: DiscreteAxis) -> DiscreteAxis:
    """An element's orthonormal polynomials, as much of an axis as projecting data needs."""
    identity = np.eye(len(time.test))
    rule = Rule(time.nodes, time.test, np.zeros((0, len(time.nodes))))
    return DiscreteAxis(identity, identity, like.functions, like.faces, lambda richness: rule)


class Seed:
    """An earlier solution on this species' bases, as a first guess."""

    def __init__(self, species: Species) -> None:
        previous = species.notes.previous
        assert previous is not None
        self._u = previous.expansion
        self._transfers = [
            grid.axis.inverse_mass @ (grid.values.test @ functions(grid.values.nodes))
            for grid, functions in zip(
                species.grids, self._u.functions[not self._u.steady :], strict=True
            )
        ]

    def on(self, time: Tables | None) -> Array:
        """The unknowns, without the lifts."""
        if time is None:
            return self._u.transform(self._transfers)[None]
        table = self._u.functions[0].table(time.nodes)
        used = np.flatnonzero(abs(table).sum(axis=0))
        rows = table[:, used] if isinstance(table, np.ndarray) else table[:, used].toarray()
        values = self._u.coefficients.held()[0][used]
        return products(values, [time.test @ rows, *self._transfers])
