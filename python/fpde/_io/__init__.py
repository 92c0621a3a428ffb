"""What is made of an expansion: plots, arrays for other tools, saved files and plans."""

from .coordinates import given_coordinates
from .plan import export
from .plot import plot
from .species import plot_species, shared_window, to_dataset
from .storage import (
    Header,
    check_sum,
    from_bytes,
    packed,
    read_block,
    read_header,
    read_solution,
    to_bytes,
    write_block,
    write_header,
    write_solution,
    write_solutions,
)
from .vtk import to_vtk
from .window import Shown, windowed
from .xarray import to_xarray
