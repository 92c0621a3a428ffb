"""`load`: a saved solution, or several species."""

import os
from typing import Any

from .._discrete import Serial
from .._refine import Answers
from .later import io, mpi
from .solution import Solution
from .species import Solutions


def load(path: str | os.PathLike[str], *, comm: Any = None) -> Any:
    """Read what `save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The file, from this release or an earlier one.
    comm : mpi4py.MPI.Comm
        A communicator of any size. Each of its ranks reads only its own slab.

    Returns
    -------
    Solution
        Or a mapping from names to them, for species that were saved together.

    Raises
    ------
    ValueError
        If the file is damaged, of another kind, or in a newer format.

    Examples
    --------
    >>> fpde.solve(fpde.Problem(None, fpde.Axis(0, 2, dispersion=1), source=1)).save("rod.fpde")
    >>> print(f"{fpde.load('rod.fpde')(1):.4f}")
    0.5000
    """
    backend = Serial() if comm is None else mpi.Ranks(comm)
    with backend.call():
        found = io.read_solution(path, backend)
    if isinstance(found, dict):
        return Solutions({name: Solution(Answers(one), backend) for name, one in found.items()})
    return Solution(Answers(found), backend)
