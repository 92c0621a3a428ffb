"""Several species in one file: a table of contents, then a whole solution file for each."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import BinaryIO

from .parts import length_of, parts_of
from .tensor import FLOAT, damaged, read_exactly

MAGIC = b"\x89FPDEs\r\n"
VERSION = 1
# The magic, the version, the CRC-32 of the JSON, and its length.
PREAMBLE = struct.Struct("<8sIIQ")


def holds_species(file: BinaryIO) -> bool:
    found = file.read(len(MAGIC)) == MAGIC
    file.seek(0)
    return found


def table_of_species(names: Sequence[str], lengths: Sequence[int]) -> bytes:
    text = json.dumps([list(entry) for entry in zip(names, lengths, strict=True)]).encode("ascii")
    text += b" " * (-len(text) % FLOAT.itemsize)
    return PREAMBLE.pack(MAGIC, VERSION, zlib.crc32(text), len(text)) + text


def species_parts(file: BinaryIO) -> dict[str, BinaryIO]:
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
    return dict(zip(lengths, parts_of(file, file.tell(), lengths.values()), strict=True))
