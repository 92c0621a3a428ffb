"""Stretches of a file that each hold a whole solution file, as files of their own."""

import os
from collections.abc import Iterable
from typing import Any, BinaryIO, cast


def length_of(file: BinaryIO) -> int:
    """Also goes back to its start."""
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    return length


def parts_of(file: BinaryIO, start: int, lengths: Iterable[int]) -> list[BinaryIO]:
    """One after another. They share the file's position, so each use must begin with `seek`."""
    parts = []
    for length in lengths:
        parts.append(cast(BinaryIO, _Part(file, start, length)))
        start += length
    return parts


class _Part:
    def __init__(self, file: BinaryIO, start: int, length: int) -> None:
        self._file, self._start, self._end, self.name = file, start, start + length, file.name

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = self._end if whence == os.SEEK_END else self._start
        return self._file.seek(origin + offset) - self._start

    def tell(self) -> int:
        return self._file.tell() - self._start

    def read(self, count: int) -> bytes:
        return self._file.read(min(count, self._end - self._file.tell()))

    def write(self, data: Any) -> int:
        return self._file.write(data)
