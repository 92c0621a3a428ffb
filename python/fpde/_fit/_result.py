"""What `fit` returns, and its picture."""

from typing import Any

import numpy as np

from .._api import Solution
from .._util import Array, require
from ._inputs import Observations

MOST_CURVES = 8


class Fit:
    """The best parameters, and how well the observations determine them.

    Attributes:
        parameters, standard_errors: by name. An error is infinite if other values fit equally well.
        covariance: of the parameters, in their order.
        residuals: observed less fitted, in the shape of the observations.
        rms: the root mean square of the residuals, unweighted.
        solution: of the problem with these parameters.
    """

    def __init__(
        self,
        parameters: dict[str, float],
        covariance: Array,
        observations: Observations,
        fitted: Array,
        solution: Solution,
    ) -> None:
        self.parameters, self.covariance, self.solution = parameters, covariance, solution
        errors = np.sqrt(np.diag(covariance)).tolist()
        self.standard_errors = dict(zip(parameters, errors, strict=True))
        self.residuals = (observations.values - fitted).reshape(observations.shape)
        self.rms = float(np.sqrt(np.mean(self.residuals**2)))
        self._observations, self._fitted = observations, fitted

    @property
    def floor(self) -> float | None:
        return self._observations.floor

    def __repr__(self) -> str:
        width = max(len(name) for name in [*self.parameters, "rms"])
        rows = [
            f"{name:<{width}}  {value:<11.5g} +/- {self.standard_errors[name]:.2g}"
            for name, value in self.parameters.items()
        ]
        count = self.residuals.size
        return "\n".join([*rows, f"{'rms':<{width}}  {self.rms:<11.4g} over {count} observations"])

    def plot(self, ax: Any = None, *, log: bool = False) -> Any:
        """Draw the fit over the observations on Matplotlib axes, and return those.

        Observations at a few places give breakthrough curves, those at a few times profiles, and
        scattered ones a plot of observed against fitted. `log` is for a look at the tails.
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        table = np.column_stack(self._observations.points)
        lines = [np.unique(np.delete(table, j, axis=1), axis=0) for j in range(table.shape[1])]
        along = int(np.argmin([len(line) for line in lines]))
        if len(lines[along]) <= min(MOST_CURVES, len(table) / 2):
            for others in lines[along]:
                rows = (np.delete(table, along, axis=1) == others).all(axis=1)
                self._draw_curve(ax, along, others, rows, alone=len(lines[along]) == 1)
            ax.set_xlabel(self._observations.names[along], parse_math=False)
            ax.set_ylabel("u")
        else:
            ends = [self._fitted.min(), self._fitted.max()]
            self._draw_observed(ax, self._fitted, slice(None), label="observed")
            ax.plot(ends, ends, color="black", linewidth=1, label="perfect fit")
            ax.set(xlabel="fitted", ylabel="observed", xscale="log" if log else "linear")
        values = self._observations.values
        if log and (values > 0).any():
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(max(values[values > 0].min() / 2, 1e-7 * values.max()), 2 * values.max())
        for text in ax.legend().get_texts():
            text.set_parse_math(False)
        return ax

    def _draw_curve(self, ax: Any, along: int, others: Array, rows: Any, alone: bool) -> None:
        names, x = list(self._observations.names), self._observations.points[along][rows]
        del names[along]
        place = ", ".join(f"{name} = {value:g}" for name, value in zip(names, others, strict=True))
        label = (f"fit at {place}" if place else "fit") if alone else place
        (curve,) = ax.plot(*self._line(along, others, x), label=label)
        style = {"color": "black", "label": "observed"} if alone else {"color": curve.get_color()}
        self._draw_observed(ax, x, rows, **style)

    def _line(self, along: int, others: Array, x: Array) -> tuple[Array, Array]:
        fine = np.union1d(np.linspace(x.min(), x.max(), 400), x)
        if along == 0 and not self.solution._expansion.steady:
            fine = fine[fine > 0]
        return fine, self.solution(*others[:along], fine, *others[along:])

    def _draw_observed(self, ax: Any, x: Array, rows: Any, **style: Any) -> None:
        observations = self._observations
        bars = observations.sigma[rows] if observations.has_sigma else None
        marks = {"fmt": "o", "markersize": 4, "markerfacecolor": "none", "elinewidth": 0.7}
        ax.errorbar(x, observations.values[rows], bars, zorder=1, **marks, **style)
