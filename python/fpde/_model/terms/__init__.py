"""The terms of the equation, one kind a file."""

from .advection import Advection
from .base import Kernel, Part, SpaceTerm, TimeTerm
from .derivative import Derivative
from .dispersion import Dispersion
from .two_sided import TwoSided
