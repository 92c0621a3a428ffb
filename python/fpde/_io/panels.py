"""What a plot shows: which curves and maps, and their values. Nothing here needs Matplotlib."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._discrete import Expansion
from .._model import SPACE_MARGIN, TIME_MARGIN
from .._util import Array, Mask
from .coordinates import ends, space_axes

# A list of up to this many values picks curves or panels; a longer one is drawn along.
MOST_PICKED = 10
MOST_PANELS = 30
# A prime number of steps misses round coordinates, where point masses and breaks tend to be.
CURVE_POINTS = 398
MAP_POINTS = 200
IN_EACH_ELEMENT = np.linspace(0.1, 1, 10) - 0.03
# The default times, as shares of the span. What comes before the first may be a spike.
PROFILE_TIMES = (0.1, 0.25, 0.5, 0.75, 1.0)
SLICE_TIMES = (0.1, 0.5, 1.0)
# The search for where to slice uses grids of about this many points.
SEARCHED = 20_000
# On a logarithmic scale, each value of a curve is right to this share of itself,
LOG_RTOL = 1e-2
# down to these shares of the peak: in time, and in space.
TAIL_DEPTH = 1e-12
PROFILE_DEPTH = 1e-7

Place = dict[int, float]  # a value for each axis that is held fixed


@dataclass(frozen=True, eq=False)
class Curves:
    axis: int
    x: Array
    places: list[Place]
    values: Array  # (places, x)
    settled: Array  # the values without those of very early times


@dataclass(frozen=True, eq=False)
class Map:
    axes: tuple[int, int]  # across and up
    x: Array
    y: Array
    place: Place
    values: Array  # (y, x)
    settled: Array


Panel = Curves | Map


class Chooser:
    """Turns the coordinates that were given into rows of panels."""

    def __init__(
        self,
        u: Expansion,
        given: Sequence[Array | None],
        log_time: bool,
        earliest: float,
        log_u: bool = False,
    ) -> None:
        self.u, self.log_time, self.log_u = u, log_time, log_u
        self.begin, end = ends(u, 0)
        self.length = end - self.begin
        self.earliest = self.begin or min(earliest, TIME_MARGIN * end)
        lists = {j: np.atleast_1d(x) for j, x in enumerate(given) if x is not None}
        self.along = {j: x for j, x in lists.items() if len(x) > MOST_PICKED}
        if len(lists) == len(given) and not self.along:
            longest = max(lists, key=lambda j: (len(lists[j]), j))
            self.along[longest] = lists[longest]
        self.along = {j: np.unique(x) for j, x in self.along.items()}
        if any(len(x) == 1 for x in self.along.values()):
            raise ValueError("there is just one point to draw along: leave a coordinate out")
        self.picked = {j: x.tolist() for j, x in lists.items() if j not in self.along}
        # Those with points of the caller's come first, so that they are drawn.
        free = [j for j in space_axes(u) if j not in self.picked]
        self.free = sorted(free, key=lambda j: j not in self.along)
        self.free_time = not u.steady and 0 not in self.picked

    def rows(self, kind: str | None, single: bool) -> list[list[Panel]]:
        """With `single`, the defaults make just one panel."""
        if kind is None and not self.free:
            return [[self._curves(0, self._places(()))]]
        if kind == "profiles" or (kind is None and len(self.free) == 1 and not self.free_time):
            return [[self._profiles()]]
        if len(self.free) + self.free_time < 2:
            raise ValueError("a map needs two coordinates to draw along: fix fewer of them")
        if len(self.free) > 1 and not (self.free_time and 0 in self.along):
            return self._slices(single)
        if len(self.free) > 1:
            raise ValueError(
                f"t has {len(self.along[0])} values, but slices take at most {MOST_PICKED}: "
                "give fewer, or fix all but one space coordinate for a space-time map"
            )
        if kind == "map" or 0 in self.along:
            return [[self._map((self.free[0], 0), place) for place in self._few(self._places(()))]]
        if single or len(self._places(())) > 1:
            return [[self._profiles()]]
        return [[self._profiles(), self._map((self.free[0], 0), self._places(())[0])]]

    def _profiles(self) -> Curves:
        if not self.free:
            raise ValueError("profiles need a space coordinate to draw along: fix fewer of them")
        places = self._places(PROFILE_TIMES)
        if len(self.free) > 1:
            centre = self._centre(places[-1])
            places = [{**place, **{j: centre[j] for j in self.free[1:]}} for place in places]
        return self._curves(self.free[0], places)

    def _slices(self, single: bool) -> list[list[Panel]]:
        """A row for the first free axis against each other one, and a column for each place."""
        across, *others = self.free
        places = self._few(self._places(SLICE_TIMES[-1:] if single else SLICE_TIMES))
        centres = [self._centre(place) if len(others) > 1 else place for place in places]
        return [
            [
                self._map(
                    (min(across, up), max(across, up)),
                    {j: value for j, value in centre.items() if j not in (across, up)},
                )
                for centre in centres
            ]
            for up in others[: 1 if single else max(MOST_PANELS // len(places), 2)]
        ]

    def _places(self, shares: Sequence[float]) -> list[Place]:
        """Every combination of the picked values, and of these times if none were picked."""
        picked = dict(self.picked)
        if shares and self.free_time:
            default = self.begin + np.multiply(shares, self.length)
            picked = {0: self.along.get(0, default).tolist(), **picked}
        combinations = itertools.product(*picked.values())
        return [dict(zip(picked, values, strict=True)) for values in combinations]

    @staticmethod
    def _few(places: list[Place]) -> list[Place]:
        if len(places) > MOST_PANELS:
            raise ValueError(f"these values make {len(places)} maps; the most is {MOST_PANELS}")
        return places

    def _points(self, axis: int, count: int) -> Array:
        lower, upper = ends(self.u, axis)
        if axis in self.along:
            return self.along[axis]
        if axis in space_axes(self.u):
            return np.linspace(lower, upper, count)
        t = (np.geomspace if self.log_time else np.linspace)(self.earliest, upper, count)
        if count == CURVE_POINTS:  # more where elements are short, for a long span or record
            lower, upper = self.u.functions[0].pieces[:, :2].T
            more = lower[:, None] + np.outer(upper - lower, IN_EACH_ELEMENT)
            short = (upper - lower) < len(IN_EACH_ELEMENT) * np.interp(lower, t[1:], np.diff(t))
            more = more[short & (lower >= self.earliest)]
            t = np.union1d(t, more[more < t[-1]])
        return t

    def _values(self, place: Place, spans: dict[int, Array], **demands: Any) -> Array:
        """An infinity, as at a point source, is drawn as the most that is finite."""
        coordinates: dict[int, float | Array] = {**place, **spans}
        values = self.u.grid(*(coordinates[j] for j in range(len(coordinates))), **demands)
        finite = values[np.isfinite(values)]
        return np.clip(values, finite.min(), finite.max()) if finite.size else values

    def _curves(self, axis: int, places: list[Place]) -> Curves:
        x, demands = self._points(axis, CURVE_POINTS), dict[str, Any]()
        if self.log_u:
            depth = PROFILE_DEPTH if axis in space_axes(self.u) else TAIL_DEPTH
            demands = {"rtol": LOG_RTOL, "depth": depth, "hides_noise": True}
        values = np.array([self._values(place, {axis: x}, **demands) for place in places])
        if self.u.steady:
            settled = values
        elif axis == 0:
            settled = values[:, self._settled(x, (self.earliest - self.begin) / self.length)]
        else:
            settled = values[self._settled(np.array([place[0] for place in places]), TIME_MARGIN)]
        return Curves(axis, x, places, values, settled)

    def _map(self, axes: tuple[int, int], place: Place) -> Map:
        x, y = (self._points(axis, MAP_POINTS) for axis in axes)
        values = self._values(place, dict(zip(axes, (x, y), strict=True)))
        if axes[1] in space_axes(self.u):
            return Map(axes, x, y, place, values.T, values.T)
        return Map(axes, x, y, place, values, values[self._settled(y, PROFILE_TIMES[0])])

    def _settled(self, times: Array, share: float) -> Mask:
        """Which times are past this share of the span, or failing that, of the latest one."""
        elapsed = times - self.begin
        is_reached = elapsed.max() >= share * self.length
        return elapsed >= (1 - 1e-12) * share * (self.length if is_reached else elapsed.max())

    def _centre(self, place: Place) -> Place:
        """`place`, with the free axes where |u| is large, as near its centroid as that allows."""
        free = sorted(self.free)
        lines = {j: self._regular_points(j) for j in free}
        count = max(int(SEARCHED ** (1 / len(free))), 2)
        coarse = {j: x[len(x) // count // 2 :: max(len(x) // count, 1)] for j, x in lines.items()}
        centre = dict(place)
        for k, (axis, x) in enumerate(lines.items()):
            if self.u.coefficients.is_searched:  # in many dimensions no grid is coarse enough
                at = {j: np.array([value]) for j, value in place.items()} | lines
                tables = [f.table(at[j]) for j, f in enumerate(self.u.functions)]
                weight = self.u.coefficients.peaks(tables, axis)
            else:
                lists = {**place, **coarse, axis: x}  # unchecked, since only the centre is sought
                size = np.abs(Expansion.grid(self.u, *(lists[j] for j in range(len(lists)))))
                weight = np.nansum(np.moveaxis(size, k, 0).reshape(len(x), -1), axis=1)
            centroid = weight @ x / weight.sum() if weight.sum() > 0 else x.mean()
            large = x[~(weight < 0.7 * weight.max())]
            centre[axis] = float(large[np.abs(large - centroid).argmin()])
        return centre

    def _regular_points(self, axis: int) -> Array:
        """Even steps, clear of the small elements at singular points, where `tol` does not hold."""
        lower, upper = ends(self.u, axis)
        drawn = self._points(axis, 2)
        x = np.linspace(drawn[0], drawn[-1], 101)[1:-1]
        edges = self.u.functions[axis].origin + self.u.functions[axis].pieces[:, :2]
        gap = SPACE_MARGIN * (upper - lower)
        small = edges[np.ptp(edges, axis=1) < gap].ravel()
        clear = (np.abs(x[:, None] - small) > gap).all(axis=1)
        return x[clear] if clear.any() else x
