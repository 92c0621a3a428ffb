"""Pictures of a solution, and its values for other programs. All evaluate through `grid`."""

from ._coordinates import given_coordinates
from ._plot import plot
from ._vtk import to_vtk
from ._xarray import to_xarray
