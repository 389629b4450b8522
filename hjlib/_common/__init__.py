"""What every layer needs: checks of input, values as people type them, and safe files."""

from hjlib._common.checks import Vector, objective_value, positive, require, unknown, vector, whole
from hjlib._common.files import check_format, plain_number, shipped, write_atomically
from hjlib._common.start import check_start
from hjlib._common.typed import (
    distinct,
    only,
    read_grid,
    read_names,
    read_numbers,
    read_scalar,
    read_text,
)
