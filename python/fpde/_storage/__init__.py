"""Solutions in files. The format is described in docs/output.md."""

import os
from typing import Any

from .._solution import Solution
from .._util import as_path, replacing
from ._header import Header, read_header, write_header
from ._tensor import check_sum, read_block, write_block


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    header = Header.of(solution)
    with replacing(path) as temporary, temporary.open("r+b") as file:
        checksum = write_block(file, header.place(), solution.coefficients)
        write_header(file, header, checksum)


def load(path: str | os.PathLike[str], *, comm: Any = None) -> Solution:
    """Read a solution that `Solution.save` wrote. Nothing in the file is run as code.

    With `comm`, an mpi4py communicator of any size, each of its ranks reads only its own slab.

    Raises:
        ValueError: the file is damaged, of another kind, or in a newer format.
    """
    if comm is not None:
        from .._mpi import Team, load_slabs

        return load_slabs(path, Team(comm))
    with as_path(path).open("rb") as file:
        header, tensor, expected = read_header(file)
        coefficients, checksum = read_block(file, tensor)
    check_sum(path, [checksum], expected)
    return header.solution(coefficients)
