"""The pencils that fpde's bases give, for timing the tensor solver on its own."""

from collections.abc import Sequence

from fpde import Axis, Time, TwoSided
from fpde.bases import Basis, GradedSpace, GradedTime, Legendre, PolyFractonomial

from .tensors import Pencil

TIME = Time(2.0, 0.6)
AXES = {
    "symmetric": Axis(-1, 1, dispersion=TwoSided(1.5, 0.5, 0.5)),
    "skewed": Axis(-1, 1, dispersion=TwoSided(1.5, 0.8, 0.2), advection=TwoSided(0.5, 1.0)),
    "advective": Axis(-1, 1, dispersion=TwoSided(1.5, 0.8, 0.2), advection=50),
}


def _pencil(basis: Basis, domain: Time | Axis) -> Pencil:
    discretised = basis.discretise(domain)
    return discretised.stiffness, discretised.mass


def paper_pencils(shape: Sequence[int], kind: str) -> list[Pencil]:
    """Poly-fractonomials in time, then Legendre modes on axes of one kind."""
    space = [_pencil(Legendre(size), AXES[kind]) for size in shape[1:]]
    return [_pencil(PolyFractonomial(shape[0]), TIME), *space]


def graded_pencils(degree: int, kinds: Sequence[str]) -> list[Pencil]:
    space = [_pencil(GradedSpace(degree), AXES[kind]) for kind in kinds]
    return [_pencil(GradedTime(degree), TIME), *space]
