"""An end at which the total flux is prescribed."""

from dataclasses import dataclass
from typing import Any

from ..data import Data
from ..terms import Advection
from .base import End


@dataclass(frozen=True)
class Flux(End):
    """A boundary condition that gives the total flux :math:`v u + q`. ``Flux(0)`` reflects.

    With no flow, it is Neumann's condition. An inlet fed at the concentration c, the hydrologists'
    third type, is ``Flux(v * c)``. Advection of order below 1 has no flux, so it is refused.

    Parameters
    ----------
    inward : float, callable, Series or Separable
        The flux into the box, at either end. A function takes t and the other axes' coordinates.

    Examples
    --------
    >>> ends = fpde.Flux(0.5), fpde.Flux(0)
    >>> axis = fpde.Axis(0, 1, dispersion=fpde.TwoSided(1.7, 0.3, 0.1), advection=1, boundary=ends)
    >>> print(f"{fpde.solve(fpde.Problem(fpde.Time(3), axis)).mass(3):.4f}")
    1.5000
    """

    inward: Data = 0.0

    stops_flow = True
    data_field = "inward"

    def loss(self, outward_velocity: Any) -> Any:
        return 0.0 * outward_velocity

    def check(self, advection: Advection) -> None:
        if advection.is_fractional:
            raise ValueError(
                f"a Flux end needs advection of order 1, not {advection.order}: fractional "
                "advection is not the derivative of a flux, so no total flux exists. Use Dirichlet "
                "or Outflow"
            )
