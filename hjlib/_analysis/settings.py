"""What tells runs apart. Every function that takes a table of runs goes by this one rule.

`start` and `seed` are repeats, and are averaged. `tau` and `budget` say how a run is scored.
Any other column that is needed to tell two runs apart is part of the setting.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.labels import SYMBOLS
from hjlib._analysis.scores import SCORES
from hjlib._formats.text import number
from hjlib._inputs.checks import is_real, unknown
from hjlib._methods import SWEPT
from hjlib._sweeps.table import COLUMNS

UNNAMED_SUITES = ("all", "other")
REPEATS = ["start", "seed"]
SCORING = ["tau", "budget"]
GATHERED = ["source", "repeats", "cache", "width", "starts"]  # these change no run
DIGITS = 12  # values that agree in so many are one, as 0.3 and 0.1 + 0.2 are


def among(runs: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Keep the names that are columns of the runs, each once."""
    return [name for name in dict.fromkeys(names) if name in runs]


def check_names(runs: pd.DataFrame, names: Iterable[str]) -> None:
    """Refuse a name that is no column of the runs."""
    for name in names:
        if name not in runs:
            raise ValueError(unknown("column", name, map(str, runs)))


def instance_of(runs: pd.DataFrame) -> list[str]:
    """Name the columns that say what a run was made on."""
    return among(runs, ["suite", "problem", *REPEATS])


def starts_of(runs: pd.DataFrame) -> np.typing.NDArray[np.intp]:
    """Number the runs' starts from 0. Each seed draws others, but a problem's own is the same."""
    if "start" not in runs:
        return numbered(runs, [])
    return pd.factorize(np.where(runs["start"] == 0, -1, numbered(runs, among(runs, REPEATS))))[0]


def is_relative(runs: pd.DataFrame) -> Any:
    """Tell whether Δ is a share of each variable's size, or give None if the runs do not agree."""
    values = runs["relative"].unique().tolist() if "relative" in runs else []
    return values[0] if values in ([True], [False]) else None


def setting_of(runs: pd.DataFrame) -> list[str]:
    """Name the columns that say which method made a run, and with which parameters."""
    setting = among(runs, ["method", *SWEPT, "eps"])
    known = [*setting, *instance_of(runs), *among(runs, SCORING)]
    others = {*known, *COLUMNS, *SCORES, "function", *(GATHERED if "source" in runs else ())}
    own = {name: _ranks(runs[name]) for name in runs if name not in others}
    if not own:
        return setting
    told_apart = numbered(runs, known)
    # Those with few values go first, so that a result such as a run's time is not taken for one.
    for name in sorted(own, key=lambda name: own[name].max(initial=0)):
        finer = pd.factorize(told_apart * (own[name].max(initial=0) + 1) + own[name])[0]
        if finer.max(initial=0) > told_apart.max(initial=0):
            setting, told_apart = [*setting, name], finer
    return setting


def numbered(runs: pd.DataFrame, names: Iterable[str]) -> np.typing.NDArray[np.intp]:
    """Number the combinations of these columns' values from 0, the smallest values first."""
    codes = np.zeros(len(runs), np.intp)
    for name in names:
        ranks = _ranks(runs[name])
        codes = pd.factorize(codes * (ranks.max(initial=0) + 1) + ranks, sort=True)[0]
    return codes


def _ranks(column: pd.Series) -> np.typing.NDArray[np.intp]:
    """Number a column's values: numbers by size, and then any others, None too, as they come."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.factorize(column, sort=True, use_na_sentinel=False)[0]
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # a list or a dict
        codes, values = pd.factorize(column.map(repr))
    sizes = [value if is_number(value) else math.inf for value in values]
    return np.argsort(np.argsort(sizes, kind="stable"))[codes]


def is_number(value: Any) -> bool:
    return is_real(value) and not math.isnan(value)


def values_of(runs: pd.DataFrame, name: str) -> list[Any]:
    """List a column's values as they were given, in the order of `numbered`."""
    firsts = np.unique(_ranks(runs[name]), return_index=True)[1]
    column = runs[name].iloc[firsts]
    return [
        None if missing else value for value, missing in zip(column, column.isna(), strict=True)
    ]


def table_of(rows: list[Any], columns: list[str] | None, as_given: list[str]) -> pd.DataFrame:
    """Make a table in which a value such as None or True stays what it is."""
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    kept = [name for name in as_given if not all(map(is_real, table[name]))]
    return table.infer_objects().assign(**table[kept])


def used_by(runs: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Keep the parameters that one method's runs have any value of."""
    return [name for name in among(runs, names) if runs[name].notna().any()]


def values_in(runs: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    """Give the values that the runs of one setting have. A swept one is empty if it is not used."""
    values = {name: values_of(runs, name)[0] for name in names}
    return {name: value for name, value in values.items() if value is not None or name not in SWEPT}


def without_rounding(runs: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Give these columns' numbers as floats, in which rounding errors make no difference."""
    columns = {}
    for name, column in runs[among(runs, names)].select_dtypes("number").astype(float).items():
        values = sorted(column.dropna().unique())
        first = {f"{value:.{DIGITS}g}": value for value in reversed(values)}
        columns[name] = column.map({v: first[f"{v:.{DIGITS}g}"] for v in values}).astype(float)
    return runs.assign(**columns)


def nearest(runs: pd.DataFrame, at: Mapping[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Keep one method's runs at these values, or the nearest numbers, and say which those are."""
    held = {}
    for name in used_by(runs, at):
        values = values_of(runs, name)
        distances = [_distance(value, at[name]) for value in values]
        if min(distances) == math.inf:
            raise ValueError(
                f"{runs['method'].iloc[0]} has no runs at {described({name: at[name]})}, only at "
                f"{', '.join(map(shown, values))}"
            )
        place = distances.index(min(distances))
        runs = runs[numbered(runs, [name]) == place]
        held[name] = values[place] if distances[place] else at[name]
    return runs, held


def _distance(value: Any, wanted: Any) -> float:
    """Grids of positive values are geometric, so their distance goes by the ratio."""
    if not (is_number(value) and is_number(wanted)):
        return 0 if value == wanted else math.inf
    distance = math.log(value / wanted) if min(value, wanted) > 0 else value - wanted
    return round(abs(distance), DIGITS - 1)


def shown(value: Any) -> str:
    """Give a parameter's value as a reader sees it."""
    return number(value) if is_number(value) else str(value)


def described(values: Mapping[str, Any]) -> str:
    """Give a setting in words.

    >>> described({"m": 4, "alpha": 0.5, "restart": None})
    'm = 4, α = 0.5, restart = None'
    """
    return ", ".join(f"{SYMBOLS.get(name, name)} = {shown(v)}" for name, v in values.items())
