"""What `fit_curve` and `rank_models` return."""

import copy
import math
from collections.abc import Iterator, Mapping
from typing import Any

from .._fit import Fit
from .._util import Array

# The data do not tell models apart whose criteria differ by less than this.
INDISTINCT = 6.0


class CurveFit(Fit):
    """A `Fit` of one breakthrough curve.

    Attributes
    ----------
    model : str
        Its name.
    converged : bool
        Whether the search ended at an optimum.
    held : dict
        The parameters that were given rather than fitted.
    warnings : list of str
        The reasons to doubt the result.
    error_widening : dict
        The factor by which each standard error was widened: for streaks, for uneven scatter, or for
        the bias of weights that come from noisy readings.
    curve : (ndarray, ndarray)
        Times and the fitted concentrations there, close enough to plot. These include the
        background, which `solution` does not.
    """

    model: str
    converged: bool
    held: dict[str, float]
    warnings: list[str]
    error_widening: dict[str, float]
    curve: tuple[Array, Array]

    @property
    def background(self) -> float:
        """The level under the curve, whether fitted or held."""
        return {**self.held, **self.parameters}.get("background", 0.0)

    def plot(self, ax: Any = None, *, log: bool = False) -> Any:
        """As `Fit.plot`. A logarithmic scale leaves the background out, which would hide a tail."""
        if not (log and self.background):
            return super().plot(ax, log=log)
        excess = copy.copy(self)
        excess.curve = self.curve[0], self.curve[1] - self.background
        excess._observations = copy.copy(self._observations)
        excess._observations.values = self._observations.values - self.background
        ax = Fit.plot(excess, ax, log=True)
        ax.set_ylabel("u above the background")
        return ax

    def _line(self, species: str, along: int, others: Array, x: Array) -> tuple[Array, Array]:
        return self.curve


class Ranking(Mapping[str, CurveFit]):
    """Fits by the name of their model, the best first.

    Attributes
    ----------
    scores : dict
        Each model's Bayesian information criterion, less the best one's.
    indistinguishable : list of str
        The models that score under 6, among which the data cannot choose.
    independent : float
        The number of independent readings that the criterion counts.
    failures : dict
        Why each of the other models could not be fitted.
    """

    def __init__(
        self,
        fits: Mapping[str, CurveFit],
        misfits: Mapping[str, float],
        independent: float,
        failures: dict[str, str],
    ) -> None:
        criteria = {
            name: independent * math.log(misfits[name])
            + len(fit.parameters) * math.log(independent)
            for name, fit in fits.items()
        }
        names = sorted(criteria, key=criteria.__getitem__)
        self._fits = {name: fits[name] for name in names}
        self.scores = {name: criteria[name] - criteria[names[0]] for name in names}
        self.indistinguishable = [name for name in names if self.scores[name] < INDISTINCT]
        self.independent, self.failures = independent, failures

    def __getitem__(self, name: str) -> CurveFit:
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def verdict(self) -> str:
        """Which models the data favour, in words."""
        stopped = [name for name, fit in self.items() if not fit.converged]
        unsure = [name for name in stopped if name not in self.indistinguishable]
        caveat = f". The search stopped short for {', '.join(unsure)}, which may rank too low"
        return self._favoured() + caveat * bool(unsure)

    def _favoured(self) -> str:
        *others, last = self.indistinguishable
        if not others:
            return f"the data favour {last}"
        simplest = min(self.indistinguishable, key=lambda name: len(self[name].parameters))
        return (
            f"the data cannot tell {', '.join(others)} and {last} apart; none of them has fewer "
            f"parameters than {simplest}"
        )

    def __repr__(self) -> str:
        width = max(map(len, ["model", *self, *self.failures]))
        rows = [f"{'model':<{width}}  {'BIC':>7}  {'rms':<9}  parameters"]
        for name, fit in self.items():
            errors = fit.standard_errors
            values = (f"{p} {value:.4g} +/- {errors[p]:.2g}" for p, value in fit.parameters.items())
            score = f"{self.scores[name]:+.1f}"
            rows.append(f"{name:<{width}}  {score:>7}  {fit.rms:<9.4g}  {', '.join(values)}")
        rows += [f"{name:<{width}}  no fit: {why}" for name, why in self.failures.items()]
        count = next(iter(self.values())).residuals.size
        rows.append(
            f"BIC = n ln(weighted misfit) + parameters ln n, less the best; the {count} readings "
            f"count as n = {self.independent:.0f}"
        )
        return "\n".join([*rows, self.verdict])

    def plot(self, ax: Any = None, *, log: bool = False) -> Any:
        """Draw every model's curve over the readings on Matplotlib axes, and return those."""
        best, *others = self.values()
        ax = best.plot(ax, log=log)
        limits = ax.get_ylim()
        next(line for line in ax.lines[::-1] if line.get_label().startswith("fit")).set_label(
            best.model
        )
        for fit in others:
            label = f"{fit.model} (BIC {self.scores[fit.model]:+.1f})"
            times, values = fit.curve
            values = values - log * best.background
            ax.plot(times, values, linewidth=1, linestyle="--", label=label)
        ax.set_ylim(limits)
        ax.legend(fontsize="small")
        return ax
