"""Problems of the kinds met in the field, each with true values that owe nothing to fpde.

`PROBLEMS[name]()` makes one, as a `Known`. Nothing is built before that, so a build of fpde that
lacks a feature fails only the problems that need it.
"""

from . import dimensions, media, operators, scales, sites
from .known import Known

GROUPS = {
    "many scales, long records": scales.PROBLEMS,
    "three dimensions and more": dimensions.PROBLEMS,
    "varying and nonlinear": media.PROBLEMS,
    "operators and axes": operators.PROBLEMS,
    "zones of memory, and sorption": sites.PROBLEMS,
}
PROBLEMS = {name: make for group in GROUPS.values() for name, make in group.items()}

__all__ = ["GROUPS", "PROBLEMS", "Known"]
