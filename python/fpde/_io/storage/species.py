"""Several species in one file: a table of contents, then a whole solution file for each."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any, BinaryIO, cast

from .tensor import FLOAT, damaged, length_of, read_exactly

MAGIC = b"\x89FPDEs\r\n"
VERSION = 1
# The magic, the version, the CRC-32 of the JSON, and its length.
PREAMBLE = struct.Struct("<8sIIQ")


def holds_species(file: BinaryIO) -> bool:
    found = file.read(len(MAGIC)) == MAGIC
    file.seek(0)
    return found


def write_contents(file: BinaryIO, names: Sequence[str], lengths: Sequence[int]) -> list[BinaryIO]:
    """Returns the part of the file that is each species'."""
    text = json.dumps([list(entry) for entry in zip(names, lengths, strict=True)]).encode("ascii")
    text += b" " * (-len(text) % FLOAT.itemsize)
    file.write(PREAMBLE.pack(MAGIC, VERSION, zlib.crc32(text), len(text)) + text)
    return _parts(file, lengths)


def read_contents(file: BinaryIO) -> dict[str, BinaryIO]:
    """The part of the file that is each species'."""
    size = length_of(file)
    _, version, crc, text_length = PREAMBLE.unpack(read_exactly(file, PREAMBLE.size))
    if version != VERSION:
        raise ValueError(
            f"{file.name} has format version {version}, but this fpde reads only version "
            f"{VERSION} of files with several species: upgrade fpde"
        )
    text = read_exactly(file, min(text_length, size))
    if zlib.crc32(text) != crc:
        raise damaged(file.name, "its table of species does not match its checksum")
    try:
        lengths = dict(json.loads(text))
    except (RecursionError, TypeError, ValueError):
        lengths = {}
    is_valid = all(type(name) is str and type(n) is int and n > 0 for name, n in lengths.items())
    if not (lengths and is_valid and file.tell() + sum(lengths.values()) == size):
        raise damaged(file.name, f"its table of species does not describe its {size:,} bytes")
    return dict(zip(lengths, _parts(file, list(lengths.values())), strict=True))


def _parts(file: BinaryIO, lengths: Sequence[int]) -> list[BinaryIO]:
    start = file.tell()
    parts = [_Part(file, start + sum(lengths[:k]), length) for k, length in enumerate(lengths)]
    return cast(list[BinaryIO], parts)


class _Part:
    """A stretch of a file, as a file. The first call must be to `seek`."""

    def __init__(self, file: BinaryIO, start: int, length: int) -> None:
        self._file, self._start, self._length, self.name = file, start, length, file.name

    def seek(self, offset: int, from_end: int = 0) -> int:
        return (
            self._file.seek(self._start + offset + (self._length if from_end else 0)) - self._start
        )

    def read(self, count: int) -> bytes:
        return self._file.read(min(count, self._start + self._length - self._file.tell()))

    def write(self, data: Any) -> int:
        return self._file.write(data)
