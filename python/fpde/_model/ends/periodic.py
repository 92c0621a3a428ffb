"""Two ends joined into a ring."""

from dataclasses import dataclass
from typing import Any

from .base import End


@dataclass(frozen=True)
class Periodic(End):
    r"""As the whole `boundary` of an `Axis`, it joins the two ends into a ring.

    Then :math:`u(x + \text{upper} - \text{lower}) = u(x)`, and a long jump may go round many times.

    Examples
    --------
    >>> ring = fpde.Axis(0, 2 * np.pi, dispersion=0.5, advection=1, boundary=fpde.Periodic())
    >>> u = fpde.solve(fpde.Problem(fpde.Time(2), ring, initial=np.cos))
    >>> print(f"{u(2, 2):.5f}")  # exp(-t / 2) cos(x - t)
    0.36788
    """

    joins = True

    def loss(self, outward_velocity: Any) -> Any:
        return 0.0 * outward_velocity
