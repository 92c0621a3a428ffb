"""An end that exchanges with the outside in proportion to the difference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._util import not_negative, set_fields
from ..data import Data, as_data
from .base import End, Written


@dataclass(frozen=True)
class Robin(End):
    r"""A boundary condition: the inward dispersive flux is :math:`h\,(u_\text{outside} - u)`.

    The flow crosses it freely, so ``Robin(0)`` is `Outflow`. A large :math:`h` nears `Dirichlet`.

    Parameters
    ----------
    transfer : float, callable, Series or Separable
        :math:`h \ge 0`, in length / time. It may be 0 at times, or in places.
    outside : float, callable, Series or Separable
        The level outside. A function, here too, takes t and the other axes' coordinates.

    Examples
    --------
    A film and a layer in series, of resistances 1/2 and 1:

    >>> axis = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Robin(2, outside=3), fpde.Dirichlet(0)))
    >>> print(f"{fpde.solve(fpde.Problem(None, axis))(0):.4f}")
    2.0000
    """

    transfer: Data
    outside: Data = 0.0

    data_field = "outside"

    def __post_init__(self) -> None:
        super().__post_init__()
        transfer = as_data("Robin transfer", self.transfer)
        if isinstance(transfer, float):
            not_negative("Robin transfer", transfer)
        set_fields(self, transfer=transfer)

    def loss(self, outward_velocity: Any) -> Any:
        return outward_velocity + self.gain

    @property
    def gain(self) -> float:
        """For a transfer that varies, 1 stands in: a solve by steps takes the true one."""
        return self.transfer if isinstance(self.transfer, float) else 1.0

    def text(self, written: Written, coordinates: Sequence[str]) -> list[str]:
        return [written(self.transfer, coordinates), f"({written(self.outside, coordinates)} - u)"]
