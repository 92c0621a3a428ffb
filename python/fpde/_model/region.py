"""Any shape in the plane, with the terms that act in it and its boundary conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._stored import by_value
from .._util import Array, set_fields
from .coefficients import NOT_NEGATIVE, Coefficient, Sign, as_coefficient
from .data import Nonlinear
from .domain import Axis, checked_unit
from .edges import Edges
from .ends import Dirichlet, End, Outflow
from .gridded import Gridded
from .outlines import Circle, Polygon, Triangles, place_text
from .terms import TwoSided

ZERO_END = Dirichlet(0.0)
# A tensor may have a negative eigenvalue of this share of the other, by rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, init=False)
class Dispersivity:
    r"""Bear's dispersion tensor, for the `dispersion` of a `Region` with the velocity :math:`v`.

    .. math:: D = (a_T |v| + D_m) \, I + (a_L - a_T) \, v v^T / |v|

    Parameters
    ----------
    longitudinal, transverse : coefficient
        The lengths :math:`a_L` and :math:`a_T`, along the flow and across it.
    molecular : coefficient
        The diffusivity :math:`D_m`.

    Examples
    --------
    >>> fpde.Dispersivity(2, 0.2)
    Dispersivity(longitudinal=2.0, transverse=0.2, molecular=0.0)
    """

    longitudinal: Coefficient
    transverse: Coefficient
    molecular: Coefficient

    def __init__(self, longitudinal: Any, transverse: Any, molecular: Any = 0.0) -> None:
        given = {"longitudinal": longitudinal, "transverse": transverse, "molecular": molecular}
        for name, value in given.items():
            set_fields(self, **{name: _coefficient(f"Dispersivity {name}", value, NOT_NEGATIVE)})


@dataclass(frozen=True, init=False)
class Region:
    r"""Any shape in the plane. In the `space` of a `Problem` it stands for the axes x and y.

    It adds :math:`\nabla \cdot (v u - D \nabla u)` to the left of the equation, and may be followed
    by one `Axis`, for depth. Solving needs the extra ``regions``.

    Parameters
    ----------
    outline : Polygon, Circle or Triangles
        Its shape.
    holes : list of Polygon or Circle
        They lie inside the outline, and touch nothing.
    dispersion : coefficient, 2 x 2 of them, or Dispersivity
        :math:`D`, which must not be negative in any direction.
    advection : pair of coefficients
        The velocity :math:`v`.
    boundary : boundary condition, or dict of them by the edges' names
        `Dirichlet`, `Flux`, `Outflow` or `Robin`, whose data take all coordinates (t, x, y, ...).
    unit : str
        That of x and y, such as "m". It labels plots and exports; nothing is converted.

    Examples
    --------
    >>> shore = fpde.Polygon([(0, 0), (5, 0), (5, 2), (0, 2)], names=["bank"] * 3 + ["inlet"])
    >>> ends = {"inlet": fpde.Dirichlet(1), "bank": fpde.Outflow()}
    >>> lake = fpde.Region(shore, dispersion=0.05, advection=(1, 0), boundary=ends)
    >>> fpde.Problem(fpde.Time(4), lake)
    Problem(
        D_t^1 u + div(v u - D grad u) = 0
        t in (0, 4], u(0) = 0
        (x, y) in a region, v = (1, 0), D = 0.05
        on inlet: Dirichlet 1
        on bank: Outflow
    )
    """

    outline: Polygon | Circle | Triangles
    holes: tuple[Polygon | Circle, ...]
    dispersion: Coefficient | tuple[tuple[Coefficient, ...], ...] | Dispersivity
    advection: tuple[Coefficient, ...]
    boundary: End | tuple[tuple[str, End], ...]
    unit: str | None = field(default=None, repr=False)

    def __init__(
        self,
        outline: Polygon | Circle | Triangles,
        *,
        holes: Iterable[Polygon | Circle] = (),
        dispersion: Any = 0.0,
        advection: Sequence[Any] = (0.0, 0.0),
        boundary: End | Mapping[str, End] = ZERO_END,
        unit: str | None = None,
    ) -> None:
        if not isinstance(outline, Polygon | Circle | Triangles):
            raise TypeError(f"outline must be a Polygon, a Circle or Triangles, not {outline!r}")
        inner = tuple(holes) if np.iterable(holes) else (holes,)
        if not all(isinstance(hole, Polygon | Circle) for hole in inner):
            raise TypeError(f"holes must be a list of Polygon and Circle, not {holes!r}")
        if inner and isinstance(outline, Triangles):
            raise ValueError("Triangles cannot have holes cut in them: leave those triangles out")
        set_fields(self, outline=outline, holes=inner, dispersion=_dispersion(dispersion))
        set_fields(self, advection=_pair("advection", advection), boundary=_boundary(boundary))
        set_fields(self, unit=checked_unit(unit))
        self._check_names()

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.outline, self.holes)

    @property
    def ends(self) -> list[tuple[str | None, End]]:
        """Each end with the name of its edges, or None for all."""
        return [(None, self.boundary)] if isinstance(self.boundary, End) else list(self.boundary)

    @cached_property
    def end_indices(self) -> list[int]:
        """For each edge, its place among the `ends`."""
        places = {name: k for k, (name, _) in enumerate(self.ends)}
        return [places.get(name, 0) for name in self.edges.names]

    def coefficients(self) -> list[tuple[str, Coefficient, Sign | None]]:
        """The velocity's two components, and then those of the dispersion as it was given."""
        found: list[tuple[str, Coefficient, Sign | None]] = [
            (f"the advection along {name}", own, None)
            for name, own in zip("xy", self.advection, strict=True)
        ]
        if isinstance(self.dispersion, Dispersivity):
            parts = vars(self.dispersion).items()
            return found + [(f"Dispersivity {name}", own, NOT_NEGATIVE) for name, own in parts]
        if isinstance(self.dispersion, tuple):
            entries = [(i, j) for i in range(2) for j in range(2)]
            return found + [
                (f"dispersion[{i}][{j}]", self.dispersion[i][j], None) for i, j in entries
            ]
        return [*found, ("the dispersion of the region", self.dispersion, NOT_NEGATIVE)]

    def check_point(self, kind: str, at: Sequence[float]) -> None:
        """Refuse point data that are outside, or on an edge that would absorb them."""
        offset = np.subtract(at[:2], self.edges.origin)
        if not self.edges.holds(offset):
            raise ValueError(f"{kind} at {place_text(at)} lies outside the region")
        for edge in np.flatnonzero(self.edges.distances(offset) <= self.edges.slack).tolist():
            if self.ends[self.end_indices[edge]][1].essential:
                raise ValueError(
                    f"{kind} at {place_text(at)} lies on a Dirichlet edge, which would absorb it "
                    "at once: move it inside, or make that edge a Flux"
                )

    def _check_names(self) -> None:
        names = self.edges.names
        if isinstance(self.boundary, End):
            return
        given = dict(self.boundary)
        if unknown := [name for name in given if name not in names]:
            raise ValueError(
                f"boundary names {unknown[0]!r}, but no edge has that name. The edges' names are "
                f"{sorted(filter(None, set(names)))}"
            )
        for edge, name in enumerate(names):
            if name not in given:
                cause = "it has no name" if name is None else f"boundary lacks its name, {name!r}"
                raise ValueError(
                    f"{self.edges.where(edge)} has no boundary condition, since {cause}. Name "
                    "every edge and give each name an end, or give one end for all"
                )


@dataclass(frozen=True, init=False, kw_only=True)
class RegionAxis(Axis):
    """What stands for x or y in a problem's `space`: the side of the box round a region.

    It has no terms or ends of its own.
    """

    region: Region
    index: int

    def __init__(self, region: Region, index: int) -> None:
        lower, upper = region.edges.origin[index], region.edges.upper[index]
        ends, name = (Outflow(), Outflow()), "xy"[index]
        super().__init__(lower, upper, dispersion=0.0, boundary=ends, name=name, unit=region.unit)
        set_fields(self, region=region, index=index)

    def __reduce__(self) -> tuple[Any, ...]:
        return by_value("RegionAxis", region=self.region, index=self.index)


def with_region_axes(space: Sequence[Any]) -> tuple[Any, ...]:
    """With two axes in the place of a `Region`."""
    axes = tuple(space)
    if axes and isinstance(axes[0], Region):
        axes = RegionAxis(axes[0], 0), RegionAxis(axes[0], 1), *axes[1:]
    kinds = [
        own.index if isinstance(own, RegionAxis) else isinstance(own, Region) + 2 for own in axes
    ]
    if set(kinds) - {2} and kinds not in ([0, 1], [0, 1, 2]):
        raise ValueError("a Region must come first in space, alone or before one Axis for depth")
    return axes


def region_in(space: Sequence[Axis]) -> Region | None:
    return space[0].region if space and isinstance(space[0], RegionAxis) else None


def check_tensor(tensors: Array, places: Sequence[Array] = ()) -> None:
    """Refuse (..., 2, 2) dispersions if one is negative in some direction."""
    least, most = np.linalg.eigvalsh(tensors + tensors.swapaxes(-1, -2)).reshape(-1, 2).T
    if (is_wrong := least < -ROUNDING * np.abs(most)).any():
        k = int(is_wrong.argmax())
        where = f" at {place_text([x.flat[k] for x in places])}" if len(places) else ""
        raise ValueError(
            f"the dispersion tensor is not positive{where}: it is "
            f"{tensors.reshape(-1, 2, 2)[k].round(12).tolist()}, which in one direction is "
            "diffusion backward in time. Its diagonal must be positive, and outweigh the rest"
        )


def _coefficient(name: str, given: Any, sign: Sign | None = None) -> Coefficient:
    if isinstance(given, TwoSided):
        raise ValueError(
            f"a Region cannot take a TwoSided as {name}, since that acts along an axis. For "
            "fractional dispersion, give the Problem a Laplacian as its diffusion"
        )
    if isinstance(given, Gridded) and given.names is None and len(given.coordinates) == 2:
        grid = dict(zip("xy", given.coordinates, strict=True))  # also if a depth follows
        given = Gridded(grid, given.values, steps=given.steps)
    coefficient = as_coefficient(name, given, Nonlinear)
    if sign and isinstance(coefficient, float) and coefficient < 0:
        raise ValueError(f"{name} must be 0 or more, not {coefficient}: {sign.reason}")
    return coefficient


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _pair(name: str, given: Any) -> tuple[Coefficient, ...]:
    if not _is_list(given) or len(given) != 2:
        _coefficient(name, given if isinstance(given, TwoSided) else 0.0)
        raise TypeError(f"{name} must be a pair of coefficients, along x and y, not {given!r}")
    return tuple(_coefficient(f"{name}[{k}]", own) for k, own in enumerate(given))


def _dispersion(given: Any) -> Any:
    if isinstance(given, Dispersivity):
        return given
    if not _is_list(given):
        return _coefficient("dispersion", given, NOT_NEGATIVE)
    if len(given) != 2 or not all(map(_is_list, given)):
        raise TypeError(
            "dispersion must be a coefficient, a Dispersivity, or a 2 x 2 of coefficients such as "
            f"[[along_x, 0], [0, along_y]], not {given!r:.200}. For an array, give a Gridded"
        )
    rows = tuple(_pair(f"dispersion[{k}]", row) for k, row in enumerate(given))
    if all(isinstance(entry, float) for row in rows for entry in row):
        check_tensor(np.array(rows))
    return rows


def _boundary(given: Any) -> End | tuple[tuple[str, End], ...]:
    pairs = tuple(given.items()) if isinstance(given, Mapping) else given
    pairs = (("", given),) if isinstance(given, End) else pairs
    for pair in pairs if isinstance(pairs, tuple) and pairs else [None]:
        if not (isinstance(pair, tuple) and isinstance(pair[-1], End)):
            raise TypeError(
                "boundary must be Dirichlet(value), Flux(inward), Robin(transfer, outside) or "
                f"Outflow(), or a dict from the edges' names to those, not {given!r}"
            )
        if pair[1].joins:
            raise ValueError("a Region cannot be Periodic: only an Axis has two ends to join")
    return given if isinstance(given, End) else pairs
