"""Coefficients, however they are held: all that is asked of them is products with tables."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._util import Array, Block, whole
from ..bases import AxisFunctions
from ..linalg import contract_points, mode_products

# Scattered points are evaluated this many at a time.
BATCH = 1 << 13


class Tensor(ABC):
    @abstractmethod
    def held(self) -> tuple[Array, Block]:
        """The entries that this process holds, and their place in the whole."""

    @abstractmethod
    def transform(self, matrices: Sequence[Array]) -> Array:
        """The tensor times a matrix along each axis."""

    @abstractmethod
    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        """The sum with these functions at a list of points. A coordinate of length 1 serves all."""


@dataclass(frozen=True, eq=False)
class Dense(Tensor):
    values: Array
    threads: int | None = None

    def held(self) -> tuple[Array, Block]:
        return self.values, whole(self.values.shape)

    def transform(self, matrices: Sequence[Array]) -> Array:
        return mode_products(self.values, matrices, threads=self.threads)

    def at_points(self, functions: Sequence[AxisFunctions], coordinates: Sequence[Array]) -> Array:
        pairs = list(zip(functions, coordinates, strict=True))
        tensor, varying = self.values, [(f, x) for f, x in pairs if len(x) != 1]
        if len(varying) < len(pairs):
            fixed = [f(x) if len(x) == 1 else None for f, x in pairs]
            tensor = mode_products(tensor, fixed, threads=self.threads)
            tensor = tensor.reshape([f.size for f, _ in varying])
        values = np.empty(len(varying[0][1]))
        for start in range(0, len(values), BATCH):
            tables = [f(x[start : start + BATCH]) for f, x in varying]
            values[start : start + BATCH] = contract_points(tensor, tables, self.threads)
        return values
