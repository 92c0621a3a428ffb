"""What `fit` returns, and its picture."""

import warnings
from typing import Any

import numpy as np

from .._util import AccuracyWarning, Array, require
from ._inputs import Observations, Observed

MOST_CURVES = 8
# A longer record is drawn as small dots, in one image.
MOST_CIRCLES = 1000


class Fit:
    """The best parameters, and how well the observations determine them.

    Attributes
    ----------
    parameters, standard_errors : dict
        By name. An error is infinite if other values fit equally well.
    covariance : ndarray
        Of the parameters, in their order.
    residuals : ndarray
        Observed less fitted, in the shape of the observations; for a `Coupled`, a dict of them.
    rms : float
        The root mean square of the residuals, unweighted.
    solution : Solution
        Of the problem with these parameters; for a `Coupled`, the mapping of them.

    Examples
    --------
    >>> heated = lambda power: fpde.Problem(None, fpde.Axis(0, 2, dispersion=1), source=power)
    >>> result = fpde.fit(heated, [0.5, 1.0, 1.5], [1.1, 1.5, 1.2], {"power": 1.0})
    >>> print(result)
    power  3.0353      +/- 0.073
    rms    0.04316     over 3 observations
    >>> round(float(result.solution(1.0)), 3)
    1.518
    """

    def __init__(
        self,
        parameters: dict[str, float],
        covariance: Array,
        observations: Observed,
        fitted: Array,
        solution: Any,
    ) -> None:
        self.parameters, self.covariance, self.solution = parameters, covariance, solution
        errors = np.sqrt(np.diag(covariance)).tolist()
        self.standard_errors = dict(zip(parameters, errors, strict=True))
        self.residuals = observations.shaped(observations.values - fitted)
        self.rms = float(np.sqrt(np.mean((observations.values - fitted) ** 2)))
        self._observations, self._fitted = observations, fitted

    @property
    def floor(self) -> Any:
        """The least value that `weights` divide by: None for equal ones, and a dict for species."""
        return self._observations.floor

    def __repr__(self) -> str:
        width = max(len(name) for name in [*self.parameters, "rms"])
        rows = [
            f"{name:<{width}}  {value:<11.5g} +/- {self.standard_errors[name]:.2g}"
            for name, value in self.parameters.items()
        ]
        count = len(self._fitted)
        return "\n".join([*rows, f"{'rms':<{width}}  {self.rms:<11.4g} over {count} observations"])

    def plot(self, ax: Any = None, *, log: bool = False) -> Any:
        """Draw the fit over the observations.

        Observations at a few places give breakthrough curves, those at a few times profiles, and
        scattered ones a plot of observed against fitted.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        log : bool
            A logarithmic scale, for a look at the tails.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        parts = self._observations.split(self._fitted)
        table = np.column_stack(self._observations.points)
        lines = [len(_lines(table, j)) for j in range(table.shape[1])]
        along = int(np.argmin(lines))
        if lines[along] <= min(MOST_CURVES, len(table) / 2):
            for species, observations, _ in parts:
                self._draw_curves(ax, along, species, observations)
            ax.set_xlabel(self._observations.names[along], parse_math=False)
            ax.set_ylabel("u")
        else:
            ends = [self._fitted.min(), self._fitted.max()]
            for species, observations, fitted in parts:
                _draw_observed(ax, observations, fitted, slice(None), label=species or "observed")
            ax.plot(ends, ends, color="black", linewidth=1, label="perfect fit")
            ax.set(xlabel="fitted", ylabel="observed", xscale="log" if log else "linear")
        values = self._observations.values
        if log and (values > 0).any():
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(max(values[values > 0].min() / 2, 1e-7 * values.max()), 2 * values.max())
        for text in ax.legend(loc="best" if len(values) <= MOST_CIRCLES else 1).get_texts():
            text.set_parse_math(False)
        return ax

    def _draw_curves(self, ax: Any, along: int, species: str, observations: Observations) -> None:
        table = np.column_stack(observations.points)
        names, lines = np.delete(observations.names, along), _lines(table, along)
        alone = len(lines) == 1 and not species
        for others in lines:
            rows = (np.delete(table, along, axis=1) == others).all(axis=1)
            x = table[rows, along]
            place = ", ".join(f"{n} = {value:g}" for n, value in zip(names, others, strict=True))
            label = " at ".join(filter(None, ["fit" if alone else species, place]))
            (curve,) = ax.plot(*self._line(species, along, others, x), label=label)
            style = (
                {"color": "black", "label": "observed"} if alone else {"color": curve.get_color()}
            )
            _draw_observed(ax, observations, x, rows, **style)

    def _line(self, species: str, along: int, others: Array, x: Array) -> tuple[Array, Array]:
        fine = np.union1d(np.linspace(x.min(), x.max(), 400), x)
        if along == 0 and not fine[0]:  # a basis may render the start badly
            fine = fine[1:]
        solution = self.solution[species] if species else self.solution
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # as in other plots
            return fine, solution(*others[:along], fine, *others[along:])


def _lines(table: Array, along: int) -> Array:
    """The other coordinates of each line of points along one of them."""
    others = np.delete(table, along, axis=1)
    if others.shape[1] == 1:  # much faster on a long record
        return np.unique(others)[:, None]
    return np.unique(others, axis=0)


def _draw_observed(ax: Any, observations: Observations, x: Array, rows: Any, **style: Any) -> None:
    bars = observations.sigma[rows] if observations.has_sigma else None
    marks = {"fmt": "o", "markersize": 4, "markerfacecolor": "none", "elinewidth": 0.7}
    if len(x) > MOST_CIRCLES:
        marks |= {"fmt": ".", "markersize": 1, "rasterized": True}
    ax.errorbar(x, observations.values[rows], bars, zorder=1, **marks, **style)
