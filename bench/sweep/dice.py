"""Random choices that print short."""

from __future__ import annotations

import math
import random
from typing import Any


class Dice(random.Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, *options: tuple[float, Any]) -> Any:
        """One value, from pairs (weight, value)."""
        weights, values = zip(*options, strict=True)
        return self.choices(values, weights)[0]

    def between(self, low: float, high: float) -> float:
        return short(self.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        return short(math.exp(self.uniform(math.log(low), math.log(high))))


def short(value: float) -> float:
    """Four digits, so that a printed problem is easy to read."""
    return float(f"{value:.4g}")
