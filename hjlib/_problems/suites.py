"""The built-in suites by name. They are loaded when one is first asked for."""

import functools
import re
from collections.abc import Iterable

from hjlib._inputs.checks import unknown
from hjlib._problems import cutest, designs, more_wild, scalable
from hjlib._problems.problem import Problem
from hjlib._problems.scalable import resized as resized


@functools.cache
def origin(name: str) -> tuple[str, str]:
    """Give a problem's suite, and the function it is made from."""
    if name in more_wild.catalogue():
        return more_wild.catalogue()[name][:2]
    if name in designs.DESIGNS:
        return "design", name
    if sized := scalable.NAME.fullmatch(name):
        return "scalable", sized[1]
    # Numbered variants, such as PALMER1C to PALMER8C, are not independent evidence. Hock and
    # Schittkowski's numbers stand for different problems.
    family = re.match(r"cutest:(HS\d+|[A-Za-z]{1,5})", name)
    return ("CUTEst", family[0]) if family else ("other", name)


def load(given: str) -> Iterable[Problem]:
    """Give the problems that a name stands for."""
    name, (suite, _, which), known = given.lower(), given.partition(":"), more_wild.catalogue()
    if name in more_wild.SUITES:
        return (more_wild.load(n) for n in known if known[n][0] == more_wild.SUITES[name])
    if name in known:
        return [more_wild.load(name)]
    if name == "designs" or name in designs.DESIGNS:
        return map(designs.load, designs.DESIGNS if name == "designs" else [name])
    if name == "cutest-constrained":
        return cutest.constrained()
    if suite.lower() == "cutest":
        return cutest.load(which)
    if suite.lower() == "scalable":
        return map(scalable.load, scalable.names(which))
    if scalable.NAME.fullmatch(name):
        return [scalable.load(name)]
    others = ["paper", "cutest", "cutest-constrained", "designs", *designs.DESIGNS]
    others += ["scalable:12", *scalable.names("12")]
    raise ValueError(
        f"{unknown('problem', given, [*more_wild.SUITES, *known, *others])}. The names are listed "
        'under "Problems" in docs/interface.md, and by help(hjlib.load_problems)'
    )
