"""Writing and reading a solution. Each process handles its own block of the one file."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..._discrete import Backend, Solved
from ..._util import as_path, replacing
from .header import Header, read_header, write_header
from .tensor import check_sum, read_block, write_block


def write_solution(solved: Solved, path: str | os.PathLike[str], backend: Backend) -> None:
    header = Header.of(solved)
    backend.expect_same(as_path(path))
    with ExitStack() as stack:
        temporary = backend.once(lambda: stack.enter_context(replacing(path)))
        with _open_shared(temporary, path) as file:
            share = write_block(file, header.place(), *solved.expansion.coefficients.held())
            file.flush()
            os.fsync(file.fileno())
        checksum = sum(backend.gather(share))

        def finish() -> None:
            with temporary.open("r+b") as file:
                write_header(file, header, checksum)
            stack.close()

        backend.once(finish)


def read_solution(path: str | os.PathLike[str], backend: Backend) -> Solved:
    with as_path(path).open("rb") as file:
        header, stored, expected = read_header(file)
        backend.expect_same(stored, expected)
        block, entries = backend.share(stored.shape)
        backend.require_memory(8 * entries, f"loading {path}")
        values, share = read_block(file, stored, block)
    check_sum(path, backend.gather(share), expected)
    return header.solved(backend.tensor(values, stored.shape))


def _open_shared(temporary: Path, path: object) -> Any:
    try:
        return temporary.open("r+b")
    except FileNotFoundError:
        raise FileNotFoundError(
            f"cannot write {path}: not every rank sees that folder; save on a shared file system"
        ) from None
