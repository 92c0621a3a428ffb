"""An end that exchanges with the outside in proportion to the difference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._util import not_negative, set_fields
from ..data import Data
from .base import End, Written


@dataclass(frozen=True)
class Robin(End):
    r"""An end at which the inward dispersive flux is :math:`h\,(u_\text{outside} - u)`.

    The flow crosses it freely, so ``Robin(0)`` is `Outflow`. A large :math:`h` nears `Dirichlet`.

    Parameters
    ----------
    transfer : float
        :math:`h \ge 0`, in length / time.
    outside : float, callable, Series or Separable
        The level outside. A function takes t and the other axes' coordinates.

    Examples
    --------
    A film and a layer in series, of resistances 1/2 and 1:

    >>> axis = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Robin(2, outside=3), fpde.Dirichlet(0)))
    >>> print(f"{fpde.solve(fpde.Problem(None, axis))(0):.4f}")
    2.0000
    """

    transfer: float
    outside: Data = 0.0

    data_field = "outside"

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, transfer=not_negative("Robin transfer", self.transfer))

    def loss(self, outward_velocity: Any) -> Any:
        return outward_velocity + self.transfer

    @property
    def gain(self) -> float:
        return self.transfer

    def text(self, written: Written, coordinates: Sequence[str]) -> list[str]:
        return [written(self.transfer, coordinates), f"({written(self.outside, coordinates)} - u)"]
