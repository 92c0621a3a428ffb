"""What a fit returns."""

import math
import pickle
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._api import fields_of_old_fit
from .._stored import by_value, restore
from .._util import Array, real_number, serial_blas
from ._fitter import Fitter
from ._forecast import forecast
from ._observations import Observations, Part
from ._plot import draw_fit
from ._profile import profile_limits
from ._solving import unwarned
from ._tables import Table

_BAND_LEVEL = 0.95
_POINTS_ON_A_LINE = 400
# A table mentions a widening of the errors from this factor.
_NOTABLE_WIDENING = 1.2


class Fit:
    """The best parameters, and how well the observations determine them.

    Attributes
    ----------
    parameters, standard_errors : dict
        By name. The errors allow for correlated and uneven noise. One is infinite if other values
        fit equally well.
    error_widening : dict
        Each error over what it would be for independent and even noise.
    held : dict
        The parameters that were given rather than fitted.
    covariance : ndarray
        Of the parameters in their order, with arrays flattened.
    residuals : ndarray
        Observed less fitted, in the shape of the observations, or a dict of them.
    rms : float
        The root mean square of the residuals, unweighted.
    power, floor : float
        The residuals were divided by ``hypot(fitted, floor) ** power``. For a dict of
        observations, these are dicts. With equal weights, the floor is None.
    converged : bool
        Whether the search ended at an optimum.
    solution : Solution
        Of the problem with these parameters; for several, a list or mapping of them.

    Examples
    --------
    >>> heated = lambda power: fpde.Problem(None, fpde.Axis(0, 2, dispersion=1), source=power)
    >>> result = fpde.fit(heated, [0.5, 1.0, 1.5], [1.1, 1.5, 1.2], {"power": 1.0})
    >>> print(result)
    power  3.0353      +/- 0.073
    rms    0.04316     over 3 observations
    >>> print("{:.2f} to {:.2f}".format(*result.interval()["power"]))
    2.72 to 3.35
    >>> print("{:.2f}, from {:.2f} to {:.2f}".format(*result.predict(lambda u: u.mass())))
    2.02, from 1.82 to 2.23
    """

    solution: Any
    # The name under which it is pickled, and the function that makes it again from `_arguments`.
    _kind, _maker = "Fit", "fit"
    _arguments: dict[str, Any] | bytes | None

    def __init__(self, fitter: Fitter, arguments: dict[str, Any]) -> None:
        uncertainty, parameters = fitter.uncertainty, fitter.parameters
        self.parameters, self.held = parameters.named(fitter.search.values), dict(parameters.held)
        self.standard_errors = parameters.named(uncertainty.errors)
        self.error_widening = parameters.named(uncertainty.widening)
        self.covariance, self.converged = uncertainty.covariance, fitter.search.converged
        laws, by_name = fitter.laws, fitter.observations.by_name
        self.power = by_name({name: law.power for name, law in laws.items()})
        floors = {name: law.floor for name, law in laws.items()}
        self.floor = by_name(floors) if any(floors.values()) else None
        self._fitter, self._arguments = fitter, arguments
        gradients = fitter.search.jacobian[: len(fitter.sigma)] * fitter.sigma[:, None]
        self._band = uncertainty.half_widths(gradients, _BAND_LEVEL)

    def _show(self, observations: Observations, fitted: Array) -> None:
        self._observations, self._fitted = observations, fitted
        self.residuals = observations.shaped(observations.values - fitted)
        self.rms = float(np.sqrt(np.mean((observations.values - fitted) ** 2)))

    @serial_blas()
    def interval(self, level: float = 0.95) -> dict[str, tuple[Any, Any]]:
        """Each parameter's confidence interval, (lower, upper), from the profile likelihood.

        Unlike a multiple of the standard error, it follows a model that is far from linear. It
        ends at a bound, or at infinity, on a side where the observations set no limit. Each limit
        costs a few short fits.
        """
        with np.errstate(all="ignore"):
            limits = profile_limits(self._fitter, _checked_level(level))
        lower, upper = map(self._fitter.parameters.named, limits)
        return {name: (lower[name], upper[name]) for name in lower}

    @serial_blas()
    def predict(self, function: Any, level: float = 0.95) -> tuple[Any, Any, Any]:
        """The value of ``function(u, ...)``, and the lower and upper edge of its confidence band.

        The function gets the solution, and the parameters that it names. It may read times past
        the fitted span. The band is that of the true value, without a new reading's noise.
        """
        return forecast(self._fitter, function, _checked_level(level))

    @serial_blas()
    def log_likelihood(self, **parameters: Any) -> float:
        """For a sampler: the log-likelihood of these parameters, with any others at their best.

        The noise keeps its fitted size. If it is correlated or uneven, the likelihood is widened
        as the standard errors are. It is -inf outside the bounds, and where the model fails.
        """
        fitter, known = self._fitter, self.parameters
        if unknown := [name for name in parameters if name not in known]:
            raise TypeError(f"log_likelihood got {unknown}, but the parameters are {list(known)}")
        values, best = fitter.parameters.vector(known | parameters), fitter.search
        with np.errstate(all="ignore"):
            predicted = best.differences.attempt(values)
        if predicted is None:
            return -math.inf
        uncertainty = fitter.uncertainty
        sigma = best.sigma * (uncertainty.scale or np.finfo(float).eps)
        least, misfit = (
            np.sum(((best.target - f) / sigma) ** 2) for f in (best.predicted, predicted)
        )
        rise = (misfit - least) * uncertainty.tempering(values - best.values)
        return float(-(least + rise) / 2 - np.log(math.sqrt(2 * math.pi) * sigma).sum())

    def plot(self, ax: Any = None, *, log: bool | str = False) -> Any:
        """Draw the fit and its 95% band over the observations, below a panel of the residuals.

        Observations at a few places give breakthrough curves, those at a few times profiles, and
        scattered ones a plot of observed against fitted.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or pair of them
            For the curves, or for the curves and the residuals. By default, a new figure.
        log : {"u", "t", True}
            Which scale is logarithmic; True for both.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the curves.
        """
        return draw_fit(
            self._observations, self._fitted, self._band, self._line, ax, log, self._units()
        )

    def _units(self) -> list[str]:
        """Those that all the observed species share. What `observe` returns has none."""
        if not all(part.at_points for part in self._observations.parts.values()):
            return []
        each = [self._solution_of(name)._expansion.units for name in self._observations.parts]
        return [own[0] if len(set(own)) == 1 else "" for own in zip(*each, strict=False)]

    def _solution_of(self, species: str) -> Any:
        return self.solution[species] if species else self.solution

    def _line(self, species: str, along: int, points: list[Array]) -> tuple[Array, Array] | None:
        if not self._observations.parts[species].at_points:
            return None
        x = points[along]
        fine = np.union1d(np.linspace(x[0], x[-1], _POINTS_ON_A_LINE), x)
        if along == 0 and not fine[0]:  # a basis may render the start badly
            fine = fine[1:]
        solution = self._solution_of(species)
        with unwarned():
            return fine, solution(*(fine if j == along else x[0] for j, x in enumerate(points)))

    def _table(self) -> Table:
        rows = []
        for name, value in self.parameters.items():
            for index in np.ndindex(np.shape(value)):
                entry, error = (np.asarray(x)[index] for x in (value, self.standard_errors[name]))
                rows.append([f"{name}{list(index) or ''}", f"{entry:.5g}", f"+/- {error:.2g}"])
        rows.append(["rms", f"{self.rms:.4g}", f"over {len(self._fitted)} observations"])
        return Table(["parameter", "value", "standard error"], rows, [11, 0], self._footnotes())

    def _footnotes(self) -> list[str]:
        powers = self.power if isinstance(self.power, dict) else {"": self.power}
        notes = [
            f"the noise{f' of {name}' * bool(name)} is taken to grow like the curve to the power "
            f"{power:g}"
            for name, power in powers.items()
            if power
        ]
        widest = max(np.max(factor) for factor in self.error_widening.values())
        if widest >= _NOTABLE_WIDENING:
            notes.append(
                f"correlated or uneven noise has widened the errors up to {widest:.2g} times"
            )
        return notes

    def __repr__(self) -> str:
        return self._table().text(with_header=False)

    def _repr_html_(self) -> str:
        return self._table().html()

    @cached_property
    def _fitter(self) -> Fitter:
        """A pickle holds no search, but the arguments that repeat it."""
        if not isinstance(self._arguments, bytes):
            raise RuntimeError(
                "this Fit was pickled without its model, as it is if a function is a lambda or is "
                "local. Fit again, or define the functions at the top level of a module"
            )
        return _fitted_again(self._maker, self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._arguments
        if isinstance(arguments, dict):
            try:
                arguments = pickle.dumps(arguments)
            except (pickle.PicklingError, AttributeError, TypeError):
                arguments = None
        return by_value(
            self._kind,
            fields={name: value for name, value in vars(self).items() if name[0] != "_"},
            parts={name: vars(part) for name, part, _ in self._observations},
            fitted=self._fitted,
            band=self._band,
            arguments=arguments,
        )

    @classmethod
    def _from_pickle(
        cls,
        fields: dict[str, Any],
        parts: dict[str, Any],
        fitted: Array,
        band: Array,
        arguments: Any,
    ) -> "Fit":
        self = cls.__new__(cls)
        vars(self).update(fields, _fitted=fitted, _band=band, _arguments=arguments)
        self._observations = Observations({name: Part(**part) for name, part in parts.items()})
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(self._from_pickle(**fields_of_old_fit(state))))


@lru_cache(maxsize=4)
def _fitted_again(maker: str, arguments: bytes) -> Fitter:
    """Kept, since a sampler's pool sends the same Fit to a process many times."""
    with unwarned():
        return restore(maker, pickle.loads(arguments))._fitter


def _checked_level(level: float) -> float:
    if not 0 < real_number("level", level) < 1:
        raise ValueError(
            f"level is a probability such as 0.95, and must lie in (0, 1), not {level}"
        )
    return float(level)
