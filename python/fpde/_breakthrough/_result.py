"""What `fit_curve` and `rank_models` return."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from .._fit import Fit, Observations, Table, draw_fit, solution_at
from .._stored import by_value
from .._util import Array

# The data do not tell models apart whose criteria differ by less than this.
INDISTINCT = 6.0
_SOLUTION_TOLERANCE = 1e-4


class CurveFit(Fit):
    """A `Fit` of one breakthrough curve.

    Attributes
    ----------
    model : str
        Its name.
    notes : list of str
        What was chosen from the data, in words.
    warnings : list of str
        The reasons to doubt the result.
    curve : (ndarray, ndarray)
        Times and the fitted concentrations there, close enough to plot. These include the
        background, which `solution` does not.
    """

    model: str
    notes: list[str]
    warnings: list[str]
    curve: tuple[Array, Array]
    problem: Any
    _kind, _maker = "CurveFit", "fit_curve"

    @property
    def background(self) -> float:
        """The level under the curve at t = 0, whether fitted or held."""
        return {**self.held, **self.parameters}.get("background", 0.0)

    @cached_property
    def solution(self) -> Any:
        """The solver's, of the fitted `problem`."""
        return solution_at(self.problem, _SOLUTION_TOLERANCE)

    def plot(self, ax: Any = None, *, log: bool | str = False) -> Any:
        """As `Fit.plot`. A logarithmic u leaves the background out, which would hide a tail."""
        part, (times, values) = self._observations.parts[""], self.curve
        under = self._left_out(part.points[0], log)
        shown = Observations({"": replace(part, values=part.values - under)})
        line = times, values - self._left_out(times, log)
        ax = draw_fit(shown, self._fitted - under, self._band, lambda *_: line, ax, log)
        if under.any():
            ax.set_ylabel("u above the background")
        return ax

    def _left_out(self, times: Array, log: bool | str) -> Array:
        return (self.background + self.parameters.get("drift", 0.0) * times) * (log in (True, "u"))

    def _footnotes(self) -> list[str]:
        return self.notes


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
        scores: dict[str, float],
        independent: float,
        failures: dict[str, str],
    ) -> None:
        self._fits, self.scores = {name: fits[name] for name in scores}, scores
        self.indistinguishable = [name for name in scores if scores[name] < INDISTINCT]
        self.independent, self.failures = independent, failures

    def __getitem__(self, name: str) -> CurveFit:
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def chosen(self) -> str:
        """The simplest of the models that the data cannot tell apart."""
        return simplest(self.scores, {name: len(fit.parameters) for name, fit in self.items()})

    @property
    def verdict(self) -> str:
        """Which models the data favour, in words."""
        unsure = [
            name
            for name, fit in self.items()
            if not fit.converged and self.scores[name] >= INDISTINCT
        ]
        caveat = f". The search stopped short for {', '.join(unsure)}, which may rank too low"
        return favoured(self.scores, self.chosen) + caveat * bool(unsure)

    def _table(self) -> Table:
        rows = []
        for name, fit in self.items():
            errors = fit.standard_errors
            values = (f"{p} {value:.4g} +/- {errors[p]:.2g}" for p, value in fit.parameters.items())
            rows.append([name, f"{self.scores[name]:+.1f}", f"{fit.rms:.4g}", ", ".join(values)])
        rows += [[name, "", "", f"no fit: {why}"] for name, why in self.failures.items()]
        count = next(iter(self.values())).residuals.size
        criterion = (
            f"BIC = n ln(weighted misfit) + parameters ln n, less the best; the {count} readings "
            f"count as n = {self.independent:.0f}"
        )
        return Table(
            ["model", "BIC", "rms", "parameters"], rows, [8, 10, 0], [criterion, self.verdict]
        )

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def __reduce__(self) -> tuple[Any, ...]:
        rest = {"independent": self.independent, "failures": self.failures}
        return by_value("Ranking", fits=self._fits, scores=self.scores, **rest)

    def plot(self, ax: Any = None, *, log: bool | str = False) -> Any:
        """As `Fit.plot` for the best model, with the others' curves beside it."""
        best, *others = self.values()
        ax = best.plot(ax, log=log)
        limits = ax.get_ylim()
        next(line for line in ax.lines[::-1] if line.get_label().startswith("fit")).set_label(
            best.model
        )
        for fit in others:
            label = f"{fit.model} (BIC {self.scores[fit.model]:+.1f})"
            times, values = fit.curve
            ax.plot(times, values - best._left_out(times, log), "--", linewidth=1, label=label)
        ax.set_ylim(limits)
        ax.legend(fontsize="small")
        return ax


def simplest(scores: Mapping[str, float], counts: Mapping[str, int]) -> str:
    """Of the models that score near the best, the first with the fewest parameters."""
    return min((name for name in scores if scores[name] < INDISTINCT), key=counts.__getitem__)


def favoured(scores: Mapping[str, float], chosen: str) -> str:
    *others, last = (name for name in scores if scores[name] < INDISTINCT)
    if not others:
        return f"the data favour {last}"
    return (
        f"the data cannot tell {', '.join(others)} and {last} apart; none of them has fewer "
        f"parameters than {chosen}"
    )
