"""The bytes before the coefficients: a preamble, JSON and numbers, with their checksum."""

import json
import struct
import zlib
from collections.abc import Iterable
from typing import BinaryIO, Protocol

import numpy as np

from ..._util import Array, require_memory
from .contents import Header, Record
from .parts import length_of
from .tensor import CHUNK, FLOAT, Stored, damaged, read_exactly

MAGIC = b"\x89FPDEu\r\n"
# The newest version. A file that holds no further solutions is written as the one before.
VERSION = 3
# The magic, the version, and the CRC-32 of all from there to the coefficients.
SIGNATURE = struct.Struct("<8sII")
# The coefficients' offset and checksum, and the length of the JSON.
LAYOUT = struct.Struct("<QQQ")
PREAMBLE = SIGNATURE.size + LAYOUT.size


class Contents(Protocol):
    """What is written of a `Header`."""

    @property
    def stored_shape(self) -> tuple[int, ...]: ...
    def record(self) -> Record: ...
    def numbers(self) -> Iterable[Array]: ...


def place_after(header: Contents) -> Stored:
    """Where a writer puts the coefficients."""
    count = sum(array.size for array in header.numbers())
    return Stored(PREAMBLE + len(_text(header)) + FLOAT.itemsize * count, header.stored_shape)


def _text(header: Contents) -> bytes:
    """The JSON, padded so that the numbers after it are aligned."""
    text = json.dumps(header.record(), allow_nan=False).encode("ascii")
    return text + b" " * (-len(text) % FLOAT.itemsize)


def write_header(file: BinaryIO, header: Contents, checksum: int) -> None:
    """`checksum` is the sum of the shares that `write_block` returned."""
    text, crc = _text(header), 0
    layout = LAYOUT.pack(place_after(header).offset, checksum % 2**64, len(text))
    file.seek(SIGNATURE.size)
    for part in (layout, text, *(array.astype(FLOAT).tobytes() for array in header.numbers())):
        file.write(part)
        crc = zlib.crc32(part, crc)
    file.seek(0)
    file.write(SIGNATURE.pack(MAGIC, VERSION - (not _holds_solutions(header.record())), crc))


def _holds_solutions(record: Record) -> bool:
    return any(key in record for key in ("coarser_bytes", "refinement_bytes", "start_bytes"))


def read_header(file: BinaryIO) -> tuple[Header, Stored, int]:
    """The header, where the coefficients lie, and their checksum."""
    length = length_of(file)
    version, crc = _read_signature(file)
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
        header = Header.read(json.loads(text), np.frombuffer(numbers, FLOAT))
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise damaged(file.name, f"its header is not valid ({error!r:.200})") from None
    if (version == VERSION) != _holds_solutions(header.record()):
        raise damaged(file.name, f"its contents are not those of format version {version}")
    tensor = Stored(offset, header.stored_shape)
    if (end := tensor.end + sum(header.appended)) != length:
        raise damaged(file.name, f"it has {length:,} bytes, but should have {end:,}")
    return header, tensor, checksum


def _read_signature(file: BinaryIO) -> tuple[int, int]:
    """The version and the CRC."""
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
    return version, crc


def _crc(file: BinaryIO, start: int, stop: int) -> int:
    """Read in chunks, because `stop` is not yet to be trusted."""
    file.seek(start)
    crc = 0
    for position in range(start, stop, CHUNK):
        crc = zlib.crc32(read_exactly(file, min(CHUNK, stop - position)), crc)
    return crc
