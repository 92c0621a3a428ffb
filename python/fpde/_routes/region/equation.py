"""A problem or a system on a region, compiled once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, cast

import numpy as np

from ..._discrete import Equation, Species, on_shared_meshes
from ..._model import (
    Axis,
    Coupled,
    Laplacian,
    Nonlinear,
    Point,
    Problem,
    Region,
    Robin,
    Separable,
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
from .mesher import Mesher, layers_for
from .reactions import Reactions, has_linear_part, nonlinear_sources
from .sampling import Samples, refine_until_seen
from .singular import SingularPoints
from .surroundings import SurroundedMesher
from .terms import Terms
from .zones import Zones

# The data are sampled at so many times or depths in each of the survey's panels,
IN_EACH_PANEL = 16
# and at no fewer than about so many in all.
FEWEST_SAMPLED = 128
# A depth's typical coefficients are means over so many times and places.
DEPTH_SAMPLES = 16
# The first mesh ignores what is less than this share of the tolerance.
IGNORED_SHARE = 0.1
# The steps in time on all meshes together may take so many modelled seconds.
MOST_SECONDS = 150.0


class RegionEquation:
    """Attributes:
    rates: species i gains rates[i, j] times species j.
    reactions: what steps need, if no transform solves the problem. They then hold the `rates` too.
    products: of each species' data.
    shared_times: for some of their factors in time, by id, a sum that stands for each.
    analogue: an equation with one axis in the region's place. It has the same time and depth, data
        with the same features there, and about the same scales.
    survey: of the analogue.
    seconds: the modelled work that is left for steps in time.
    surrounded: the `mesher`, if it goes on beyond the region for the integral Laplacian.
    """

    def __init__(self, model: Problem | Coupled, tolerance: float) -> None:
        self.names = tuple(model.species) if isinstance(model, Coupled) else ()
        self.problems = list(model.species.values()) if isinstance(model, Coupled) else [model]
        rates = linear_rates(model) if isinstance(model, Coupled) else np.zeros((1, 1))
        self._model, self.first, self.tolerance = model, self.problems[0], tolerance
        self.coordinates, self.has_depth = coordinate_names(self.first), len(self.first.space) > 2
        powers = [p.diffusion for p in self.problems if p.diffusion and p.diffusion.order < 2]
        self.laplacian = powers[0] if powers else None
        self.region = cast(Region, region_in(self.first.space))
        self._refuse_combinations(powers)
        is_integral = self.laplacian is not None and self.laplacian.kind == "integral"
        layers = layers_for(self.laplacian, tolerance) if self.laplacian else 0
        zones = Zones(self.problems, self.region.edges, may_follow=not layers)
        self.surrounded = (
            SurroundedMesher(self.region, zones.lines, layers) if is_integral else None
        )
        self.mesher = self.surrounded or Mesher(self.region, zones.lines, layers)
        self.samples = [Samples(problem, self.mesher.mesh) for problem in self.problems]
        self.terms = list(map(Terms, self.problems, self.samples))
        data = [
            [Data(datum, samples) for datum in data_of(problem) if has_linear_part(datum)]
            for problem, samples in zip(self.problems, self.samples, strict=True)
        ]
        self.reactions: Reactions | None = None
        self.seconds = MOST_SECONDS
        if rates is None or self._needs_steps():
            self.reactions, rates = Reactions(model, self.terms), np.zeros((len(data),) * 2)
        self.rates, views = rates, self.reactions.views if self.reactions else []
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
        self.singular = SingularPoints(self.terms, self.products, zones, IGNORED_SHARE * tolerance)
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
        if not all(one.is_separable for one in chain(*data)):
            self.take_steps()

    def take_steps(self) -> None:
        """From now on, in place of inverting the transform."""
        self.reactions = self.reactions or Reactions(self._model, self.terms)

    def resolve_data(self) -> None:
        """Refine the mesh until its nodes show every feature of the data and the coefficients."""
        for profile, points in self.profiles:
            refine_until_seen(self.mesher, profile, points, IGNORED_SHARE * self.tolerance)
        self.mesher.refine(*self.singular.steep)

    def _refuse_combinations(self, powers: Sequence[Laplacian]) -> None:
        if self.has_depth and powers:
            raise ValueError("a Region with an Axis after it cannot take a fractional Laplacian")
        if not (integral := [own for own in powers if own.kind == "integral"]):
            return
        if len(integral) < len(self.problems):
            raise ValueError(
                "on a Region, either all species have the integral Laplacian or none, since it "
                "needs a mesh beyond the region"
            )

    def _needs_steps(self) -> bool:
        """The transform has one time operator and one depth for all species."""
        first, problems = self.first, self.problems
        return (
            any(terms.needs_steps or nonlinear_sources(terms.problem) for terms in self.terms)
            or any(first.time and p.time and first.time.terms != p.time.terms for p in problems)
            or (self.laplacian is not None and len(problems) > 1)
            or (
                self.has_depth
                and any(
                    p.diffusion or _depth_operator(p) != _depth_operator(first) for p in problems
                )
            )
        )

    def _analogue(self, lines: list[tuple[Any, Any]]) -> Equation:
        size, used = self.region.edges.size, slice(self.first.time is None, 2 + self.has_depth)
        breaks = tuple(
            {t for problem in self.problems if problem.time for t in problem.time.breaks}
        )
        rows = [[own if callable(own) else 1.0 for own in (t, 1.0, z)][used] for t, z in lines]
        places, species = [z.at for _, z in lines if isinstance(z, Point)], []
        # A remainder gives the depth the first mesh that suits terms which are sampled at nodes.
        marker = [Nonlinear(lambda u, *_: 0.0)] if self.reactions and self.has_depth else []
        for terms, rate in zip(self.terms, self.rates.diagonal(), strict=True):
            typical = terms.typical()
            dispersion = None if terms.fractional and not typical.dispersion else typical.dispersion
            depth = [self._depth(terms, places)] if self.has_depth else []
            problem = Problem(
                terms.time and replace(terms.time, breaks=breaks),
                [Axis(0, size, dispersion=dispersion, advection=typical.speed), *depth],
                source=[Separable(rows), *marker] if rows else 0.0,
                reaction=typical.reaction - rate,
                capacity=typical.capacity,
                diffusion=terms.problem.diffusion if terms.fractional or depth else None,
            )
            species.append(Species.of(problem, tolerance=self.tolerance))
            if (remainder := species[-1].split.remainder) and not self.reactions:
                raise ValueError(f"a Region cannot take {remainder}")
        between = self.rates - np.diag(self.rates.diagonal())
        return Equation(on_shared_meshes(species), self.names, between)

    def _depth(self, terms: Terms, places: list[float]) -> Axis:
        """With no data, and with coefficients that take the analogue's coordinates."""
        axis, changes = terms.problem.space[2], {}
        points = terms.samples.cloud[:-1, : DEPTH_SAMPLES if self.reactions else 1]
        for named in named_coefficients(terms.problem):
            typical = partial(_in_depth, partial(terms.sample, named.coefficient), points)
            changes[id(named.coefficient)] = Varying(typical)
        breaks = {*places, *(z for p in self.problems for z in p.space[2].breaks)}
        breaks |= {z for problem in self.problems for z in data_places(problem)[-1]}
        ends = [
            replace(end, transfer=end.gain) if isinstance(end, Robin) else end
            for end in _bare_ends(axis)
        ]
        return replace(replaced(axis, changes), boundary=tuple(ends), breaks=breaks, name="depth")


def _is_zero(product: Product) -> bool:
    profile = product.in_plane
    return callable(profile) and bool(product.points.size) and not profile(*product.points).any()


def _in_depth(sample: Callable[[Any], Array], points: Array, *coordinates: Any) -> Array:
    """The mean over these times and places of the plane."""
    z = np.atleast_1d(coordinates[-1])
    return sample([*points.reshape(*points.shape, *[1] * z.ndim), z[None]]).mean(axis=0)


def _bare_ends(axis: Axis) -> Any:
    return tuple(end.with_data(0.0) if end.data_field else end for end in axis.boundary)


def _depth_operator(problem: Problem) -> tuple[Any, ...]:
    axis = problem.space[2]
    return axis.dispersion, axis.advection, _bare_ends(axis), problem.capacity


def _nodes(data: Survey, axis: int) -> Array:
    edges = data.panels[axis].edges
    z = gauss(max(IN_EACH_PANEL, math.ceil(FEWEST_SAMPLED / (len(edges) - 1))))[0]
    return (edges[:-1, None] + np.outer(np.diff(edges), 1 + z) / 2).ravel()
