"""The steps of a search, set as the paper prints them."""

import math
from typing import Any

import pandas as pd

from hjlib._analysis.labels import label
from hjlib._formats.text import apart, number

KEY = "S: success; F: failure; †: not needed by the method, and not counted."
MOST_COORDINATES = 3  # of a point that is shown whole


class _Printed(pd.DataFrame):  # type: ignore[misc]
    """pandas would show the line breaks in its cells as escapes."""

    _constructor = property(lambda self: _Printed)

    def _repr_html_(self) -> str:
        headed = self.rename(columns=lambda name: str(name).replace("\n", r"\n"))
        table = headed.to_html(index=False, float_format=number).replace(r"\n", "<br>")
        return f"<p><em>{KEY}</em></p>\n{table}"


def layout(table: pd.DataFrame) -> pd.DataFrame:
    """Set `steps` as the paper prints it, each point with its f. † marks a needless trial.

    With n > 3 a row shows only coordinate j of each point, as the others stand in the rows around.
    """
    rows, indices = table.to_dict("records"), range(1, table.filter(regex=r"^x\d+$").shape[1] + 1)
    first_steps = {row["j"]: row["delta"] for row in rows if row["k"] == 1}
    whole, show = len(indices) <= MOST_COORDINATES, apart(table.filter(regex="^f_").to_numpy().flat)

    def coordinate(row: dict[str, Any], name: str, i: int) -> str:
        """Give decimals enough for three digits of the variable's start, and two of its step."""
        step = first_steps.get(i, math.inf) * row["delta"] / first_steps[row["j"]]
        finest = min(abs(rows[0][f"x{i}"]) / 100 or 1, step / 10, 1)
        x, decimals = row[f"{name}{i}"], -math.floor(math.log10(finest))
        return min(f"{x:z.{decimals}f}", f"{x:.16e}", key=len).replace("-", "−")

    def cell(row: dict[str, Any], name: str) -> str:
        if math.isnan(row[f"{name}1"]):
            return "–"
        if whole:
            point = f"({', '.join(coordinate(row, name, i) for i in indices)})"
        else:
            point = coordinate(row, name, row["j"])
        flag = f" ({row[name + '_flag']})" if row.get(name + "_flag") else ""
        mark = "†" if name == "minus" and not row["minus_made"] else ""
        return f"{point}\n{show(row['f_' + name])}{flag}{mark}"

    def axis(j: int) -> str:
        return f"({', '.join(str(int(i == j)) for i in indices)})" if whole else label(f"x{j}")

    return _Printed(
        {
            "k": row["k"],
            "Δ": row["delta"],
            "xₖ\nf(xₖ)": cell(row, "x"),
            "j": row["j"],
            "yⱼ\nf(yⱼ)": cell(row, "y"),
            "dⱼ": axis(row["j"]),
            "yⱼ + Δdⱼ\nf(yⱼ + Δdⱼ)": cell(row, "plus"),
            "yⱼ − Δdⱼ\nf(yⱼ − Δdⱼ)": cell(row, "minus"),
        }
        for row in rows
    )
