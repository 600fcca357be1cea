"""A shape's hit maps and hit histograms, one column per scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from virtualneuron.view.figures import new_figure


def figure_of(
    table: pd.DataFrame,
    histograms: pd.DataFrame,
    maps: Mapping[float, NDArray[Any]],
    *,
    managed: bool,
) -> Figure:
    figure = new_figure(1.2 + 2.6 * len(maps), 5.2, managed=managed)
    above, below = figure.subplots(2, len(maps), squeeze=False)
    colors = colormaps["turbo"].with_extremes(under="#c8c8c8", bad="white")
    for ax, plot, (scale, hits), value in zip(
        above, below, maps.items(), table["sdi"], strict=True
    ):
        seen = hits.max(axis=2).T  # a volume is seen along z
        shown = np.ma.masked_where(seen < 0, np.maximum(seen, 0.5))
        image = ax.imshow(
            shown,
            origin="lower",
            cmap=colors,
            norm=LogNorm(1, 50),
            interpolation="antialiased",
            interpolation_stage="rgba",
        )
        ax.set_title(f"scale {scale:g}: SDI {value:.2f}", size=10)
        ax.set_axis_off()
        plot.plot(histograms["dla"], color="black", label="DLA")
        plot.plot(histograms[scale], color="#d55e00", label="this shape")
        plot.set(xscale="log", xlabel="hits", ylim=(0, None))
        plot.spines[["top", "right"]].set_visible(False)
    below[0].set_ylabel("share of cells")
    below[0].legend(frameon=False, fontsize="small")
    figure.colorbar(
        image, ax=list(above), label="hits (grey: never covered)", shrink=0.8, extend="min"
    )
    return figure
