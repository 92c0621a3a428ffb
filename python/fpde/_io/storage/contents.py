"""All of a saved solution but its coefficients, as a JSON record and a list of numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._discrete import Expansion, Products, Promise, Solved, Tensor
from ..._model import PointMass
from ..._util import Array, real_number, whole_number
from ...bases import AxisFunctions, Basis, LocalFunctions, Piece, PlaneFunctions
from .bases import decode_basis, encode_basis
from .records import read_convolved, records_entry, records_numbers
from .region import plane_numbers, plane_record, read_plane

MOST_AXES = 64  # of a whole tensor
# The keys of the functions that an axis may have for the fluxes: along it, and along other axes.
FURTHER = ("flux", "weighted")

Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Header:
    functions: tuple[AxisFunctions, ...]
    fluxes: tuple[AxisFunctions | None, ...]
    weighted: tuple[AxisFunctions | None, ...]
    bases: tuple[Basis, ...]
    names: tuple[str, ...]
    steady: bool
    terms: int  # of separated coefficients, or 0 for the whole tensor
    backward_error: float
    error_estimate: float
    promise: Promise | None
    # For each axis whose flux is a solution file of its own, after the coefficients: its length.
    flux_bytes: dict[int, int] = field(default_factory=dict)
    # After those, the lengths of the coarser solution's file, or 0, and of the refinements' files.
    coarser_bytes: int = 0
    refinement_bytes: tuple[int, ...] = ()
    units: tuple[str, ...] = ()
    plane: PlaneFunctions | None = None
    # If the initial condition is held: its point masses, and the lengths of its parts' files.
    start_masses: tuple[PointMass, ...] | None = None
    start_bytes: tuple[int, ...] = ()

    @property
    def appended(self) -> list[int]:
        """The lengths of all the files that follow the coefficients."""
        coarser = [self.coarser_bytes] if self.coarser_bytes else []
        return [*self.flux_bytes.values(), *coarser, *self.refinement_bytes, *self.start_bytes]

    @classmethod
    def of(cls, solved: Solved) -> "Header":
        u, errors = solved.expansion, (solved.backward_error, solved.error_estimate)
        terms = u.coefficients.terms if isinstance(u.coefficients, Products) else 0
        none = (None,) * len(u.functions)
        fluxes = tuple(f if isinstance(f, AxisFunctions) else None for f in u.fluxes or none)
        families = u.functions, fluxes, u.weighted or none
        header = cls(*families, solved.bases, u.names, u.steady, terms, *errors, solved.promise)
        return replace(header, units=u.units, plane=u.plane)

    def solved(self, coefficients: Tensor, own_fluxes: dict[int, Expansion]) -> Solved:
        fluxes = tuple(own_fluxes.get(j, flux) for j, flux in enumerate(self.fluxes))
        u = Expansion(coefficients, self.functions, self.names, self.steady, fluxes, self.weighted)
        u = replace(u, units=self.units, plane=self.plane)
        return Solved(u, self.bases, self.backward_error, self.error_estimate, self.promise)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(functions.size for functions in self.functions)

    @property
    def stored_shape(self) -> tuple[int, ...]:
        """Separated coefficients are stored as the axes' matrices, one below another."""
        return (sum(self.shape), self.terms) if self.terms else self.shape

    def record(self) -> Record:
        parts = zip(self.names, self.bases, self.functions, self.fluxes, self.weighted, strict=True)
        record: Record = {"steady": self.steady, "axes": [_axis_record(*part) for part in parts]}
        for j, length in self.flux_bytes.items():
            record["axes"][j]["flux_bytes"] = length
        if self.terms:
            record["terms"] = self.terms
        if self.units:
            record["units"] = self.units
        if self.plane:
            record["region"] = plane_record(self.plane)
        if self.coarser_bytes:
            record["coarser_bytes"] = self.coarser_bytes
        if self.refinement_bytes:
            record["refinement_bytes"] = self.refinement_bytes
        if self.start_masses is not None:
            record["start_masses"] = [[one.mass, *one.at] for one in self.start_masses]
            record["start_bytes"] = self.start_bytes
        if (promise := self.promise) is not None:
            record["promise"] = {
                "intervals": list(map(len, promise.intervals)),
                "singular": list(map(len, promise.singular)),
            }
            if promise.measured is not None:
                record["promise"]["measured"] = list(map(len, promise.measured))
        return record

    def numbers(self) -> Iterator[Array]:
        yield np.array([self.backward_error, self.error_estimate])
        for families in zip(self.functions, self.fluxes, self.weighted, strict=True):
            for functions in families:
                yield from () if functions is None else (functions.pieces, functions.combination)
                yield from records_numbers(functions)
        if (promise := self.promise) is not None:
            yield np.array([promise.tolerance, promise.peak])
            yield from (*promise.intervals, *promise.singular, *(promise.measured or ()))
        if self.plane:
            yield from plane_numbers(self.plane)

    @classmethod
    def read(cls, record: Record, values: Array) -> "Header":
        """Raises one of Python's usual errors for what `record` and `numbers` never give."""
        steady, axes, numbers = record["steady"], record["axes"], _Numbers(values)
        names = tuple(axis["name"] for axis in axes)
        most = math.inf if "terms" in record else MOST_AXES
        if not isinstance(steady, bool) or not 1 <= len(axes) <= most:
            raise ValueError(f"{len(axes)} axes, with steady = {steady}")
        if not all(isinstance(name, str) and name for name in names) or len({*names}) < len(names):
            raise ValueError(f"the axes are named {names}")
        units = tuple(record.get("units", ()))
        if len(units) not in (0, len(axes) + 1) or not all(isinstance(unit, str) for unit in units):
            raise ValueError(f"the units are {units}")
        backward_error, estimate = numbers.take(2).tolist()
        functions, fluxes, weighted = zip(
            *(_read_axis(axis, numbers, j == 0 and not steady) for j, axis in enumerate(axes)),
            strict=True,
        )
        promise = (
            _read_promise(record["promise"], numbers, len(axes)) if "promise" in record else None
        )
        plane = None
        if "region" in record:
            sizes = [own.size for own in functions[not steady :]]
            if "terms" in record or len(sizes) not in (2, 3) or sizes[1] != 1:
                raise ValueError("its axes do not suit a region")
            plane = read_plane(record["region"], numbers.take, sizes[0])
        if len(numbers.left):
            raise ValueError(f"{len(numbers.left)} numbers belong to no axis")
        bases = tuple(decode_basis(axis["basis"]) for axis in axes)
        terms = whole_number("terms", record["terms"]) if "terms" in record else 0
        flux_bytes = {
            j: whole_number("flux_bytes", axis["flux_bytes"])
            for j, axis in enumerate(axes)
            if "flux_bytes" in axis
        }
        coarser = whole_number("coarser_bytes", record.get("coarser_bytes", 0), least=0)
        refined = (whole_number("refinement_bytes", n) for n in record.get("refinement_bytes", ()))
        rest = terms, backward_error, estimate, promise, flux_bytes, coarser, tuple(refined)
        start = _read_start(record, len(axes) - 1) if "start_masses" in record else ()
        return cls(functions, fluxes, weighted, bases, names, steady, *rest, units, plane, *start)


@dataclass
class _Numbers:
    left: Array

    def take(self, *shape: Any) -> Array:
        count = math.prod(whole_number("a count", size, least=0) for size in shape)
        taken, self.left = self.left[:count], self.left[count:]
        return taken.reshape(shape).astype(float)


def _counts(functions: AxisFunctions) -> Record:
    return {"pieces": len(functions.pieces), "rows": int(functions.counts.sum())}


def _axis_record(
    name: str, basis: Basis, functions: AxisFunctions, *further: AxisFunctions | None
) -> Record:
    lower, upper = (
        float(x) if math.isfinite(x) else None for x in (functions.lower, functions.upper)
    )
    record = {"name": name, "lower": lower, "upper": upper, **_counts(functions)}
    record |= {"size": functions.size, "basis": encode_basis(basis), **records_entry(functions)}
    if functions.inner_origin is not None:
        record["origin"] = float(functions.inner_origin)
    if isinstance(functions, LocalFunctions):
        record["local"] = True
    return record | {key: _counts(f) for key, f in zip(FURTHER, further, strict=True) if f}


def _read_axis(axis: Record, numbers: _Numbers, is_time: bool) -> list[Any]:
    """Its functions, then the further ones or None."""
    lower, upper = (
        far if axis[key] is None else real_number(key, axis[key])
        for key, far in (("lower", -math.inf), ("upper", math.inf))
    )
    origin = real_number("origin", axis["origin"]) if "origin" in axis else None
    if not lower < upper or (origin is None and math.isinf(lower)):
        raise ValueError(f"an axis runs from {lower} to {upper}")
    size, pieces = whole_number("size", axis["size"]), _read_pieces(axis, numbers)
    if is_time and "records" in axis:
        return [read_convolved(axis, pieces, numbers.take), None, None]
    if axis.get("local"):
        if not is_time or size > axis["rows"] or len(pieces) < 2:
            raise ValueError("an axis cannot be local")
        return [LocalFunctions(lower, upper, pieces, numbers.take(size), origin), None, None]
    functions = AxisFunctions(lower, upper, pieces, numbers.take(axis["rows"], size), origin)

    def further(counts: Record) -> AxisFunctions:
        pieces = _read_pieces(counts, numbers)
        return replace(functions, pieces=pieces, combination=numbers.take(counts["rows"], size))

    return [functions, *(further(axis[key]) if key in axis else None for key in FURTHER)]


def _read_pieces(counts: Record, numbers: _Numbers) -> Array:
    table = numbers.take(whole_number("pieces", counts["pieces"]), len(Piece._fields))
    pieces, rows = Piece(*table.T), whole_number("rows", counts["rows"])
    if not np.isfinite(table).all() or np.any(pieces.lower > pieces.upper):
        raise ValueError("a piece is not an interval")
    modes = np.asarray(pieces.modes)
    if np.any((modes < 0) | (modes > rows) | (modes % 1 != 0)) or modes.sum() != rows:
        raise ValueError(f"the modes of the pieces do not make up {rows} rows")
    return table


def _read_start(record: Record, space_axes: int) -> tuple[Any, ...]:
    masses = tuple(PointMass(at, mass) for mass, *at in record["start_masses"])
    if record["steady"] or any(len(one.at) != space_axes for one in masses):
        raise ValueError("its initial condition does not suit its axes")
    return masses, tuple(whole_number("start_bytes", n) for n in record["start_bytes"])


def _read_promise(counts: Record, numbers: _Numbers, axes: int) -> Promise:
    if {len(counts[key]) for key in ("intervals", "singular", *counts)} != {axes}:
        raise ValueError("the measured region does not have one part for each axis")
    tolerance, peak = numbers.take(2).tolist()
    intervals = tuple(numbers.take(count, 2) for count in counts["intervals"])
    singular = tuple(map(numbers.take, counts["singular"]))
    measured = tuple(numbers.take(count, 2) for count in counts.get("measured", ()))
    return Promise(tolerance, peak, intervals, singular, measured or None)
