"""What `simulate` found, as one figure."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from virtualneuron.view.figures import new_figure
from virtualneuron.view.labels import for_matplotlib

_ALONG_THE_DENDRITE = {
    "inward_transfer": "steady voltage, soma over site",
    "outward_transfer": "steady voltage, site over soma",
    "electrotonic_distance": "electrotonic distance (λ)",
    "bap": "spike height, site over soma",
}
_PATH, _BINS, _MOST_TRACES, _COLUMNS, _COLORS = "path from the soma (µm)", 25, 4, 3, 10


def figure_of(
    segments: pd.DataFrame,
    epsps: pd.DataFrame,
    fi: pd.DataFrame,
    traces: pd.DataFrame,
    managed: bool,
) -> Figure:
    """Each cell has its own line, and keeps its colour in all panels."""
    along = [name for name in _ALONG_THE_DENDRITE if name in segments]
    count = max(len(along) + sum(len(table) > 0 for table in (epsps, fi, traces)), 1)
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = new_figure(4.2 * columns, 3.1 * rows, managed=managed)
    axes = (figure.add_subplot(rows, columns, place + 1) for place in range(count))
    colors = {
        cell: f"C{place % _COLORS}"
        for place, cell in enumerate(segments.index.append(fi.index).unique())
    }

    def lines(table: pd.DataFrame, x: str, y: str, style: str, labels: tuple[str, str]) -> Axes:
        ax = next(axes)
        for cell, own in table.groupby(level=0, sort=False):
            ax.plot(own[x], own[y], style, color=colors.get(cell), lw=1, ms=3, alpha=0.85)
        ax.set(xlabel=labels[0], ylabel=labels[1])
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    for name in along:
        lines(
            _binned(segments, name), "path", name, "-", (_PATH, _ALONG_THE_DENDRITE[name])
        ).set_ylim(bottom=0)
    if len(epsps):
        lines(epsps, "path", "epsp", "o", (_PATH, "EPSP at the soma (mV)")).set_ylim(bottom=0)
    if len(fi):
        lines(fi, "current", "rate", "o-", ("current (nA)", "rate (Hz)")).set(xlim=0, ylim=0)
    if len(traces):
        shown = traces.loc[traces.index.unique()[:_MOST_TRACES]]
        shown = shown.assign(voltage=shown["voltage"] - 140 * pd.factorize(shown.index)[0])
        lines(
            shown, "time", "voltage", "-", ("time (ms)", "at 1.5 × rheobase, 140 mV apart")
        ).set_yticks([])
    if 1 < len(colors) <= _COLORS:
        keys = [
            Line2D([], [], color=color, label=for_matplotlib(cell))
            for cell, color in colors.items()
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _binned(segments: pd.DataFrame, name: str) -> pd.DataFrame:
    """Means over the cable, in bins of path."""
    known = segments.dropna(subset=name)
    bins = np.floor(known["path"] / segments["path"].max() * _BINS).to_numpy()
    sums = known[["path", name]].mul(known["length"], axis=0).assign(length=known["length"])
    sums = (
        sums.groupby([known.index, bins], sort=False)
        .sum()
        .sort_index(level=1, sort_remaining=False)
    )
    return sums.div(sums["length"], axis=0)
