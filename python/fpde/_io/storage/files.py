"""Writing and reading a solution. Each process handles its own block of the one file."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._discrete import Backend, Products, Serial, Solved, Tensor
from ..._util import as_path, replacing
from .contents import Header
from .header import place_after, read_header, write_header
from .species import holds_species, read_contents, write_contents
from .tensor import Stored, check_sum, read_block, write_block


def write_solution(solved: Solved, path: str | os.PathLike[str], backend: Backend) -> None:
    header = Header.of(solved)
    backend.expect_same(as_path(path))
    with ExitStack() as stack:
        temporary = backend.once(lambda: stack.enter_context(replacing(path)))
        with _open_shared(temporary, path) as file:
            share = _write_own(file, place_after(header), solved.expansion.coefficients, backend)
            file.flush()
            os.fsync(file.fileno())
        checksum = sum(backend.gather(share))

        def finish() -> None:
            with temporary.open("r+b") as file:
                write_header(file, header, checksum)
            stack.close()

        backend.once(finish)


def write_solutions(
    species: Mapping[str, Solved], path: str | os.PathLike[str], backend: Backend
) -> None:
    """Several species in one file, from one process."""
    headers = [Header.of(solved) for solved in species.values()]
    places = [place_after(header) for header in headers]
    with replacing(path) as temporary, temporary.open("wb") as file:
        parts = write_contents(file, list(species), [stored.end for stored in places])
        for part, header, stored, solved in zip(
            parts, headers, places, species.values(), strict=True
        ):
            checksum = _write_own(part, stored, solved.expansion.coefficients, backend)
            write_header(part, header, checksum)


def read_solution(path: str | os.PathLike[str], backend: Backend) -> Solved | dict[str, Solved]:
    """One solution, or those of several species by name."""
    with as_path(path).open("rb") as file:
        if holds_species(file):
            return {name: _read(part, backend) for name, part in read_contents(file).items()}
        return _read(file, backend)


def _read(file: BinaryIO, backend: Backend) -> Solved:
    path = file.name
    header, stored, expected = read_header(file)
    backend.expect_same(stored, expected)
    block, entries = (Serial() if header.terms else backend).share(stored.shape)
    backend.require_memory(8 * entries, f"loading {path}")
    values, share = read_block(file, stored, block)
    if header.terms:  # every process holds them all
        check_sum(path, [share], expected)
        factors = np.split(values, np.cumsum(header.shape[:-1]))
        return header.solved(Products(tuple(factors), backend.threads))
    check_sum(path, backend.gather(share), expected)
    return header.solved(backend.tensor(values, stored.shape))


def _write_own(file: BinaryIO, stored: Stored, tensor: Tensor, backend: Backend) -> int:
    """Write this process's part of the coefficients, and return its share of the checksum."""
    if not isinstance(tensor, Products):
        return write_block(file, stored, *tensor.held())
    block = backend.share(stored.shape)[0]
    return write_block(file, stored, np.vstack(tensor.factors)[block], block)


def _open_shared(temporary: Path, path: object) -> Any:
    try:
        return temporary.open("r+b")
    except FileNotFoundError:
        raise FileNotFoundError(
            f"cannot write {path}: not every rank sees that folder; save on a shared file system"
        ) from None
