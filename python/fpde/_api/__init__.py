"""The ways in and the way out: `solve`, `Solver`, `load` and `Solution`."""

from .loading import load
from .over import Over
from .pickling import pickle_by_value
from .released import fields_of_old_fit, open_released_pickles
from .solution import Solution
from .solver import Solver
from .solving import solve, solve_inverted
from .species import Solutions
