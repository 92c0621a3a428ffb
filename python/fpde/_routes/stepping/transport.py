"""One species' advection and dispersion along one axis, with what leaves through its ends."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._core import SparseRows, peaks
from ..._discrete import Species
from ..._model import (
    Axis,
    AxisTerms,
    Coefficient,
    Named,
    Nonlinear,
    Part,
    SpaceTerm,
    Varying,
    along,
    named_in,
)
from ..._util import Array
from ...bases import upwinding, with_plain_kernels
from .functions import Bounds, Kind, Pointwise
from .grid import Field, Grid
from .line import Indices, dense_product
from .outside import Outside
from .ring import Ring

# An element whose last modes are above this share of the peak gets some diffusion of its own,
ROUGH = 2e-3
# and from this share on as much as upwind differences have.
UNRESOLVED = 0.1


class Term(NamedTuple):
    """A coefficient that varies, times a table of u, is its share of minus the flux."""

    coefficient: Field | Pointwise
    factor: float
    entries: Array
    table: Callable[[Array, int], Array]
    is_velocity: bool
    outside: Outside | None  # in place of the derivative of that share


class Linearised(NamedTuple):
    """The derivative is that of minus the flux, the sum of field * entries, and `loss` * u.

    Fields are means over a step's stages. The first is None, for the constant terms.
    """

    terms: list[tuple[Array | None, Array | Outside]]
    loss: Array | None
    dispersion: Array | None  # a varying one's field


class Transport:
    """Entries are those of the line, or dense if a term is not local.

    Attributes:
        steepens, thickens: whether the velocity, and the dispersion, depend on u.
    """

    def __init__(
        self,
        species: Species,
        grid: Grid,
        k: int,
        bounds: Bounds,
        field_of: Callable[[Named], Field],
    ) -> None:
        problem, count = species.problem, len(grid.lines)
        self.line, self.axis, self._count = grid.lines[k], k - count, count
        self._field_of = field_of
        domain = species.domains[self.axis]
        assert isinstance(domain, Axis)
        stated = problem.space[self.axis].terms  # but the domain has the order along x alone
        dispersion = stated.dispersion.with_order(domain.dispersion.order)
        own: list[SpaceTerm] = [stated.advection, dispersion]
        own += [problem.diffusion.along(domain)] if problem.diffusion else []
        parts = [
            (term, _as_field(part)) for term in own for part in term.parts() if part.coefficient
        ]
        self.is_local = all(part.kernel == 0 for _, part in parts)
        self.is_inert = not parts
        groups: dict[tuple[int, int], list[Part]] = {}  # both sides may share one coefficient
        for term, part in parts:
            if isinstance(part.coefficient, Varying):
                groups.setdefault((id(part.coefficient.given), id(term)), []).append(part)
        self.terms = [
            self._term(named_in(problem, group[0].coefficient), group, bounds)
            for group in groups.values()
        ]
        fixed = [part for _, part in parts if not isinstance(part.coefficient, Varying)]
        self.fixed = self._sum([part for part in fixed if part.test == "slope"])
        self.fixed += self._upwinding(species.scales.terms[self.axis], own, groups)
        self._fixed_table = self._table(self.fixed)
        inside = [part for part in fixed if part.test == "value"]
        self.inside = self._sum(inside) if inside else None  # of fractional advection
        # What leaves through the ends, for each unit of velocity * u.
        exits = sum(
            (end.loss(2.0 * side - 1) - end.loss(0.0)) * self.line.at_end(side)
            for side, end in enumerate(domain.boundary)
            if not (end.essential or end.joins)
        )
        self._exits = Grid.along(self.axis, np.asarray(exits)) if np.any(exits) else None
        self._velocity = sum(-p.sign * _number(p) for p in fixed if p.trial == "value")
        self._viscosity: Array | None = None
        in_u = [term.is_velocity for term in self.terms if isinstance(term.coefficient, Pointwise)]
        self.is_nonlinear, self.steepens, self.thickens = bool(in_u), any(in_u), not all(in_u)
        # Fourier's matrices are dense, and keep mass without a flux between them.
        is_one_matrix = isinstance(self.line, Ring) and not self.terms
        self._whole = (
            self._table(self.line.against_slopes(self.fixed, -2)) if is_one_matrix else None
        )
        self.is_static = all(getattr(term.coefficient, "is_static", False) for term in self.terms)

    def _term(self, named: Named, parts: list[Part], bounds: Bounds) -> Term:
        first = parts[0].coefficient
        assert isinstance(first, Varying)
        entries = self._sum(parts) / first.factor
        outside = None
        if parts[0].outside:
            summands = [(shares, own / first.factor) for shares, own in self._summands(parts)]
            outside = Outside(self.line, summands, self._table)
        made = partial(Term, entries=entries, table=self._table(entries), outside=outside)
        is_velocity = parts[0].trial == "value"
        if isinstance(first.given, Nonlinear):
            kind: Kind = "other" if is_velocity else "dispersion"
            function = bounds.function(named.name, first.given.function, kind)
            return made(function, first.factor, is_velocity=is_velocity)
        field = self._field_of(named)
        return made(field, 1.0, is_velocity=is_velocity)

    def _sum(self, parts: Sequence[Part]) -> Array:
        """The entries of some parts, with 1 for each function."""
        total = self._widened(0 * self.line.identity)
        for shares, entries in self._summands(parts):
            total += shares[:, None] * entries
        return total

    def _summands(self, parts: Sequence[Part]) -> Iterator[tuple[Array, Array]]:
        """The entries for each fixed order, with its share at the points."""
        line, numbered = self.line, [replace(part, coefficient=_number(part)) for part in parts]
        for part in with_plain_kernels(numbered, line.domain, line.mesh):
            entries = self._widened(line.identity if part.trial == "value" else line.slopes)
            if part.kernel != 0:
                entries = line.convolution(part.kernel, part.mirrored) @ entries
            shares = along(part.coefficient, line.points) + np.zeros(line.mesh.size)
            yield part.sign * shares, entries

    def _upwinding(self, typical: AxisTerms, terms: Sequence, groups: dict) -> Array:
        """Diffusion for each element's top mode, by the size there of each static coefficient."""
        mesh, sizes = self.line.mesh, {}
        for (given, _), parts, term in zip(groups, groups.values(), self.terms, strict=True):
            if isinstance(term.coefficient, Field) and term.coefficient.is_static:
                field = np.moveaxis(np.abs(term.coefficient(None)), self.axis, 0)
                profile = field.reshape(len(field), -1).mean(axis=1) + np.zeros(mesh.size)
                means = np.add.reduceat(profile, mesh.starts[:-1]) / mesh.counts
                sizes[given] = means / abs(_number(parts[0]))

        def on_elements(c: Coefficient) -> Any:
            if isinstance(c, Varying) and id(c.given) in sizes:
                return c.factor * sizes[id(c.given)]
            return along(c, mesh.centres)  # a number, or the order

        local = [term.fixed(on_elements) for term in (terms if len(sizes) == len(groups) else ())]
        local = local or [typical.advection, typical.dispersion, *AxisTerms(terms).others]
        wavenumbers = replace(mesh, counts=mesh.counts - 1).top_wavenumbers
        diffusivity = upwinding(sum(term.symbol(wavenumbers) for term in local)) / wavenumbers**2
        return self._widened(diffusivity[mesh.owners, None] * self.line.top_slopes)

    def _widened(self, entries: Array) -> Array:
        return entries if self.is_local else self.line.dense(entries)

    def _table(self, entries: Array) -> Callable[[Array, int], Array]:
        if self.is_local:
            return self.line.table(entries)
        is_sparse = np.count_nonzero(entries) <= self.line.columns.size
        return SparseRows(entries, self.columns) if is_sparse else partial(dense_product, entries)

    @cached_property
    def columns(self) -> Indices:
        size = self.line.mesh.size
        return self.line.columns if self.is_local else np.tile(np.arange(size), (size, 1))

    @cached_property
    def _identity(self) -> Array:
        return self._widened(self.line.identity)

    def enter(self, times: Array | None, coordinates: list[Array], transfer: Array | None) -> None:
        """Sample the coefficients at a step's times. `transfer` is the density of Robin ends."""
        self._coordinates, self._loss = coordinates, transfer
        self._fields: list[Array | None] = []
        velocity = np.full((1,) * (self._count + 1), float(self._velocity))
        for term in self.terms:
            field = term.coefficient(times) if isinstance(term.coefficient, Field) else None
            if field is not None and term.is_velocity:
                velocity = velocity + field
            elif field is not None:
                field = np.maximum(field, 0)  # the density of a rough one can undershoot
            self._fields.append(field)
        if self._exits is not None and velocity.any():
            self._loss = self._exits * velocity + (0.0 if transfer is None else transfer)

    def stabilise(self, u: Array) -> None:
        """Diffusion for a step from u, where its own velocity steepens it past what is resolved.

        Lobatto's rule would otherwise turn the modes that are missing into growth.
        """
        self._viscosity, mesh, axis = None, self.line.mesh, self.axis
        modes = np.abs(self.line.last_modes(u, axis)).swapaxes(axis, -1)
        tops = modes[..., 2 * len(mesh.counts) :].reshape(*modes.shape[:-1], 2, -1).max(axis=-2)
        if tops.max() > ROUGH * (size := peaks(u).item()):
            shares = np.clip((tops / size - ROUGH) / (UNRESOLVED - ROUGH), 0, 1) ** 2
            velocity = next(term for term in self.terms if term.is_velocity)
            speeds = np.abs(self._coefficient(velocity, u)).max(axis=0) + 0 * u
            speeds = np.maximum.reduceat(speeds.swapaxes(axis, -1), mesh.starts[:-1], -1)
            viscosity = shares * speeds * mesh.widths / mesh.counts
            self._viscosity = viscosity[..., mesh.owners].swapaxes(axis, -1)

    @property
    def is_closed(self) -> bool:
        """Whether nothing leaves in proportion to u."""
        carries = any(term.is_velocity for term in self.terms) and self._exits is not None
        leaks = any(term.outside for term in self.terms)
        return self._loss is None and self.inside is None and not (carries or leaks)

    def _coefficient(self, term: Term, u: Array) -> Array:
        assert isinstance(term.coefficient, Pointwise)
        values = term.factor * term.coefficient.alone(u, self._coordinates)
        return values if term.is_velocity else np.abs(values)  # where u undershoots

    def backflow(
        self, u: Array, level: Array | None = None, as_density: bool = False
    ) -> tuple[Array, Array | None]:
        """Minus the flux, and the density of what leaves. Coefficients see `level` in u's place.

        Terms whose coefficient stands outside are in the second, if that is wanted `as_density`.
        """
        total = self._fixed_table(u, self.axis)
        if self._viscosity is not None:
            total += self._viscosity * self.line.table(self.line.slopes)(u, self.axis)
        lost = None if self._loss is None else self._loss * u
        for term, field in zip(self.terms, self._fields, strict=True):
            own = self._coefficient(term, u if level is None else level) if field is None else field
            flow = own * term.table(u, self.axis)
            if as_density and term.outside is not None:
                lost = (0.0 if lost is None else lost) + term.outside.density(own, u, self.axis)
            else:
                total += flow
            if field is None and term.is_velocity and self._exits is not None:
                lost = (0.0 if lost is None else lost) - self._exits * flow
        return total, lost

    def density(self, u: Array, level: Array | None = None) -> Array:
        """Its terms on the left of the equation."""
        if self._whole is not None:
            return self._whole(u, self.axis)
        backflow, lost = self.backflow(u, level, as_density=True)
        total = self.line.against_slopes(backflow, self.axis)
        if lost is not None:
            total += lost
        if self.inside is not None:
            total += dense_product(self.inside, u, self.axis)
        return total

    def linearised(
        self, u: Array, level: Array | None = None, is_lagged: bool = False
    ) -> Linearised:
        """If it `is_lagged`, the slope of a dispersion in u is left out."""
        terms: list[tuple[Array | None, Array | Outside]] = [(None, self.fixed)]
        if self._viscosity is not None:
            terms.append((self._viscosity[0], self._widened(self.line.slopes)))
        loss, dispersion = None if self._loss is None else stage_mean(self._loss), None
        for term, field in zip(self.terms, self._fields, strict=True):
            own = self._coefficient(term, u if level is None else level) if field is None else field
            rise = None
            if (
                isinstance(term.coefficient, Pointwise)
                and level is None
                and (term.is_velocity or not is_lagged)
            ):
                plain = term.coefficient.alone(u, self._coordinates)
                ((rise,),) = term.coefficient.slopes([u], self._coordinates, [plain])
            if rise is not None and term.outside is not None:
                rise = rise * (
                    term.factor if term.is_velocity else abs(term.factor) * np.sign(plain)
                )
                gain = rise * term.outside.derivative(u, self.axis)
                if term.is_velocity and self._exits is not None:
                    gain = gain + self._exits * rise * u
                loss = (0.0 if loss is None else loss) + stage_mean(gain)
            elif rise is not None and term.is_velocity:
                own = own + term.factor * rise * u
            elif rise is not None:
                image = abs(term.factor) * rise * np.sign(plain) * term.table(u, self.axis)
                terms.append((stage_mean(image), self._identity))
            terms.append((own := stage_mean(own), term.outside or term.entries))
            if not term.is_velocity:
                dispersion = own
            elif field is None and self._exits is not None:
                loss = (0.0 if loss is None else loss) + self._exits * own
        return Linearised(terms, loss, dispersion)

    def entries(self, terms: Sequence[tuple[Array | None, Array | Outside]], axis: int) -> Array:
        """The matrix of such terms, without their loss, for each point of the fields' other axes.

        The fields have this line at `axis`, and the result has one more axis, for the columns.
        """

        def placed(entries: Array) -> Array:
            return entries.reshape(len(entries), *[1] * (-axis - 1), -1)

        within = [(f, e) for f, e in terms if not isinstance(e, Outside)]
        backflow = sum(placed(e) if f is None else f[..., None] * placed(e) for f, e in within)
        total = self.line.against_slopes(np.asarray(backflow), axis - 1)
        for field, outside in terms:
            if isinstance(outside, Outside) and field is not None:
                total = total + outside.entries(field, axis)
        return total if self.inside is None else total + placed(self.inside)

    def diagonal(self, own: Linearised) -> Array:
        """The density of each point's entry for its own node, without forming the others."""
        line, axis = self.line, self.axis
        ones = np.ones([1] * self._count) * Grid.along(axis, np.ones(line.mesh.size))
        total = 0 * ones if own.loss is None else ones * own.loss
        if self.inside is not None:
            total = total + Grid.along(axis, line.diagonal(self.inside))
        tested = line.against_slopes(line.identity, -2)
        for field, entries in own.terms:
            values = ones if field is None else ones * field
            if isinstance(entries, Outside):
                total = total + entries.diagonal(values, axis)
            else:
                own_column = line.on_nodes(entries)[line.columns, line.nodes[:, None]]
                total = total + line.table(tested * own_column)(values, axis)
        return total


def stage_mean(field: Array) -> Array:
    """Over the first axis, which is for time."""
    return field[0] if len(field) == 1 else field.sum(axis=0) / len(field)


def _as_field(part: Part) -> Part:
    """With a varying order, even a constant coefficient may stand outside."""
    if part.outside and not isinstance(part.coefficient, Varying):
        return replace(part, coefficient=Varying(_one, part.coefficient))
    return part


def _one(*coordinates: Array) -> float:
    return 1.0


def _number(part: Part) -> float:
    return part.coefficient.factor if isinstance(part.coefficient, Varying) else part.coefficient
