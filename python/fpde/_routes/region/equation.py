"""A problem or a system on a region, compiled once."""

import math
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, cast

import numpy as np

from ..._discrete import Equation, Species
from ..._model import (
    Axis,
    Coupled,
    Point,
    Problem,
    Region,
    Separable,
    Triangles,
    Varying,
    coordinate_names,
    data_of,
    data_places,
    linear_rates,
    named_coefficients,
    region_in,
)
from ..._sampling import Survey, survey
from ..._util import Array, replaced, warn
from ...bases import gauss
from .data import Data, Product, shared_times
from .mesher import Mesher
from .reactions import Reactions, has_linear_part, nonlinear_sources, refuse_with_reactions
from .sampling import Samples, refine_until_seen
from .singular import SingularPoints
from .surroundings import SurroundedMesher
from .terms import Terms

# The data are sampled at so many times or depths in each of the survey's panels,
IN_EACH_PANEL = 16
# and at no fewer than about so many in all.
FEWEST_SAMPLED = 128
# The first mesh ignores what is less than this share of the tolerance.
IGNORED_SHARE = 0.1


class RegionEquation:
    """Attributes:
    rates: species i gains rates[i, j] times species j.
    reactions: the sources, if any is not of that form. They then hold the `rates` too.
    products: of each species' data.
    shared_times: for some of their factors in time, by id, a sum that stands for each.
    analogue: an equation with one axis in the region's place. It has the same time and depth, data
        with the same features there, and about the same scales.
    survey: of the analogue.
    surrounded: the `mesher`, if it goes on beyond the region for the integral Laplacian.
    """

    def __init__(self, model: Problem | Coupled, tolerance: float) -> None:
        self.names = tuple(model.species) if isinstance(model, Coupled) else ()
        self.problems = list(model.species.values()) if isinstance(model, Coupled) else [model]
        rates = linear_rates(model) if isinstance(model, Coupled) else np.zeros((1, 1))
        is_nonlinear = rates is None or any(map(nonlinear_sources, self.problems))
        if rates is None or is_nonlinear:
            rates = np.zeros((len(self.problems),) * 2)
        self.rates, self.first, self.tolerance = rates, self.problems[0], tolerance
        self.coordinates = coordinate_names(self.first)
        self.has_depth, laplacian = len(self.first.space) > 2, self.first.diffusion
        self.laplacian = laplacian if laplacian and laplacian.order < 2 else None
        self.region = cast(Region, region_in(self.first.space))
        self._refuse_combinations()
        if is_nonlinear:
            refuse_with_reactions(self.first)
        is_integral = self.laplacian is not None and self.laplacian.kind == "integral"
        self.surrounded = SurroundedMesher(self.region, wants_layers=True) if is_integral else None
        self.mesher = self.surrounded or Mesher(self.region, self.laplacian is not None)
        self.samples = [Samples(problem, self.mesher.mesh) for problem in self.problems]
        self.terms = list(map(Terms, self.problems, self.samples))
        data = [
            [Data(datum, samples) for datum in data_of(problem) if has_linear_part(datum)]
            for problem, samples in zip(self.problems, self.samples, strict=True)
        ]
        self.reactions = Reactions(model, self.problems, self.samples) if is_nonlinear else None
        views = self.reactions.views if self.reactions else []
        self.analogue = self._analogue(
            [line for one in chain(*data, views) for line in one.lines()]
        )
        self.survey = survey([self.analogue.first.sampled], tolerance, may_vanish=True)
        times, depths = _nodes(self.survey, 0), _nodes(self.survey, -1)
        self.products = [
            [product for one in own for product in one.products(times, depths, tolerance)]
            for own in data
        ]
        self.shared_times = shared_times(chain(*self.products), times, tolerance)
        self.singular = SingularPoints(self.terms, self.products, IGNORED_SHARE * tolerance)
        # The functions of (x, y) inside the region, each with points at which to look at it.
        self.profiles = [
            (product.in_plane, product.points)
            for product in chain(*self.products)
            if callable(product.in_plane) and product.end is None and product.points.size
        ]
        has_data = any(self.products) and not all(map(_is_zero, chain(*self.products)))
        if any(data) and not has_data:
            warn(
                f"{next(chain(*data)).datum.name} is a function, but is zero at all the points "
                "tried. If it is zero, give 0; if it is a narrow peak, give point data"
            )
        self.profiles += [profile for terms in self.terms for profile in terms.profiles]
        self.profiles += self.reactions.profiles if self.reactions else []

    def resolve_data(self) -> None:
        """Refine the mesh until its nodes show every feature of the data and the coefficients."""
        for profile, points in self.profiles:
            refine_until_seen(self.mesher, profile, points, IGNORED_SHARE * self.tolerance)
        self.mesher.refine(*self.singular.steep)
        if self.surrounded:
            self.surrounded.resolve_edges(self.tolerance)

    def _refuse_combinations(self) -> None:
        first = self.first
        for name, problem in zip(self.names, self.problems, strict=False):
            if first.time and problem.time and first.time.terms != problem.time.terms:
                raise ValueError(
                    f"a Region cannot take species whose Time differs, as that of {name!r} does: "
                    "they must share its order and memory. Each may have its own capacity"
                )
            if self.has_depth and _depth_operator(problem) != _depth_operator(first):
                raise ValueError(
                    f"a Region with an Axis after it cannot take species that differ in that axis "
                    f"or in capacity, as {name!r} does. Only their data may differ there"
                )
        for problem in self.problems:
            if problem.time is not None and problem.time.varies:
                raise ValueError("a Region cannot take a Time whose numbers vary in space")
            if problem.isotherm is not None:
                raise ValueError(
                    "a Region cannot take an isotherm: only its source may be Nonlinear"
                )
            if self.has_depth and isinstance(problem.capacity, Varying):
                raise ValueError(
                    "a Region with an Axis after it cannot take a capacity that varies"
                )
            if problem.diffusion and (
                self.has_depth or (problem.diffusion.order < 2 and self.names)
            ):
                raise ValueError(
                    "a Region cannot take a Laplacian with an Axis after it, or species"
                )
        if self.laplacian is None:
            return
        if self.laplacian.kind == "integral" and isinstance(self.region.outline, Triangles):
            raise ValueError(
                "a Region of Triangles cannot take the integral Laplacian, which needs a mesh "
                'beyond it too: give a Polygon, or kind="spectral"'
            )
        if named_coefficients(first) or any(own for _, own, _ in self.region.coefficients()):
            raise ValueError(
                "a Region cannot take a fractional Laplacian together with its own dispersion or "
                "advection, or with coefficients that vary"
            )

    def _analogue(self, lines: list[tuple[Any, Any]]) -> Equation:
        time, size = self.first.time, self.region.edges.size
        if time is not None:
            breaks = {t for problem in self.problems if problem.time for t in problem.time.breaks}
            time = replace(time, breaks=tuple(breaks))
        used = slice(time is None, 2 + self.has_depth)
        rows = [[own if callable(own) else 1.0 for own in (t, 1.0, z)][used] for t, z in lines]
        places = [z.at for _, z in lines if isinstance(z, Point)]
        depth, species = [self._depth(places)] if self.has_depth else [], []
        for terms, rate in zip(self.terms, self.rates.diagonal(), strict=True):
            typical = terms.typical()
            dispersion = None if self.laplacian else typical.dispersion
            problem = Problem(
                time,
                [Axis(0, size, dispersion=dispersion, advection=typical.speed), *depth],
                source=Separable(rows) if rows else 0.0,
                reaction=typical.reaction - rate,
                capacity=typical.capacity,
                diffusion=self.laplacian,
            )
            species.append(Species.of(problem, tolerance=self.tolerance))
            if remainder := species[-1].split.remainder:
                raise ValueError(f"a Region cannot take {remainder}")
        return Equation(tuple(species), self.names, self.rates - np.diag(self.rates.diagonal()))

    def _depth(self, places: list[float]) -> Axis:
        """With no data, and with coefficients that take the analogue's coordinates."""
        axis, point, changes = self.first.space[2], self.samples[0].cloud[:-1, 0], {}
        for named in named_coefficients(self.first):
            changes[id(named.coefficient)] = Varying(partial(_in_depth, named, point))
        breaks = {*places, *(z for p in self.problems for z in p.space[2].breaks)}
        breaks |= {z for problem in self.problems for z in data_places(problem)[-1]}
        return replace(
            replaced(axis, changes), boundary=_bare_ends(axis), breaks=breaks, name="depth"
        )


def _is_zero(product: Product) -> bool:
    profile = product.in_plane
    return callable(profile) and bool(product.points.size) and not profile(*product.points).any()


def _in_depth(named: Any, point: Array, *coordinates: Any) -> Array:
    z = np.atleast_1d(coordinates[-1])
    return named.sample([*(np.full((1,) * z.ndim, x) for x in point), z])


def _bare_ends(axis: Axis) -> Any:
    return tuple(end.with_data(0.0) if end.data_field else end for end in axis.boundary)


def _depth_operator(problem: Problem) -> tuple[Any, ...]:
    axis = problem.space[2]
    return axis.dispersion, axis.advection, _bare_ends(axis), problem.capacity


def _nodes(data: Survey, axis: int) -> Array:
    edges = data.panels[axis].edges
    z = gauss(max(IN_EACH_PANEL, math.ceil(FEWEST_SAMPLED / (len(edges) - 1))))[0]
    return (edges[:-1, None] + np.outer(np.diff(edges), 1 + z) / 2).ravel()
