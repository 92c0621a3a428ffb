"""An end at which u is prescribed."""

from dataclasses import dataclass

from ..data import Data
from .base import End


@dataclass(frozen=True)
class Dirichlet(End):
    """The boundary condition :math:`u =` `value`: the first type. ``Dirichlet(0)`` absorbs.

    Parameters
    ----------
    value : float, callable, Series or Separable
        A function takes t and the other axes' coordinates.

    Examples
    --------
    >>> axis = fpde.Axis(0, 2, dispersion=1, boundary=(fpde.Dirichlet(1), fpde.Dirichlet(3)))
    >>> print(f"{fpde.solve(fpde.Problem(None, axis))(0.5):.4f}")
    1.5000
    """

    value: Data = 0.0

    essential = True
    data_field = "value"
