"""The choices of basis as JSON. They serve to solve again; evaluation does not need them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from ..._model import Axis, Time
from ...bases import (
    Basis,
    Elements,
    GradedSpace,
    GradedTime,
    Legendre,
    PolyFractonomial,
    WeightedJacobi,
)

# These names are part of the file format, whatever the classes come to be called.
KINDS: dict[str, tuple[type[Basis], tuple[str, ...]]] = {
    "Elements": (Elements, ("edges", "degrees", "cuts", "jumps", "kinks")),
    "GradedSpace": (GradedSpace, ("degree", "layers")),
    "GradedTime": (GradedTime, ("degree", "layers")),
    "Legendre": (Legendre, ("modes",)),
    "PolyFractonomial": (PolyFractonomial, ("modes",)),
    "WeightedJacobi": (WeightedJacobi, ("modes",)),
}


@dataclass(frozen=True)
class UnknownBasis(Basis):
    """Stands in a loaded solution for a basis of the user's own, or of a later release."""

    kind: str

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> NoReturn:
        raise ValueError(
            f"the basis {self.kind} is not one of fpde.bases, so the file holds only its name: "
            "to solve with it, make it again and put it in this one's place"
        )

    discretise = refined = size


def encode_basis(basis: Basis) -> dict[str, Any]:
    for kind, (known, fields) in KINDS.items():
        if type(basis) is known:
            return {"kind": kind, **{field: getattr(basis, field) for field in fields}}
    if isinstance(basis, UnknownBasis):
        return {"kind": basis.kind}
    return {"kind": f"{type(basis).__module__}.{type(basis).__qualname__}"}


def decode_basis(record: dict[str, Any]) -> Basis:
    kind = str(record["kind"])
    if kind not in KINDS:
        return UnknownBasis(kind)
    known, fields = KINDS[kind]
    return known(**{field: record[field] for field in fields if field in record})
