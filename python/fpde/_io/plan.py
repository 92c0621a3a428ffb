"""Writing the plan file, whose layout is in docs/linking.md and whose reader is in cpp/src/link."""

import os
import struct
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from .._discrete import FaceData, System, active_lifts, add_lifted
from .._model import is_zero
from .._util import Array, replacing, whole
from ..bases import Face
from ..linalg import eigenvalue_rounding

MAGIC = b"\x89FPDEPLN"
VERSION = 1
ABSENT = np.empty(0)

Field = int | Array


def export(system: System, path: str | os.PathLike[str]) -> None:
    body = [part for field in _fields(system) for part in _encoded(field)]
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
    return [*_encoded(field.size), np.ascontiguousarray(field, "<f8").ravel().data]


def _fields(system: System) -> Iterator[Field]:
    problem, time = system.problem, system.problem.time
    starts = () if time is None else system.axes[0].faces[: 2 if time.order > 1 else 1]
    # The program may give any start, so each gets its lift, even if this problem has none.
    faces = [*system.boundary.values(), *(FaceData(0, face, ABSENT) for face in starts)]
    lifts = active_lifts(faces, len(system.axes), time is not None)

    yield from (len(system.axes), len(starts), len(system.boundary))
    yield np.array([system.operator.shift, 0.0])
    yield from _axes(system, lifts)
    yield ABSENT if is_zero(problem.source) else system.loads.total(problem.source, [])
    own = system.starts(problem)
    for side, face in enumerate(starts):
        yield from (face.load, _place(system, 0, face, lifts))
        yield own[0, side].projected if (0, side) in own else ABSENT
    for data in system.boundary.values():
        yield from _boundary(system, data, lifts)


def _axes(system: System, lifts: Sequence[list[int]]) -> Iterator[Field]:
    operator = system.operator
    rules = system.loads.rules(system.loads.richness)
    for j, functions in enumerate(system.functions(lifts)):
        axis, rule, factor = system.axes[j], rules[j], operator.factors[j]
        yield from (axis.size, functions.size, len(rule.nodes), len(functions.pieces))
        yield np.array([functions.lower, functions.upper])
        yield from (rule.nodes, rule.projection)
        yield from (axis.stiffness, axis.mass)
        yield axis.inverse_mass if j > 0 and system.problem.time is not None else ABSENT
        yield from (factor.to_modal, factor.form, factor.from_modal)
        yield eigenvalue_rounding((axis.stiffness, axis.mass), factor)
        yield from np.zeros((2, axis.size, 8))
        yield from (functions.pieces, functions.combination, functions.integrals())


def _place(system: System, axis: int, face: Face, lifts: Sequence[list[int]]) -> int:
    """The index of the face's lift among the axis's functions, or -1 if it has none."""
    return -1 if face.lift is None else system.axes[axis].size + lifts[axis].index(face.lift)


def _boundary(system: System, data: FaceData, lifts: Sequence[list[int]]) -> Iterator[Field]:
    place = _place(system, data.axis, data.face, lifts)
    yield from (data.axis, data.face.load, place, np.asarray(data.projected))
    if place >= 0:
        timed = system.problem.time is not None
        if timed and len(lifts[0]) == 2:  # a solve that has no initial rate leaves its lift out
            yield _lifted(system, data, place, [lifts[0][:1], *lifts[1:]])
        yield _lifted(system, data, place, lifts)


def _lifted(system: System, data: FaceData, place: int, lifts: Sequence[list[int]]) -> Array:
    block = list(whole([a.size + len(used) for a, used in zip(system.axes, lifts, strict=True)]))
    block[data.axis] = slice(place, place + 1)
    values = np.zeros([part.stop - part.start for part in block])
    add_lifted(values, tuple(block), data, system.axes, lifts, system.problem.time is not None)
    return values
