"""Finding the files that ship with hjlib, reading tables, and writing files safely."""

import json
import math
import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMULA = r"\s*[=+@-]"  # a spreadsheet would run text that starts so, unless an apostrophe leads


def shipped(relative: str) -> Path:
    """A notebook or data file: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (package if (package / "notebooks").is_dir() else package.parent) / relative


def read_table(path: Path, as_text: bool = False) -> "pd.DataFrame":
    """A CSV file as it was written: a name such as "NA" or "007" stays text, and floats exact."""
    import pandas as pd

    empty: Any = {"keep_default_na": False, "na_values": [""]}
    table = pd.read_csv(path, dtype=str, **empty)
    if not as_text:
        # pandas finds the types, but before 3.1 its own parser is out in the last digit.
        types = pd.read_csv(path, dtype={"problem": str, "method": str}, **empty)
        floats = table[types.select_dtypes(float).columns].astype(object).astype(float)
        table = types.assign(**floats)
    return table.replace(f"^'(?={FORMULA})", "", regex=True)


def write_to_disk(path: Path, content: bytes) -> None:
    """Write a file, and its folders, so that it outlasts a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(files: dict[Path, bytes]) -> None:
    """Write files so that none is ever seen half written."""
    for path, content in files.items():
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            write_to_disk(partial, content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def for_json(value: Any) -> Any:
    """JSON has no arrays, NaN or infinity. The last two go as text that `float` reads back."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return list(map(for_json, value)) if is_list else value


def parse_json(content: bytes) -> Any:
    """None, if it is not JSON."""
    try:
        return json.loads(content)
    except ValueError:
        return None


def check_format(document: Any, name: str, version: int, path: Path) -> bool:
    """Whether a parsed JSON document is of this format. A newer version is refused."""
    if not isinstance(document, dict) or document.get("format") != name:
        return False
    found = document.get("version")
    if isinstance(found, int) and found > version:
        raise ValueError(
            f"{path} is {name} version {found}, and this hjlib reads up to version {version}: "
            "upgrade hjlib"
        )
    return isinstance(found, int)
