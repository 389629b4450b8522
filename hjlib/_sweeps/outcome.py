"""What a run of a sweep is given, and what it leaves."""

from array import array
from math import inf, nan
from typing import NamedTuple

from hjlib._inputs.checks import Evaluated
from hjlib._problems import Start
from hjlib._scoring import Outcome, first_reaching

Records = list[tuple[int, float]]  # the best value fell to this at that evaluation


class Setting(NamedTuple):
    """One run's parameters. Those that its method ignores are None."""

    method: str
    m: int | None
    alpha: float | None
    delta: float | None
    eps: float | None
    maxfev: int


BatchOfRuns = tuple[Start, list[Setting]]


Outcomes = dict[Setting, Outcome]


class Finished(NamedTuple):
    """A batch's runs, and reference evaluations that can later show whether f has changed."""

    outcomes: Outcomes
    references: list[Evaluated]
    stack_fault: str = ""  # how an f that claims to be vectorized proved not to be


def outcome_of(start: Start, end: Outcome, records: Records) -> Outcome:
    """Add to a run's end those of its records that scoring may need."""

    def keeping(records: Records) -> Outcome:
        counts, values = (count for count, _ in records), (value for _, value in records)
        return end._replace(counts=array("l", counts), values=array("d", values))

    if records and not records[-1][0]:  # there is nothing but an infeasible start
        failed = end.status.startswith("error")
        end = end._replace(fun=nan, status=end.status if failed else "infeasible")
    records = [(count, value) for count, value in records if value < inf or not count]
    if records and start.known_best is not None:  # then only the start and the crossings matter
        crossings = first_reaching(keeping(records), start.known_best)
        records = [records[i] for i in sorted({0, *(i or 0 for i in crossings)})]
    return keeping(records)


def error_status(error: Exception) -> str:
    return " ".join(f"error: {type(error).__name__}: {error}".split())
