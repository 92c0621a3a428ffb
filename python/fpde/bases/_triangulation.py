"""What stands in `Solution.bases` for each coordinate of a problem on a region."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from .._model import Axis, Time
from .._util import Array
from ._base import Basis
from ._elements import Elements


@dataclass(frozen=True, eq=False, repr=False)
class Triangulation(Basis):
    """Attributes:
    degree: of the polynomials on the triangles.
    offsets, areas: the region's first mesh is bisected until the triangle at each offset has no
        more than that area.
    depth: the elements of the axis after the region, if there is one.
    margin: the time after a jump from which the solution is resolved.
    tolerance: of all but the meshes.
    """

    degree: int
    offsets: Array
    areas: Array
    depth: Elements | None
    margin: float
    tolerance: float

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> NoReturn:
        raise ValueError("the bases of a solution on a Region serve only a problem on a Region")

    discretise = refined = size

    def __repr__(self) -> str:
        return f"<Triangulation: {len(self.areas)} triangles of degree {self.degree}>"
