"""The time operator of a random walk whose waits follow a truncated power law."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util import real_number, set_fields

HIGHEST_ORDER = 4.0
# The integrals run along a ray at this angle, midway between their pole and the growth of exp(-s).
RAY_ANGLE = math.pi / 4
# The trapezoidal rule in log |s| errs by about exp(-2 pi RAY_ANGLE / STEP) / STEP^order.
STEP = 0.1
# The integrand is negligible beyond this |s|,
LARGEST = 80.0
# and after so many e-folds of decay toward 0.
E_FOLDS = 37.0


@dataclass(frozen=True)
class TruncatedPowerLaw:
    r"""The `symbol` of a continuous-time random walk with a truncated power law of waits.

    The density of the waits is proportional to :math:`e^{-t/t_2} / (1 + t/t_1)^{1+\beta}`. With its
    Laplace transform

    .. math::

        \psi(z) = (1 + t_2 z)^\beta \, e^{t_1 z} \,
        \frac{\Gamma(-\beta, t_1/t_2 + t_1 z)}{\Gamma(-\beta, t_1/t_2)},

    the symbol is :math:`\Phi = (1 - \psi) / (t_1 \psi)`. The velocity and the dispersion are then
    the walk's own, :math:`v_\psi` and :math:`D_\psi`.

    Parameters
    ----------
    order : float
        :math:`\beta`, in (0, 4]. Transport is anomalous below 2, and strongly so below 1.
    onset : float
        :math:`t_1 > 0`, the time from which the power law holds.
    cutoff : float
        :math:`t_2 > 0`, the time after which transport turns classical.

    Examples
    --------
    >>> time = fpde.Time(10, symbol=fpde.TruncatedPowerLaw(0.7, onset=0.1, cutoff=100))
    >>> ends = fpde.Dirichlet(1), fpde.Outflow()
    >>> column = fpde.Axis(0, np.inf, dispersion=0.05, advection=1, boundary=ends)
    >>> print(f"{fpde.solve(fpde.Problem(time, column))(10, 1):.5f}")
    0.64488
    """

    order: float
    onset: float
    cutoff: float

    # The power of z with which it grows, though only beyond 1 / onset.
    growth = 1.0

    def __post_init__(self) -> None:
        for name in ("order", "onset", "cutoff"):
            value = real_number(f"TruncatedPowerLaw {name}", getattr(self, name))
            if value <= 0:
                raise ValueError(f"TruncatedPowerLaw {name} must be positive, not {value}")
            set_fields(self, **{name: value})
        if self.order > HIGHEST_ORDER:
            raise ValueError(
                f"TruncatedPowerLaw order must lie in (0, {HIGHEST_ORDER:g}], not {self.order}"
            )

    def __call__(self, z: Any) -> Any:
        """psi = F(w) / F(least) for w = least + onset z, where F has a form that does not cancel:

        F(w) is the integral of s^order exp(-s) / (s + w) over s > 0.
        """
        least = self.onset / self.cutoff
        w = least + self.onset * np.asarray(z, complex)
        smallest = np.abs(w).min(where=w != 0, initial=min(least, 1.0))
        lowest = math.log(smallest) - E_FOLDS / (1 + self.order)
        s = np.exp(np.arange(math.log(LARGEST), lowest, -STEP) + 1j * RAY_ANGLE)
        above = w.real + 1j * np.abs(w.imag)
        terms = s ** (1 + self.order) * np.exp(-s) / (s + above[..., None])
        ratio = terms @ (1 / (s + least)) / terms.sum(axis=-1)
        ratio = np.where(w.imag < 0, ratio.conj(), ratio)
        return (z * (ratio if np.iscomplexobj(z) else ratio.real))[()]
