"""The ways in and the way out: `solve`, `Solver`, `load` and `Solution`."""

from .loading import load
from .released import add_released_modules
from .solution import Solution
from .solver import Solver
from .solving import solve, with_estimate
from .species import Solutions
