"""The pencils that fpde's bases give, for timing the tensor solver on its own."""

from collections.abc import Sequence
from typing import Any

import fpde

from .tensors import Pencil


def _pencil(basis: Any, axis: Any) -> Pencil:
    discretised = basis.discretise(axis)
    return discretised.stiffness, discretised.mass


def _axis(kind: str) -> Any:
    if kind == "symmetric":
        return fpde.Axis(-1, 1, dispersion=fpde.TwoSided(1.5, 0.5, 0.5))
    return fpde.Axis(
        -1, 1, dispersion=fpde.TwoSided(1.5, 0.8, 0.2), advection=fpde.TwoSided(0.5, 1.0)
    )


def paper_pencils(shape: Sequence[int], kind: str) -> list[Pencil]:
    """Poly-fractonomials in time, then Legendre modes on "symmetric" or "skewed" axes."""
    time = _pencil(fpde.bases.PolyFractonomial(shape[0]), fpde.Time(2.0, 0.6))
    return [time] + [_pencil(fpde.bases.Legendre(size), _axis(kind)) for size in shape[1:]]
