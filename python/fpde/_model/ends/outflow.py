"""An end that only the flow crosses."""

from dataclasses import dataclass

from .base import End


@dataclass(frozen=True)
class Outflow(End):
    """The boundary condition :math:`q = 0`, with no dispersive flux: u leaves with the flow.

    For classical dispersion, it is the zero gradient of Danckwerts's outlet.

    Examples
    --------
    >>> ends = fpde.Flux(1), fpde.Outflow()
    >>> axis = fpde.Axis(0, 1, dispersion=0.1, advection=2, boundary=ends)
    >>> print(f"{fpde.solve(fpde.Problem(None, axis))(1):.4f}")
    0.5000
    """

    stops_dispersion = True
