"""Writing the plan file, whose layout is in docs/files.md and whose reader is in cpp/src/link."""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, Protocol

import numpy as np

from .._discrete import System
from .._model import along, coordinate_names, data_of, is_zero
from .._util import Array, replacing
from ..bases import (
    AxisFunctions,
    DiscreteAxis,
    Piece,
    WeightedJacobi,
    gauss,
    legendre,
)
from ..linalg import eigenvalue_rounding
from .storage import encode_basis

MAGIC = b"\x89FPDEPLN"
VERSION = 2
WORD = 8
ABSENT = np.empty(0)
# A capacity that varies is stored with at least this many polynomials on each element.
WEIGHT_MODES = 16

Field = int | str | Array


class Check(Protocol):
    """What the library needs to tell whether the bases resolve a program's data."""

    tolerance: float | None

    def stacked(self, j: int, functions: AxisFunctions) -> tuple[Any, int]:
        """The functions at a few measured points, above their weighted top modes; and how few."""


def export(system: System, path: str | os.PathLike[str], check: Check | None = None) -> None:
    fields = chain(_fields(system), _gauges(system, check))
    body = [part for field in fields for part in _encoded(field)]
    length = len(MAGIC) + 24 + sum(part.nbytes for part in body)
    header = memoryview(MAGIC + struct.pack("<QQ", VERSION, length))
    with replacing(path) as temporary, temporary.open("wb") as file:
        checksum = 0
        for part in (header, *body):
            checksum = zlib.crc32(part, checksum)
            file.write(part)
        file.write(struct.pack("<Q", checksum))


def _encoded(field: Field) -> list[memoryview]:
    if isinstance(field, int):
        return [memoryview(struct.pack("<q", field))]
    if isinstance(field, str):
        text = field.encode(errors="replace")
        return [*_encoded(len(text)), memoryview(text + bytes(-len(text) % WORD))]
    return [*_encoded(field.size), np.ascontiguousarray(field, "<f8").ravel().data]


def _fields(system: System) -> Iterator[Field]:
    problem, operator, time = system.problem, system.operator, system.problem.time
    start_count = 0 if time is None else 2 if time.order > 1 else 1
    ends = list(_ends_with_data(system))
    held = {j for j, side in ends if system.axes[j].faces[side].lift is not None}

    yield from (len(system.axes), start_count, len(ends), np.array([operator.shift]))
    yield from (operator.expected.remedy, int(operator.expected.may_grow))
    for j, name in enumerate(coordinate_names(problem)):
        yield from _axis(system, j, interpolated=bool(held - {j}))
        yield from (json.dumps(name), json.dumps(encode_basis(system.bases[j])))
    yield ABSENT if is_zero(problem.source) else system.loads.total(problem.source, [])
    own = system.starts(problem) | system.boundary
    for j, side in [(0, side) for side in range(start_count)] + ends:
        axis, data, is_end = system.axes[j], own.get((j, side)), (j, side) in ends
        face = axis.faces[side]
        yield from (j, side) if is_end else ()
        yield from (face.load, -1 if face.lift is None else axis.size + face.lift)
        yield ABSENT if data is None else np.asarray(data.projected)
        if is_end and face.lift is not None:
            yield ABSENT if data is None else np.asarray(data.coefficients)


def _gauges(system: System, check: Check | None) -> Iterator[Field]:
    if check is None or check.tolerance is None:
        yield ABSENT
        return
    yield np.array([check.tolerance])
    for j, axis in enumerate(system.axes):
        rows, points = check.stacked(j, axis.functions)
        yield from (points, rows.shape[0], _dense(rows))


def _dense(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _ends_with_data(system: System) -> Iterator[tuple[int, int]]:
    """The axis and side of each end that a program may give data."""
    for datum in data_of(system.problem):
        if datum.end is not None and datum.normal is not None and datum.end.data_field:
            functions, basis = system.axes[datum.normal].functions, system.bases[datum.normal]
            is_finite = math.isfinite((functions.lower, functions.upper)[datum.side])
            if is_finite and not isinstance(basis, WeightedJacobi):
                yield datum.normal, datum.side


def _axis(system: System, j: int, interpolated: bool) -> Iterator[Field]:
    """`interpolated` says that data on another axis's end need their coefficients on this one."""
    axis, factor, loads = system.axes[j], system.operator.factors[j], system.loads
    rule, functions = loads.rule(j, loads.richness), axis.functions
    yield from (axis.size, functions.size, len(rule.nodes), len(functions.pieces))
    yield np.nan_to_num([functions.lower, functions.upper, functions.origin])
    yield from (rule.nodes, rule.projection, axis.stiffness, axis.mass)
    yield axis.inverse_mass if j > 0 and system.problem.time is not None else ABSENT
    yield from (factor.to_modal, factor.form, factor.from_modal)
    yield eigenvalue_rounding((axis.stiffness, axis.mass), factor)
    yield from (functions.pieces, _dense(functions.modes()))
    for more in (axis.fluxes, axis.weighted, axis.tests, _weight(axis)):
        yield from (0,) if more is None else (len(more.pieces), more.pieces, more.combination)
    yield ABSENT if rule.weights is None else loads.matrix(j, loads.richness, "values")
    yield loads.matrix(j, loads.richness, "coefficients") if interpolated else ABSENT


def _weight(axis: DiscreteAxis) -> AxisFunctions | None:
    """The weight of the mass matrix, which a point mass needs, interpolated on each element."""
    if axis.tests is None or axis.weight == 1:
        return None
    pieces, coefficients = [], []
    for piece in map(Piece._make, axis.tests.pieces):
        count = max(WEIGHT_MODES, int(piece.modes))
        z, weights = gauss(count)
        x = axis.tests.origin + piece.lower + (piece.upper - piece.lower) * (1 + z) / 2
        orthonormal = (weights * along(axis.weight, x)) @ legendre(count, z)
        coefficients.append(orthonormal * np.sqrt(np.arange(count) + 0.5))
        pieces.append(Piece(piece.lower, piece.upper, piece.closed, count))
    combination = np.concatenate(coefficients)[:, None]
    return replace(axis.tests, pieces=np.array(pieces, float), combination=combination)
