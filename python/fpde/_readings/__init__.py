"""Reading a breakthrough curve from a table, however it was saved."""

from ._labels import SECONDS
from ._moments import DATE_ORDERS
from ._read import Readings, read_curve
