"""Solutions in files. The format is described in docs/output.md."""

from .files import read_solution, write_solution
from .header import Header, read_header, write_header
from .tensor import check_sum, read_block, write_block
