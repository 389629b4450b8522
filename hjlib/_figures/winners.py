"""The map of which method stops sooner, from each start on the paper's function."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from hjlib._figures.style import LOOKS, Figure, colour_map, describe, panels
from hjlib._formats.text import number
from hjlib._inputs.typed import WIDE
from hjlib._tables.cells import check_columns


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """Draw `experiments.start_map`: how many times fewer evaluations a method needs, by ε."""
    check_columns(starts, ["eps", "x1", "x2", "nfev_hjmds", "nfev_mhjmds"], "plots.winners")
    ends = [LOOKS["mhjmds"][0], "white", LOOKS["hjmds"][0]]
    shades = colour_map(LinearSegmentedColormap.from_list("", ends))
    groups = starts.groupby("eps", sort=False)
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 1.1}
    with panels(starts, len(groups), width, {"plot": "winners"}, **layout) as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            counts = part.pivot(index="x2", columns="x1")
            ratio = counts["nfev_mhjmds"] / counts["nfev_hjmds"]
            edges = np.linspace(0, 4, len(ratio) + 1)
            mesh = ax.pcolormesh(edges, edges, ratio, cmap=shades, norm=LogNorm(1 / 8, 8))
            ax.plot(2, 3, "wX", markeredgecolor="k", markersize=8, label="Chen and Du's start")
            ax.plot(2, 1, "wD", markeredgecolor="k", markersize=6, label="the minimum")
            ax.set(box_aspect=1, xticks=[0, 2, 4], yticks=[0, 2, 4])
            describe(ax, title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂")
        bar = figure.colorbar(mesh, ax=axes, location="bottom", extend="both", aspect=40)
        bar.set_ticks([1 / 8, 1 / 2, 1, 2, 8], labels=["1/8", "1/2", "1", "2", "8"])
        bar.minorticks_off()
        bar.set_label("evaluations of MHJMDS / those of HJMDS")
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure
