"""The scales of a problem, and the margins that they leave round its singular points."""

from .domain import Axis, Time

# The shares of an axis beside its singular points that the tolerance leaves out.
TIME_MARGIN = 1 / 100
SPACE_MARGIN = 1 / 200


def margin(domain: Time | Axis) -> float:
    return TIME_MARGIN if isinstance(domain, Time) else SPACE_MARGIN
