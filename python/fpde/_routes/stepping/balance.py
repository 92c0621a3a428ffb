"""Fluxes that balance the equation, even in tiny elements.

There a slope magnifies the rounding of u, and the iteration's error. The residual holds just that
noise, so the flux whose divergence is the residual takes it out again.
"""

import numpy as np

from ..._util import Array
from .equations import Equations
from .grid import Grid
from .line import Line
from .ring import Ring

# An element is tiny if it is under this share of its line's widest.
TINY_SHARE = 1e-2


def balanced_fluxes(equations: Equations, x: Array) -> list[dict[int, Array]]:
    """Each species' flux at the points along each axis, from the unknowns of the stages entered."""
    grid, found = equations.grid, []
    shares = [_width_shares(line) for line in grid.lines]
    parts = zip(
        equations.terms, grid.spread(equations.values(x)), equations.residual(x), strict=True
    )
    for terms, u, residual in parts:
        fluxes = {}
        for transport in (own for own in terms.transports if own.inside is None):
            axis, line = transport.axis, transport.line
            fluxes[axis] = -transport.backflow(u)[0]
            if isinstance(line, Ring) or any(term.outside for term in transport.terms):
                continue
            # In a corner, the noise belongs to the axis whose element is the narrowest.
            limit, density = np.full((), TINY_SHARE), grid.spread(residual / grid.node_weights)
            for other, own in enumerate(shares, -len(shares)):
                limit = limit if other == axis else np.minimum(limit, Grid.along(other, own))
            density = density * (Grid.along(axis, shares[axis]) <= limit)
            fluxes[axis] += _with_divergence(line, density.swapaxes(axis, -1)).swapaxes(axis, -1)
        found.append(fluxes)
    return found


def _width_shares(line: Line) -> Array:
    """For each point, of the narrowest element at its node."""
    least = np.ones(line.size)
    np.minimum.at(least, line.nodes, line.mesh.widths[line.mesh.owners] / line.mesh.widths.max())
    return least[line.nodes]


def _with_divergence(line: Line, density: Array) -> Array:
    """The flux along the last axis with this weak divergence, and no mean in the widest element."""
    mesh, starts = line.mesh, line.mesh.starts[:-1]
    loads = density * line.weights
    totals = np.add.reduceat(loads, starts, -1)
    means = totals.cumsum(axis=-1) - np.add.reduceat(loads * line.shares, starts, -1)
    means -= means[..., [mesh.widths.argmax()]]
    return means[..., mesh.owners] + line.antiderivative(loads, -1)
