"""The kinds of problem whose solutions are known in closed form.

A kind is a function from a `Dice` to a `Trial`, and a row of KINDS. If it has a formula for u,
`formulas.trial` makes the rest of it, as in fronts.py. If it has a Laplace transform,
`inversion.trial` does, as in column.py.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from functools import partial

from ..dice import Dice
from ..trial import Trial
from .column import column
from .fronts import front
from .laplacian import integral_laplacian
from .manufactured import manufactured
from .modes import modes
from .regions import region
from .zones import zones

# Names start with the number of space dimensions. New rows go at the end.
KINDS: dict[str, Callable[[Dice], Trial]] = {
    "1-D column": partial(column, dimensions=1),
    "1-D modes": partial(modes, dimensions=1),
    "1-D nonlinear": partial(manufactured, dimensions=1),
    "1-D network": partial(column, dimensions=1, reacting=True),
    "1-D front": front,
    "2-D modes": partial(modes, dimensions=2),
    "1-D coupled": partial(manufactured, dimensions=1, coupled=True),
    "1-D Laplacian": partial(integral_laplacian, dimensions=1),
    "1-D modal network": partial(modes, dimensions=1, reacting=True),
    "2-D column": partial(column, dimensions=2),
    "1-D manufactured": partial(manufactured, dimensions=1, linear=True),
    "2-D nonlinear": partial(manufactured, dimensions=2),
    "3-D modes": partial(modes, dimensions=3),
    "2-D network": partial(column, dimensions=2, reacting=True),
    "2-D Laplacian": partial(integral_laplacian, dimensions=2),
    "1-D zones": partial(zones, dimensions=1),
    "2-D zones": partial(zones, dimensions=2),
}
if importlib.util.find_spec("ngsolve"):  # the extra `regions`
    KINDS["2-D region"] = region
