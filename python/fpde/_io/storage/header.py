"""All of a saved solution but its coefficients: a preamble, JSON, and each axis's functions."""

import json
import os
import struct
import zlib
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ..._discrete import Expansion, Solved, Tensor
from ..._util import Array, real_number, require_memory, whole_number
from ...bases import AxisFunctions, Basis, Piece
from .bases import decode_basis, encode_basis
from .tensor import CHUNK, FLOAT, Stored, damaged, read_exactly

MAGIC = b"\x89FPDEu\r\n"
VERSION = 1
# The magic, the version, and the CRC-32 of all from there to the coefficients.
SIGNATURE = struct.Struct("<8sII")
# The coefficients' offset and checksum, and the length of the JSON.
LAYOUT = struct.Struct("<QQQ")
PREAMBLE = SIGNATURE.size + LAYOUT.size


@dataclass(frozen=True, eq=False)
class Header:
    functions: tuple[AxisFunctions, ...]
    bases: tuple[Basis, ...]
    names: tuple[str, ...]
    steady: bool
    backward_error: float
    error_estimate: float

    @classmethod
    def of(cls, solved: Solved) -> "Header":
        u, errors = solved.expansion, (solved.backward_error, solved.error_estimate)
        return cls(u.functions, solved.bases, u.names, u.steady, *errors)

    def solved(self, coefficients: Tensor) -> Solved:
        expansion = Expansion(coefficients, self.functions, self.names, self.steady)
        return Solved(expansion, self.bases, self.backward_error, self.error_estimate)

    @property
    def text(self) -> bytes:
        """The JSON, padded so that the numbers after it are aligned."""
        axes = [
            {
                "name": name,
                "lower": float(functions.lower),
                "upper": float(functions.upper),
                "pieces": len(functions.pieces),
                "rows": len(functions.combination),
                "size": functions.size,
                "basis": encode_basis(basis),
            }
            for name, functions, basis in zip(self.names, self.functions, self.bases, strict=True)
        ]
        text = json.dumps({"steady": self.steady, "axes": axes}, allow_nan=False).encode("ascii")
        return text + b" " * (-len(text) % FLOAT.itemsize)

    @property
    def numbers(self) -> list[Array]:
        errors = np.array([self.backward_error, self.error_estimate])
        return [errors, *(array for f in self.functions for array in (f.pieces, f.combination))]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(functions.size for functions in self.functions)

    def place(self) -> Stored:
        """Where a writer puts the coefficients."""
        count = sum(array.size for array in self.numbers)
        return Stored(PREAMBLE + len(self.text) + FLOAT.itemsize * count, self.shape)


def write_header(file: BinaryIO, header: Header, checksum: int) -> None:
    """`checksum` is the sum of the shares that `write_block` returned."""
    layout = LAYOUT.pack(header.place().offset, checksum % 2**64, len(header.text))
    crc = 0
    file.seek(SIGNATURE.size)
    for part in (layout, header.text, *(a.astype(FLOAT).tobytes() for a in header.numbers)):
        file.write(part)
        crc = zlib.crc32(part, crc)
    file.seek(0)
    file.write(SIGNATURE.pack(MAGIC, VERSION, crc))


def read_header(file: BinaryIO) -> tuple[Header, Stored, int]:
    """The header, where the coefficients lie, and their checksum."""
    crc = _read_signature(file)
    length = os.fstat(file.fileno()).st_size
    offset, checksum, text_length = LAYOUT.unpack(read_exactly(file, LAYOUT.size))
    if not PREAMBLE + text_length <= offset <= length:
        raise damaged(file.name, f"its header does not fit in its {length:,} bytes")
    if _crc(file, SIGNATURE.size, offset) != crc:
        raise damaged(file.name, "its header does not match its checksum")
    require_memory(2 * offset, f"loading {file.name}")
    file.seek(PREAMBLE)
    text = read_exactly(file, text_length)
    numbers = read_exactly(file, offset - PREAMBLE - text_length)
    try:
        header = _decode(json.loads(text), np.frombuffer(numbers, FLOAT))
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise damaged(file.name, f"its header is not valid ({error!r:.200})") from None
    tensor = Stored(offset, header.shape)
    if tensor.end != length:
        raise damaged(file.name, f"it has {length:,} bytes, but should have {tensor.end:,}")
    return header, tensor, checksum


def _read_signature(file: BinaryIO) -> int:
    start = file.read(len(MAGIC))
    if start != MAGIC:
        what = "is not a file that Solution.save wrote" if start else "is empty"
        raise ValueError(f"{file.name} {what}; fpde.load reads only saved solutions")
    _, version, crc = SIGNATURE.unpack(start + read_exactly(file, SIGNATURE.size - len(MAGIC)))
    if version > VERSION:
        raise ValueError(
            f"{file.name} has format version {version}, but this fpde reads only up to version "
            f"{VERSION}: upgrade fpde"
        )
    if version < 1:
        raise damaged(file.name, "it has format version 0")
    return int(crc)


def _crc(file: BinaryIO, start: int, stop: int) -> int:
    """Read in chunks, because `stop` is not yet to be trusted."""
    file.seek(start)
    crc = 0
    for position in range(start, stop, CHUNK):
        crc = zlib.crc32(read_exactly(file, min(CHUNK, stop - position)), crc)
    return crc


def _decode(record: dict[str, Any], numbers: Array) -> Header:
    steady, axes = record["steady"], record["axes"]
    names = tuple(axis["name"] for axis in axes)
    if not isinstance(steady, bool) or not 2 - steady <= len(axes) <= 32:
        raise ValueError(f"{len(axes)} axes, with steady = {steady}")
    if not all(isinstance(name, str) and name for name in names) or len(set(names)) < len(names):
        raise ValueError(f"the axes are named {names}")
    (backward_error, error_estimate), numbers = numbers[:2].tolist(), numbers[2:]
    functions = []
    for axis in axes:
        count, rows, size = (whole_number(key, axis[key]) for key in ("pieces", "rows", "size"))
        middle = count * len(Piece._fields)
        pieces = numbers[:middle].reshape(count, len(Piece._fields))
        combination = numbers[middle : middle + rows * size].reshape(rows, size)
        numbers = numbers[middle + rows * size :]
        lower, upper = (real_number(key, axis[key]) for key in ("lower", "upper"))
        functions.append(
            _checked(AxisFunctions(lower, upper, pieces.astype(float), combination.astype(float)))
        )
    if len(numbers):
        raise ValueError(f"{len(numbers)} numbers belong to no axis")
    bases = tuple(decode_basis(axis["basis"]) for axis in axes)
    return Header(tuple(functions), bases, names, steady, backward_error, error_estimate)


def _checked(functions: AxisFunctions) -> AxisFunctions:
    pieces, rows = Piece(*functions.pieces.T), len(functions.combination)
    if not functions.lower < functions.upper:
        raise ValueError(f"an axis runs from {functions.lower} to {functions.upper}")
    if not np.isfinite(functions.pieces).all() or np.any(pieces.lower > pieces.upper):
        raise ValueError("a piece is not an interval")
    modes = np.asarray(pieces.modes)
    if np.any((modes < 0) | (modes > rows) | (modes % 1 != 0)) or modes.sum() != rows:
        raise ValueError(f"the modes of the pieces do not make up {rows} rows")
    return functions
