"""Reading a breakthrough curve from a table, however it was saved."""

from ._dates import DATE_ORDERS
from ._labels import SECONDS
from ._read import Readings, read_curve
