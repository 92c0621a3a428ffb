"""The ways in which a nonlinear solve can fail."""

from typing import Any

import numpy as np


class BreakdownError(RuntimeError, np.linalg.LinAlgError):
    """The solution blows up, or Newton's method finds none.

    Attributes
    ----------
    time : float or None
        How far the solve got. None for a steady problem.
    solution : Solution, mapping or None
        What `solve` would have returned, up to `time`. Its accuracy is not checked. None if the
        solve failed at once, or is steady.

    Examples
    --------
    :math:`u' = u^2` with :math:`u(0) = 1/2` gives :math:`1 / (2 - t)`.

    >>> walls = fpde.Axis(0, 1, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> square = fpde.Nonlinear(lambda u, t, x: u**2)
    >>> try:
    ...     fpde.solve(fpde.Problem(fpde.Time(3), walls, source=square, initial=0.5), tol=1e-3)
    ... except fpde.BreakdownError as error:
    ...     print(f"{error.time:.2f} {error.solution(1, 0.5):.2f}")
    2.00 1.00
    """

    def __init__(self, message: str, time: float | None = None, solution: Any = None) -> None:
        super().__init__(message)
        self.time, self.solution = time, solution


class NoConvergence(Exception):
    """Newton's method failed from one guess. The text, if any, says what a function did wrong."""
