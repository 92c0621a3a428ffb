"""What every layer needs: checks, memory, files, progress and optional imports."""

from .arrays import (
    MOST_DIMENSIONS,
    Array,
    Block,
    Indices,
    Mask,
    batches,
    clearance,
    even_indices,
    whole,
)
from .atomic import as_path, replacing
from .blas import serial_blas
from .captured import detached, is_installed, numbers_in
from .errors import (
    AccuracyWarning,
    check_dimensions,
    check_plain,
    checked_coordinate,
    finite_array,
    not_negative,
    real_number,
    real_numbers,
    warn,
    whole_number,
)
from .extras import require
from .frozen import replaced, set_fields
from .labels import with_unit
from .memory import ALWAYS_FITS, available_memory, require_memory
from .paths import cmake_dir, get_include
from .progress import Progress
