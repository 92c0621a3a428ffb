"""Pencils from fpde's bases, and a backward error that shares no code with the solver."""

import numpy as np

from fpde import Axis, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime, Legendre, PolyFractonomial

TIME = Time(2.0, 0.6)
AXES = {
    "symmetric": Axis(-1, 1, dispersion=TwoSided(1.5, 0.5, 0.5)),
    "skewed": Axis(-1, 1, dispersion=TwoSided(1.5, 0.8, 0.2), advection=TwoSided(0.5, 1.0)),
    "advective": Axis(-1, 1, dispersion=TwoSided(1.5, 0.8, 0.2), advection=50),
}


def pencil(basis, domain):
    axis = basis.discretise(domain)
    return axis.stiffness, axis.mass


def paper_pencils(shape, kind):
    space = [pencil(Legendre(size), AXES[kind]) for size in shape[1:]]
    return [pencil(PolyFractonomial(shape[0]), TIME), *space]


def graded_pencils(degree, kinds):
    space = [pencil(GradedSpace(degree), AXES[kind]) for kind in kinds]
    return [pencil(GradedTime(degree), TIME), *space]


def backward_error(pencils, u, f):
    """|f - K u| / (|K| |u| + |f|), or infinity if the residual is not small beside f."""
    masses, image = u, np.zeros_like(u)
    for stiffness, mass in pencils:  # each step moves the first axis to the end
        image = np.tensordot(image, mass, (0, 1)) + np.tensordot(masses, stiffness, (0, 1))
        masses = np.tensordot(masses, mass, (0, 1))
    residual, size_u, size_f = map(np.linalg.norm, (f - image, u, f))
    of_s, of_m = np.array([[np.linalg.norm(matrix, 2) for matrix in pair] for pair in pencils]).T
    norm = of_m.prod() * (of_s / of_m).sum()
    return residual / (norm * size_u + size_f) if residual <= 1e-4 * size_f else np.inf
