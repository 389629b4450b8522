"""The check of a name that a user gives to a problem or a method."""

import re
from typing import Any

# Control characters but for a tab and a line feed; what UTF-8 cannot encode; and the apostrophe
# with which a table guards text that looks like a formula, as reading takes that off again.
LOST_IN_FILES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]|^'\s*[=+@-]")


def check_name(kind: str, name: Any) -> str:
    """Refuse a name that would not come back from runs.csv as it is."""
    if not isinstance(name, str) or not name:
        raise ValueError(f"a {kind}'s name must be text, got {name!r}")
    lost = LOST_IN_FILES.search(name)
    if lost:
        raise ValueError(f"the {kind}'s name {name!r} holds {lost[0]!r}, which a table cannot keep")
    return name
