"""Solutions in files. The format is described in docs/files.md."""

from .bases import encode_basis
from .contents import Header
from .files import read_solution, write_solution, write_solutions
from .header import read_header, write_header
from .tensor import check_sum, read_block, write_block
