"""What every kind of problem hands to the judge: a program, what to read, and the true numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Probe:
    """What is read along one coordinate.

    The "value" or the "flux" at ``places``, or the "integral" over each of their rows (lower,
    upper). A flux is along the first space axis, and an integral in time starts at 0.
    """

    places: np.ndarray
    kind: Literal["value", "flux", "integral"] = "value"


@dataclass(frozen=True)
class Reading:
    """A probe for each coordinate, time first, read in every combination.

    With ``at``, it is read from a second solution, which was solved for that point alone.
    """

    name: str
    probes: tuple[Probe, ...]
    at: tuple[float, ...] | None = None

    @property
    def is_flux(self) -> bool:
        return any(probe.kind == "flux" for probe in self.probes)

    @property
    def is_integral(self) -> bool:
        return any(probe.kind == "integral" for probe in self.probes)


@dataclass(frozen=True)
class Truth:
    reading: Reading
    values: np.ndarray  # the first index is the species
    scales: np.ndarray  # for each species, what its errors are relative to
    uncertainty: float  # of the values, on those scales

    def errors(self, values: np.ndarray) -> np.ndarray:
        """Relative to the scales, and infinite where a value is not a number."""
        with np.errstate(all="ignore"):
            ratios = (np.abs(values - self.values).T / self.scales).T
        return np.where(np.isfinite(ratios), ratios, np.inf)


@dataclass(frozen=True)
class Trial:
    """``program`` binds ``problem``. The first of ``truths(plain)`` is of plain values.

    If ``plain`` is true, it is the only one.
    """

    program: str
    tol: float
    truths: Callable[[bool], list[Truth]]


def run(program: str) -> dict[str, Any]:
    """The names that a program binds."""
    namespace: dict[str, Any] = {}
    exec(compile(program, "<sweep>", "exec", dont_inherit=True), namespace)
    return namespace
