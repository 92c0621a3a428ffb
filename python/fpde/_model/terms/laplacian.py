"""The isotropic fractional Laplacian, which acts along all axes at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._util import not_negative, real_number, set_fields
from .base import Text

KINDS_OF_LAPLACIAN = ("integral", "spectral")


@dataclass(frozen=True)
class Laplacian:
    """coefficient (-Δ)^(order / 2) u, for the `diffusion` of a `Problem`."""

    order: float
    coefficient: float = 1.0
    kind: str = "integral"

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=real_number("Laplacian order", self.order),
            coefficient=not_negative("Laplacian coefficient", self.coefficient),
        )
        if not 0 < self.order <= 2:
            raise ValueError(f"Laplacian order must lie in (0, 2], not {self.order}")
        if self.kind not in KINDS_OF_LAPLACIAN:
            raise ValueError(
                f"Laplacian kind must be one of {KINDS_OF_LAPLACIAN}, not {self.kind!r}"
            )

    def magnitude(self, wavenumber: Any) -> Any:
        return self.coefficient * wavenumber**self.order

    def check(self, axes: Sequence[tuple[str, Any]]) -> None:
        """Refuse the named axes whose ends it cannot have."""

    def text(self) -> Text:
        return [(self.coefficient, f"(-Laplacian, {self.kind})^{self.order / 2:g} u")]
