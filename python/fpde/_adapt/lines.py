"""How far a function is from a polynomial on a panel of one axis, weighed by its influence."""

import numpy as np

from .._model import SPACE_MARGIN, Axis, Dispersion, Sampler, Time
from .._util import Array
from ..bases import gauss, legendre

TERMS = 16
LINES = 10
# The points on a whole line at which the polynomials are checked, and those in the whole box among
# which the extremes are sought. A function that takes only numbers gets an eighth as many.
CHECKS = 1 << 14
CLOUD = 1 << 16
# A panel at a singular point that is narrower than this share of the axis holds a pure power.
POWER_LAW = 1e-4


class Lines:
    """A function on some lines along one axis: two through its extremes, the rest at random."""

    def __init__(
        self,
        sampler: Sampler,
        ends: Array,
        along: int,
        domain: Time | Axis,
        singular: Array,
        random: np.random.Generator,
    ) -> None:
        self.sampler, self.along, self.domain, self.singular = sampler, along, domain, singular
        self.length = float(singular[-1] - singular[0])

        def scatter(count: int) -> Array:
            return ends[:, :1] + np.diff(ends) * random.uniform(1e-6, 1 - 1e-6, (len(ends), count))

        self.through = scatter(LINES if len(ends) > 1 else 1)
        sampler(list(scatter(LINES)))  # shows whether it takes arrays
        if len(ends) > 1:
            cloud = scatter(self._affordable(CLOUD))
            values = sampler(list(cloud))
            self.through[:, :2] = cloud[:, [np.argmax(values), np.argmin(values)]]

    def singular_side(self, lower: float, upper: float) -> int:
        """1 if just the lower edge is a singular point, -1 if just the upper, else 0."""
        return int(lower in self.singular) - int(upper in self.singular)

    def misfit(self, lower: float, upper: float) -> tuple[Array, Array]:
        """On each line, the integrals over the panel of |f - its polynomial| and of |f|."""
        width = upper - lower
        z, weights = gauss(TERMS)
        count = max(int(self._affordable(CHECKS) * width / self.length), 12)
        checks = np.linspace(-1, 1, count) * (1 - 1e-6)
        x = lower + width * (1 + np.concatenate([z, checks])) / 2
        x = np.clip(x, np.nextafter(lower, upper), np.nextafter(upper, lower))
        coordinates = [row[:, None] for row in self.through]
        coordinates[self.along] = x[None]
        values = np.broadcast_to(self.sampler(coordinates), (self.through.shape[1], len(x)))
        fitted = (values[:, :TERMS] * weights) @ legendre(TERMS, z) @ legendre(TERMS, checks).T
        x, values = x[TERMS:], values[:, TERMS:]
        influence = self._influence(x)
        misfits, sizes = np.abs(fitted - values) * influence, np.abs(values) * influence
        if (side := self.singular_side(lower, upper)) and width < POWER_LAW * self.length:
            distances = (x - lower if side == 1 else upper - x)[::side] / width
            misfits, sizes = misfits[:, ::side], sizes[:, ::side]
            misfits[:, 0] = count * _missed_integral(distances[:2], sizes[:, :2])
        return width * misfits.mean(axis=1), width * sizes[:, 1:-1].mean(axis=1)

    def _affordable(self, points: int) -> int:
        return points // 8 if self.sampler.pointwise else points

    def _influence(self, x: Array) -> Array:
        """The influence of data at x. A held end absorbs what lies beside it."""
        axis, influence = self.domain, np.ones(len(x))
        if isinstance(axis, Time) or not (spread := axis.dispersion.left + axis.dispersion.right):
            return influence
        reach = SPACE_MARGIN * self.length
        if speed := abs(axis.advection.left) + abs(axis.advection.right):
            # Farther out, advection may carry it away first.
            gap = axis.dispersion.order - axis.advection.order
            reach *= min(spread / speed / reach**gap, 1) ** (1 / gap)
        distances = x - axis.lower, axis.upper - x
        adjoint_powers = Dispersion(axis.dispersion).end_powers[::-1]
        for end, distance, power in zip(axis.boundary, distances, adjoint_powers, strict=True):
            if end.essential:
                influence *= (distance / np.maximum(distance, reach)) ** power
        return influence


def _missed_integral(distances: Array, sizes: Array) -> Array:
    """What Gauss's rule misses on (0, 1) of the power c s^-g that has these two sizes."""
    near, far = np.maximum(sizes.T, 1e-300)
    if not distances[0] < distances[1]:
        return near
    powers = (np.log(near) - np.log(far)) / np.log(distances[1] / distances[0])
    powers = np.clip(powers, 0, 0.999)
    z, weights = gauss(TERMS)
    captured = ((1 + z) / 2) ** -powers[:, None] @ weights / 2
    return sizes[:, 0] * distances[0] ** powers * np.abs(1 / (1 - powers) - captured)
