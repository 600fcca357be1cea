"""Pictures of persistence barcodes."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from virtualneuron.errors import VirtualNeuronError
from virtualneuron.morphology import type_name
from virtualneuron.morphometry.barcodes import FILTRATIONS, Bars
from virtualneuron.view.colors import OTHER_COLOR, TYPE_COLORS
from virtualneuron.view.figures import HAIRLINE, new_figure, shortened
from virtualneuron.view.labels import printable

_MOST_CELLS, _COLUMNS, _MOST_LETTERS = 60, 4, 36


def barcode_grid(cells: Mapping[str, Bars], by: str, *, managed: bool) -> Figure:
    if len(cells) > _MOST_CELLS:
        raise VirtualNeuronError(
            f"A plot holds the barcodes of up to {_MOST_CELLS} cells, not {len(cells):,}."
        )
    rows = math.ceil(len(cells) / _COLUMNS)
    columns = math.ceil(len(cells) / rows)
    figure = new_figure(1.2 + 2.8 * columns, 0.8 + 2.2 * rows, managed=managed)
    farthest = max(np.max([bars.starts, bars.ends], initial=0) for bars in cells.values())
    for index, (name, bars) in enumerate(cells.items()):
        ax = figure.add_subplot(rows, columns, index + 1)
        draw_barcode(ax, bars, name)
        ax.set_xlim(0, 1.02 * farthest)
    figure.supxlabel(f"{FILTRATIONS[by]} from the soma (µm)", size="medium")
    figure.supylabel("bars", size="medium")
    codes = np.unique(np.concatenate([bars.types for bars in cells.values()])).tolist()
    keys = [Line2D([], [], color=_color(code), label=type_name(code)) for code in codes]
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
    return figure


def draw_barcode(ax: Axes, bars: Bars, name: str, color: str | None = None) -> None:
    """The longest bar is at the bottom. Without `color`, each has that of its neurite type."""
    count = len(bars.ends)
    ax.hlines(
        np.arange(count) + 1,
        bars.starts,
        bars.ends,
        colors=color or [_color(code) for code in bars.types.tolist()],
        linewidth=min(max(80 / max(count, 1), HAIRLINE), 2),
    )
    ax.set_ylim(0, 1.02 * count + 1)
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    ax.set_title(shortened(printable(name), _MOST_LETTERS), size=9, loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def _color(code: int) -> str:
    return TYPE_COLORS.get(code, OTHER_COLOR)
