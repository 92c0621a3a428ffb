"""Solutions in files. The format is described in docs/files.md."""

from .bases import encode_basis
from .contents import Header
from .files import from_bytes, packed, read_solution, to_bytes, write_solution, write_solutions
from .header import read_header, write_header
from .tensor import check_sum, read_block, write_block
