"""The terms of the equation, one kind a file."""

from .advection import Advection
from .axis_terms import AxisTerms
from .base import Kernel, Number, Part, Reflected, SpaceTerm, Summand, Text, TimeTerm, as_number
from .derivative import Derivative
from .dispersion import Dispersion
from .exchange import Exchange
from .laplacian import Laplacian
from .reaction import Reaction
from .symbol import Symbol
from .tempered import Tempered
from .truncated_power_law import TruncatedPowerLaw
from .two_sided import TwoSided
from .variable_order import VariableOrder, with_fixed_orders
