"""Users' copies of every released notebook."""

import re

import pytest
from helpers import FIXTURES

from hjlib._extensions.cli import notebooks, plan


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("notebooks-v*/*")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_the_released_notebooks_still_run(path, tmp_path):
    [answer] = notebooks.execute_all(
        plan.plan([path], {}, quick=True), tmp_path, tmp_path, at_once=1
    )
    assert re.search(r"\d|MHJMDS", answer) and list(tmp_path.glob("figures/*/*.pdf"))
