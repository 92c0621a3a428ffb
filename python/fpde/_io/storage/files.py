"""Writing and reading a solution. Each process handles its own block of the one file."""

import io
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np

from ..._discrete import Backend, Dense, Expansion, Products, Serial, Solved, Start, Tensor
from ..._util import Array, as_path, replacing
from ...bases import ConvolvedFunctions, LocalFunctions
from .contents import Header, Record
from .header import place_after, read_header, write_header
from .parts import parts_of
from .species import holds_species, species_parts, table_of_species
from .tensor import Stored, check_sum, damaged, read_block, write_block

# A header and the coefficients after it.
Section = tuple[Header, Tensor]
# No file lies deeper in another than the flux of a refinement's coarser solution.
DEEPEST = 3


def write_solution(solved: Solved, path: str | os.PathLike[str], backend: Backend) -> None:
    _write(b"", _sections(solved), path, backend)


def write_solutions(
    species: Mapping[str, Solved], path: str | os.PathLike[str], backend: Backend
) -> None:
    """Several species in one file."""
    each = [_sections(solved) for solved in species.values()]
    table = table_of_species(list(species), [sum(_lengths(sections)) for sections in each])
    _write(table, [section for sections in each for section in sections], path, backend)


def read_solution(path: str | os.PathLike[str], backend: Backend) -> Solved | dict[str, Solved]:
    """One solution, or those of several species by name."""
    with as_path(path).open("rb") as file:
        if holds_species(file):
            return {name: _read(part, backend) for name, part in species_parts(file).items()}
        return _read(file, backend)


def to_bytes(solved: Solved) -> bytes:
    """The file of a solution that this process holds whole."""
    return b"".join(
        packed(header.record(), list(header.numbers()), _whole(tensor))
        for header, tensor in _sections(solved)
    )


def from_bytes(data: bytes, backend: Backend) -> Solved:
    return _read(_InMemory(data), backend)


def packed(record: Record, numbers: list[Array], coefficients: Array) -> bytes:
    """A file with this JSON, these numbers after it, and then the coefficients."""
    contents = SimpleNamespace(
        record=lambda: record, numbers=lambda: numbers, stored_shape=coefficients.shape
    )
    file = _InMemory()
    write_header(file, contents, write_block(file, place_after(contents), coefficients))
    return file.getvalue()


class _InMemory(io.BytesIO):
    name = "the pickled solution"


def _whole(tensor: Tensor) -> Array:
    """The coefficients as a file stores them."""
    return np.vstack(tensor.factors) if isinstance(tensor, Products) else tensor.held()[0]


def _sections(solved: Solved) -> list[Section]:
    """The solution's, then those of its fluxes, coarser solution, refinements and start."""
    fluxes = {
        j: _sections(Solved(flux, solved.bases, solved.backward_error))
        for j, flux in enumerate(solved.expansion.fluxes)
        if isinstance(flux, Expansion)
    }
    coarser = _sections(solved.coarser) if solved.coarser else []
    refinements = [_sections(refined) for refined in solved.refinements]
    start = [
        _sections(Solved(part, solved.bases[1:], 0.0))
        for part in (solved.start.parts if solved.start else ())
    ]
    header = replace(
        Header.of(solved),
        flux_bytes={j: sum(_lengths(own)) for j, own in fluxes.items()},
        coarser_bytes=sum(_lengths(coarser)),
        refinement_bytes=tuple(sum(_lengths(own)) for own in refinements),
        start_masses=solved.start.masses if solved.start else None,
        start_bytes=tuple(sum(_lengths(own)) for own in start),
    )
    appended = chain(*fluxes.values(), coarser, *refinements, *start)
    return [(header, solved.expansion.coefficients), *appended]


def _lengths(sections: Iterable[Section]) -> list[int]:
    return [place_after(header).end for header, _ in sections]


def _write(
    start: bytes, sections: list[Section], path: str | os.PathLike[str], backend: Backend
) -> None:
    lengths = _lengths(sections)
    backend.expect_same(as_path(path))
    with ExitStack() as stack:
        temporary = backend.once(lambda: stack.enter_context(replacing(path)))
        with _open_shared(temporary, path) as file:
            parts = zip(parts_of(file, len(start), lengths), sections, strict=True)
            shares = [
                _write_own(part, place_after(header), tensor, backend)
                for part, (header, tensor) in parts
            ]
            file.flush()
            os.fsync(file.fileno())
        checksums = map(sum, zip(*backend.gather(shares), strict=True))

        def finish() -> None:
            with temporary.open("r+b") as file:
                file.write(start)
                for part, (header, _) in zip(
                    parts_of(file, len(start), lengths), sections, strict=True
                ):
                    write_header(part, header, next(checksums))
            stack.close()

        backend.once(finish)


def _read(file: BinaryIO, backend: Backend, depth: int = 0) -> Solved:
    header, stored, expected = read_header(file)
    backend.expect_same(stored, expected)
    # Every process holds all of a separated or a marched solution, as it does after solving.
    is_held_whole = header.terms or isinstance(
        header.functions[0], LocalFunctions | ConvolvedFunctions
    )
    holder = Serial(backend.threads) if is_held_whole else backend
    block, entries = holder.share(stored.shape)
    backend.require_memory(8 * entries, f"loading {file.name}")
    values, share = read_block(file, stored, block)
    check_sum(file.name, holder.gather(share), expected)
    tensor = (
        Products(tuple(np.split(values, np.cumsum(header.shape[:-1]))), backend.threads)
        if header.terms
        else holder.tensor(values, stored.shape)
    )
    if depth >= DEEPEST and header.appended:
        raise damaged(file.name, "it holds files within files without end")
    parts = (
        _read(part, backend, depth + 1) for part in parts_of(file, stored.end, header.appended)
    )
    solved = header.solved(tensor, {j: next(parts).expansion for j in header.flux_bytes})
    coarser = next(parts) if header.coarser_bytes else None
    refinements = tuple(next(parts) for _ in header.refinement_bytes)
    start = None
    if header.start_masses is not None:
        start = Start(header.start_masses, tuple(part.expansion for part in parts))
        if any(part.names != header.names[1:] for part in start.parts):
            raise damaged(file.name, "its initial condition does not suit its axes")
    return replace(solved, coarser=coarser, refinements=refinements, start=start)


def _write_own(file: BinaryIO, stored: Stored, tensor: Tensor, backend: Backend) -> int:
    """Write this process's part of the coefficients, and return its share of the checksum."""
    if not isinstance(tensor, Dense | Products):
        return write_block(file, stored, *tensor.held())
    values = _whole(tensor)
    block = backend.share(stored.shape)[0]  # every process has them all
    return write_block(file, stored, values[block], block)


def _open_shared(temporary: Path, path: object) -> Any:
    try:
        return temporary.open("r+b")
    except FileNotFoundError:
        raise FileNotFoundError(
            f"cannot write {path}: not every rank sees that folder; save on a shared file system"
        ) from None
