"""What every layer needs: checks of input, safe files, and the handling of users' own code."""

from hjlib._common.checks import (
    Vector,
    is_installed,
    objective_value,
    positive,
    require,
    unknown,
    vector,
    whole,
    worker_count,
)
from hjlib._common.files import check_format, parse_json, plain_number, shipped, write_atomically
from hjlib._common.processes import count_workers, pack, start_processes, unpack
from hjlib._common.start import check_start
from hjlib._common.typed import (
    WIDE,
    distinct,
    inches,
    only,
    read_grid,
    read_names,
    read_numbers,
    read_scalar,
    read_text,
)
from hjlib._common.usercode import code_in_reach, digest, from_file, name_of, names_a_file, own_code
from hjlib._common.witness import Examiner, Verdict, Witness
