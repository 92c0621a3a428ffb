"""A factorised Kronecker sum, applied to slabs by the core's own kernels."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import _core
from .._util import Array, Block
from ..linalg import Judge, KroneckerSum, largest_entry, mode_products
from .exchange import Slab, map_columns, multiply_along
from .layout import SMALLEST_COLUMN, Layout, schedule
from .team import Team

# A residual is formed in up to this many parts, each of which needs three temporaries.
RESIDUAL_PARTS = 12


class SlabOperator:
    def __init__(self, team: Team, operator: KroneckerSum, layout: Layout, threads: int) -> None:
        self.team, self.operator, self.layout, self.threads = team, operator, layout, threads
        self.split = operator.factors[layout.axis]
        self.forms = [factor.form for factor in layout.others(operator.factors)]
        sizes = layout.others(operator.shape)
        self.schedule = schedule(len(self.split.form), sizes, team.size, self.forms)

    def solve(self, make_load: Callable[[float], Array]) -> tuple[Array, float]:
        """This rank's slab of the solution, and the backward error of the whole.

        `make_load(room)` may use `room` slabs besides its result. The solve is in place, so a
        step of refinement, which few solves need, makes the load again.
        """
        operator, exponent = self.operator, 0
        start = [part.start for part in self.layout.block(operator.shape)]
        judge = Judge(
            operator.pencils, operator.shift, operator.expected, self.threads, start, self.team.sum
        )
        u = make_load(0.55)  # two batches, for a few more nodes than modes
        if not judge.accepts(u):
            largest = largest_entry("the right-hand side", u) if u.size else 0.0
            exponent = math.frexp(max(self.team.gather(largest)))[1]
            judge.accepts(_scaled(u, -exponent))
        self._invert(u)

        def correction() -> Array:
            residual = _scaled(make_load(0.2), -exponent)
            self._subtract_image(u, residual)
            self._invert(residual)
            return residual

        error = judge.refine(u, correction).announced()
        return _scaled(u, exponent), error

    def _invert(self, u: Array) -> None:
        """To modal form and back along the other axes in the slab; all else in the columns."""
        team, factors, slab = self.team, self.operator.factors, Slab(u, self.layout)
        self._in_slab(u, [factor.to_modal for factor in factors], u)
        if self.schedule.chained:  # boxes pass modal values on, so the split axis is modal too
            multiply_along(team, self.split.to_modal, slab, slab, self.threads)
            self._substitute(slab, None, None)
            multiply_along(team, self.split.from_modal, slab, slab, self.threads)
        else:
            self._substitute(slab, self.split.to_modal, self.split.from_modal)
        self._in_slab(u, [factor.from_modal for factor in factors], u)

    def _in_slab(self, x: Array, matrices: Sequence[Array | None], out: Array | None) -> Array:
        return mode_products(x, self.layout.replaced(matrices, None), out, self.threads)

    def _substitute(self, slab: Slab, to_modal: Array | None, from_modal: Array | None) -> None:
        rows = slab.rows

        def subtract_solved(piece: Array, box: Block) -> None:
            """piece -= T[box, beyond] y[beyond] along each chained axis, in this rank's rows."""
            for j in self.schedule.chained:
                beyond = slice(box[j].stop, None)
                coupling = self.forms[j][box[j], beyond]
                solved = rows[(slice(None), *box[:j], beyond, *box[j + 1 :])]
                if not solved.size:
                    continue
                if j == len(box) - 1:
                    piece -= solved @ coupling.T
                    continue
                # The later axes merge into one, without a copy if only the first of them is cut.
                merged = solved.reshape(*solved.shape[: j + 2], -1)
                piece -= (coupling @ merged).reshape(piece.shape)

        def solve_column(column: Array, result: Array, box: Block) -> None:
            blocks = zip(self.forms, box, strict=True)
            factors = [
                (to_modal, self.split.form, from_modal, None),
                *((None, form[part, part], None, None) for form, part in blocks),
            ]
            _core.Plan(factors, self.operator.shift).solve(column, result, self.threads)

        rounds = self.schedule.rounds
        map_columns(self.team, rounds, solve_column, slab, slab, adjust=subtract_solved)

    def _subtract_image(self, u: Array, f: Array) -> None:
        """f -= K u, as (S + shift M) x (the other masses) + M x (the other axes' Kronecker sum)."""
        layout, shape, pencils = self.layout, self.operator.shape, self.operator.pencils
        others = layout.others(range(len(shape)))
        longest = max(others, key=lambda j: shape[j], default=0)
        count = min(RESIDUAL_PARTS, 1 + layout.largest_slab(shape) // SMALLEST_COLUMN)
        step = math.ceil(shape[longest] / count) if others else shape[longest]
        stiffness, mass = pencils[layout.axis]
        for start in range(0, shape[longest], step):
            part = [slice(None)] * len(shape)
            part[longest] = slice(start, start + step)
            pairs = [(s[rows], m[rows]) for (s, m), rows in zip(pencils, part, strict=True)]
            masses = self._in_slab(u, [m for _, m in pairs], None)
            total = np.zeros_like(masses)
            for j in others:
                total += self._in_slab(
                    u, [s if k == j else m for k, (s, m) in enumerate(pairs)], None
                )
            target = Slab(f[tuple(part)], layout)
            for matrix, term in ((stiffness + self.operator.shift * mass, masses), (mass, total)):
                multiply_along(self.team, -matrix, Slab(term, layout), target, self.threads, True)


def _scaled(values: Array, exponent: int) -> Array:
    return np.ldexp(values, exponent, out=values) if exponent else values
