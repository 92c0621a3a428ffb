"""The conditions at the ends of an axis, one kind a file."""

from .base import End
from .dirichlet import Dirichlet
from .flux import Flux
from .outflow import Outflow
from .periodic import Periodic
from .robin import Robin
