"""Reading times and values from a text table, however it was saved."""

from ._table import Readings, read_readings

__all__ = ["Readings", "read_readings"]
