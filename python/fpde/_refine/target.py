"""What refinement makes right for one species, and where it looks for the error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._discrete import Equation, Expansion, Promise, Range, Reading, Species
from .._model import LEAST_MARGIN, SPACE_MARGIN, Axis
from ..bases import Basis, anchors
from .compare import distance
from .influence import SHARP_FRONT, smearing
from .measured import MeasuredRegion, measured_region


@dataclass(frozen=True, eq=False)
class Target:
    """Attributes:
    region: where values are compared, and whose peak errors are relative to.
    reading: what is compared instead, if anything.
    margins: the problem's, narrowed so that they hold none of the reading's points.
    judged: where the modes are looked at. A flow carries errors out of the margins, so a sharp
        front narrows them further.
    front: the `smearing` of time's margin.
    """

    region: MeasuredRegion
    reading: Reading | None
    margins: Sequence[float]
    judged: MeasuredRegion
    front: float
    tolerance: float

    @classmethod
    def of(
        cls, species: Species, bases: Sequence[Basis], reading: Reading | None = None
    ) -> "Target":
        margins, timed = margins_for(species, reading), species.scales.time is not None
        front = float(smearing(species.scales, np.array(margins[:1]))[0]) if timed else 1.0
        narrowed = [front * margin for margin in margins] if front < SHARP_FRONT else margins
        region = judged = measured_region(species, bases, species.scales.margins)
        if narrowed != list(species.scales.margins):
            judged = measured_region(species, bases, narrowed)
        if reading is not None and timed:
            judged = judged.until(float(reading.targets(0).max()))
        return cls(region, reading, margins, judged, front, species.tolerance)

    def distance(
        self, coarse: Expansion, fine: Expansion, own_error: float = 0.0
    ) -> tuple[float, float]:
        return distance(self.region, self.reading, self.tolerance, coarse, fine, own_error)

    def promise(self, tolerance: float, peak: float) -> Promise:
        region = self.region
        if self.reading is None:
            return Promise(tolerance, peak, region.intervals, region.singular)
        points = tuple(map(self.reading.targets, range(len(region.intervals))))
        return Promise(tolerance, peak, points, region.singular, region.intervals)


def margins_for(species: Species, reading: Reading | None) -> list[float]:
    """On a line through a singular point, u is as narrow across it as the point is near."""
    margins, on_singular = list(species.scales.margins), []
    for j, x in enumerate(reading.coordinates if reading else ()):
        assert reading is not None
        places = reading.targets(j)
        places = places.ravel() if isinstance(x, Range) else places[:, 0]
        singular = anchors(species.domains[j], species.places[j])
        above = np.clip(np.searchsorted(singular, places), 1, len(singular) - 1)
        gaps = places - singular[above - 1]
        if isinstance(species.domains[j], Axis):
            gaps = np.minimum(gaps, singular[above] - places)
        least = LEAST_MARGIN * margins[j] / SPACE_MARGIN
        margins[j] = float(gaps[gaps > least].min(initial=margins[j]))
        if j in species.space_axes and not isinstance(x, Range) and (gaps <= least).any():
            on_singular.append(j)
    for j in on_singular:
        nearness = min(margins[k] / species.scales.margins[k] for k in species.space_axes)
        margins[j] = nearness * species.scales.margins[j]
    return margins


def shared_margins(equation: Equation, reading: Reading | None) -> list[float]:
    each = [margins_for(species, reading) for species in equation.species]
    return list(map(min, zip(*each, strict=True)))
