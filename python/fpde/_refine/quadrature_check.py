"""Whether fixed bases see all of a new function: their quadrature beside a far denser one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._discrete import Species
from .._model import Sampler, Series, open_ends
from .._sampling import TERMS, SampledAxis, SampledFunction, inside, on_lines
from .._util import Array
from ..bases import RICHEST, Basis, Mesh, gauss

# New functions are sampled at a point for so many unknowns, to stay a small part of the solve,
UNKNOWNS_A_POINT = 8
# but at between so many points an axis,
FEWEST_POINTS = 1 << 11
MOST_POINTS = 1 << 14
# which so many lines share.
CHECKED_LINES = 3
# A projection on up to so many polynomials is quicker as a dense matrix.
DENSE_PROJECTOR = 60


class Coverage(NamedTuple):
    missed: float  # the share of the integral of |f| by which the two rules differ
    kept: float  # the share of the integral of f^2 that the polynomials hold


class AxisRules:
    """Both rules on one axis, side by side in one list of nodes."""

    def __init__(
        self, basis: Basis, axis: SampledAxis, places: Sequence[float], count: int, knots: Array
    ) -> None:
        domain = axis.domain
        if basis.has_elements:
            mesh = basis.elements(domain, places).mesh(domain, places).raised()
        else:
            mesh = Mesh.single(domain, basis.size(domain, places) + 2)
        nodes, owners, weights, table = mesh.quadrature(RICHEST)
        edges = axis.panels(count // TERMS)[1:-1]
        edges = np.union1d(edges, mesh.origin + np.append(mesh.edges, mesh.cuts))
        edges = np.union1d(edges, knots[(knots > edges[0]) & (knots < edges[-1])])
        z, dense = gauss(TERMS)
        self.nodes = np.append(nodes, inside(edges[:-1], edges[1:], (1 + z) / 2))
        self.count = len(nodes)
        # Far out on a long axis, a wide element counts no more than one of the solution's scale.
        share = (
            np.minimum(axis.length / mesh.widths, 1)
            if any(open_ends(domain))
            else np.ones(len(mesh.widths))
        )
        middles = (edges[:-1] + edges[1:]) / 2 - mesh.origin
        element = np.clip(np.searchsorted(mesh.edges, middles) - 1, 0, len(share) - 1)
        self.dense = np.outer(np.diff(edges) / 2 * share[element], dense).ravel()
        self.difference = np.append(-weights * share[owners], self.dense)
        table = table * (weights * np.sqrt(share[owners]))[:, None]
        self.projector = mesh.spread(owners, table, sparse=mesh.size > DENSE_PROJECTOR).T

    def compare(self, values: Array, with_kept: bool) -> Coverage:
        """`values` has a column for each line."""
        sizes = np.abs(values[self.count :])
        size = max((self.dense @ sizes).tolist())
        if not size:
            return Coverage(math.inf, 0.0)
        missed = max(map(abs, (self.difference @ values).tolist())) / size
        if not with_kept:
            return Coverage(missed, 1.0)
        sizes /= size  # so that no square underflows
        held = (self.projector @ values[: self.count]).ravel() / size
        return Coverage(missed, float(held @ held) / sum((self.dense @ (sizes * sizes)).tolist()))


class QuadratureCheck:
    def __init__(self, species: Species, bases: Sequence[Basis]) -> None:
        self.box, self.bases, self.places = species.sampled.axes, bases, species.places
        self._rules: dict[tuple[int, bool, str], tuple[Array, AxisRules]] = {}
        unknowns = math.prod(species.sizes(bases))
        self._count = min(max(unknowns // UNKNOWNS_A_POINT, FEWEST_POINTS), MOST_POINTS)
        self._through = self.box.cloud(CHECKED_LINES)

    def worst(self, sampler: Sampler, axes: Sequence[int], with_kept: bool) -> Coverage:
        """Of all the function's axes. One that seems to be zero is wholly missed."""
        worst = self._on(
            sampler, axes, self._through[axes, : 1 if len(axes) == 1 else None], with_kept
        )
        if math.isinf(worst.missed) and len(axes) > 1:  # the lines may have passed it by
            through = SampledFunction(sampler.name, sampler.function, axes, self.box).lines()
            worst = self._on(sampler, axes, through[:, :2], with_kept)
        return worst

    def _on(
        self, sampler: Sampler, axes: Sequence[int], through: Array, with_kept: bool
    ) -> Coverage:
        missed, kept = 0.0, 1.0
        # A record's events may be far shorter than any rule's steps.
        knots = sampler.function.times if isinstance(sampler.function, Series) else np.empty(0)
        for along, j in enumerate(axes):
            key = j, len(axes) == 1, sampler.name if len(knots) else ""
            known, rules = self._rules.get(key, (knots, None))
            if rules is None or not (known is knots or np.array_equal(known, knots)):
                count = self._count // through.shape[1]
                rules = AxisRules(self.bases[j], self.box[j], self.places[j], count, knots)
                self._rules[key] = knots, rules
            values = on_lines(sampler, through, along, rules.nodes).T
            coverage = rules.compare(values, with_kept)
            missed, kept = max(missed, coverage.missed), min(kept, coverage.kept)
        return Coverage(missed, kept)
