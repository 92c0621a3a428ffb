"""The coefficients in a file, any block of which can be written, read and summed on its own."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._util import Array

FLOAT = np.dtype("<f8")
# Values are handled this many at a time, so that the checksum works within the cache.
CHUNK = 1 << 15


class Stored(NamedTuple):
    """Where the coefficients start in the file, in bytes, and the shape of them all."""

    offset: int
    shape: tuple[int, ...]

    @property
    def end(self) -> int:
        return self.offset + FLOAT.itemsize * math.prod(self.shape)


def write_block(file: BinaryIO, tensor: Stored, values: Array, block: Sequence[slice] = ()) -> int:
    """Write `values` as `coefficients[block]`, and return their share of the checksum."""
    ranges = _ranges(tensor, block)
    if values.shape != tuple(map(len, ranges)):
        raise ValueError(f"values of shape {values.shape} do not fill the block {ranges}")
    checksum = 0
    for index, position in _runs(tensor, ranges):
        file.seek(tensor.offset + FLOAT.itemsize * position)
        run = np.nditer(values[index], ("external_loop", "buffered"), order="C", buffersize=CHUNK)
        for strided in run:
            chunk = np.ascontiguousarray(strided, FLOAT)
            file.write(chunk.data)
            checksum += _checksum(chunk, position)
            position += len(chunk)
    return checksum % 2**64


def read_block(file: BinaryIO, tensor: Stored, block: Sequence[slice] = ()) -> tuple[Array, int]:
    """`coefficients[block]`, and their share of the checksum."""
    ranges = _ranges(tensor, block)
    values, checksum = np.empty([len(span) for span in ranges]), 0
    for index, position in _runs(tensor, ranges):
        file.seek(tensor.offset + FLOAT.itemsize * position)
        run = values[index].reshape(-1)
        for start in range(0, len(run), CHUNK):
            part = run[start : start + CHUNK]
            chunk = np.frombuffer(read_exactly(file, part.nbytes), FLOAT)
            checksum += _checksum(chunk, position + start)
            part[:] = chunk
    return values, checksum % 2**64


def check_sum(path: object, shares: Iterable[int], expected: int) -> None:
    """Refuse the file unless the shares of the blocks that cover it add up to its checksum."""
    if sum(shares) % 2**64 != expected:
        raise damaged(path, "its coefficients do not match their checksum")


def read_exactly(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    if len(data) < count:
        raise damaged(file.name, "it is cut short")
    return data


def damaged(path: object, reason: str) -> ValueError:
    return ValueError(f"{path} is damaged: {reason}. Copy it again, or solve and save again")


def _ranges(tensor: Stored, block: Sequence[slice]) -> list[range]:
    slices = [*block, *[slice(None)] * (len(tensor.shape) - len(block))]
    return [range(size)[part] for size, part in zip(tensor.shape, slices, strict=True)]


def _runs(tensor: Stored, ranges: Sequence[range]) -> Iterator[tuple[tuple[int, ...], int]]:
    """The parts of a block that are unbroken in the file: their index, and their flat position."""
    if not all(ranges):
        return
    strides = [math.prod(tensor.shape[j + 1 :]) for j in range(len(ranges))]
    corner = sum(span.start * stride for span, stride in zip(ranges, strides, strict=True))
    last_cut = max((j for j, span in enumerate(ranges) if len(span) < tensor.shape[j]), default=0)
    for index in np.ndindex(*map(len, ranges[:last_cut])):
        yield index, corner + sum(i * stride for i, stride in zip(index, strides, strict=False))


def _checksum(values: Array, position: int) -> int:
    """The sum of a one-to-one mix of each value's bits with its position, modulo 2^64.

    So a change to any one value shows, and the order of summing does not matter.
    """
    words = np.arange(position + 1, position + 1 + len(values), dtype=np.uint64)
    words *= np.uint64(0x9E3779B97F4A7C15)
    words += values.view("<u8")
    words ^= words >> np.uint64(32)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(29)
    return int(words.sum())
