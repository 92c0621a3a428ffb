"""The points of a region at which the solution is not smooth."""

from collections.abc import Sequence

import numpy as np

from .data import Product
from .terms import Terms
from .zones import Zones

# The error of a triangle falls at most like this power of its size over the distance from it.
SMOOTH_POWER = 2.0
# It falls like the first of these from a delta function, and the second from a jump on an edge.
POINT_POWER = 3.0
JUMP_POWER = 1.0
# A corner whose angle is within this of a straight line, with one end on both sides, is none.
STRAIGHT = 1e-9


class SingularPoints:
    """Attributes:
    offsets: of the corners, the point data, junctions of zones and jumps in boundary data.
    powers: for each, the lowest power of the distance in a solution that vanishes there.
    undefined: those at which two boundary values meet.
    steep: offsets at which boundary data vary fast, and areas that resolve them.
    """

    def __init__(
        self,
        species: Sequence[Terms],
        products: Sequence[Sequence[Product]],
        zones: Zones,
        floor: float,
    ) -> None:
        edges = species[0].region.edges
        entering, leaving, angles = edges.corners()
        corners, none = edges.points[edges.sides[leaving, 0]], np.empty((0, 2))
        offsets, powers = [zones.offsets], [zones.powers]
        undefined, steep, areas = [none], [none], [np.empty(0)]
        for terms, own in zip(species, products, strict=True):
            samples = terms.samples
            ends, indices = samples.region.ends, np.array(samples.region.end_indices)
            is_held = np.array([end.essential for _, end in ends])[indices]
            is_mixed, differs = (x[entering] != x[leaving] for x in (is_held, indices))
            is_corner = differs | (np.abs(angles - np.pi) > STRAIGHT)
            offsets.append(corners[is_corner])
            powers.append((np.pi / angles / (1 + is_mixed))[is_corner])
            undefined.append(corners[is_held[entering] & is_held[leaving]])
            on_edges = terms.transfers()
            for product in own:
                if isinstance(product.in_plane, tuple):
                    offsets.append(np.array([product.in_plane]) - edges.origin)
                    powers.append(np.array([POINT_POWER]))
                elif product.end is not None and product.points.size:
                    on_edges.append((product.in_plane, product.end))
            for profile, end in on_edges:
                jumps, *demands = samples.jumps(profile, end, floor)
                offsets.append(jumps)
                powers.append(np.full(len(jumps), JUMP_POWER))
                undefined.append(jumps if ends[end][1].essential else none)
                steep.append(demands[0])
                areas.append(demands[1])
        self.offsets, self.powers = np.vstack(offsets), np.concatenate(powers).clip(0, POINT_POWER)
        self.undefined, self.steep = np.vstack(undefined), (np.vstack(steep), np.concatenate(areas))
