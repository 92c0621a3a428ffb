"""Walls of low dispersion that are thinner than the triangles which they cross.

Polynomials cannot step across such a wall, so they see the arithmetic mean of D in place of the
harmonic one. They do so at any degree, and a comparison of two solves does not show that error.
"""

import numpy as np

from ..._util import Array
from ...bases import TriangleMesh
from .sampling import Profile

# In a wall, the dispersion is lower than on both sides by this factor.
CONTRAST = 4.0
# Each side of a triangle is sampled at so many points,
ON_SIDE = 96
# this share of the way to the centre, since the dispersion may jump on it.
INSET = 1e-3
# At half of those, the dispersion is within this share of its value at one of the side's ends.
# That rules out a wide valley, such as |v| has at a water divide.
LEVEL = 0.25
# No dispersion counts as less than this share of that beside the wall.
LEAST = 1e-12


def may_have_walls(dispersion: Profile, points: Array) -> bool:
    values = dispersion(*points)
    return bool(values.max() > CONTRAST * values.min())


def wall_resistances(dispersion: Profile, mesh: TriangleMesh) -> Array:
    """In each triangle, that of a wall which crosses two sides, over the triangle's own."""
    corners = np.array([(0, 0), (1, 0), (0, 1)]) * (1 - INSET) + INSET / 3
    places = np.linspace(corners, np.roll(corners, 1, axis=0), ON_SIDE, axis=1).reshape(-1, 2)
    points = mesh.origin + mesh.mapped(mesh.everywhere(places))[0]
    values = dispersion(*points.T).reshape(len(mesh), 3, ON_SIDE)
    first, last = values[..., :1], values[..., -1:]
    is_level = (np.abs(values - first) <= LEVEL * first) | (np.abs(values - last) <= LEVEL * last)
    beside = np.minimum(first, last)
    shares = np.divide(values, beside, out=np.ones(values.shape), where=CONTRAST * values < beside)
    added = (1 / np.maximum(shares, LEAST) - 1).mean(axis=2) * (is_level.mean(axis=2) >= 0.5)
    return np.median(added, axis=1)
