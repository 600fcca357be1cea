"""A cell's topology laid flat: one row per tip, and path length along the axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from virtualneuron.arrays import Floats
from virtualneuron.morphology import Morphology
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.view.colors import SOMA_COLOR, Color, coloring
from virtualneuron.view.figures import add_color_bar

_THINNEST, _THICKEST = 0.6, 4.0  # points


def draw(morphology: Morphology, ax: Axes, color: Color) -> None:
    """Line widths are in proportion to diameters."""
    arbor, colors = Arbor.of(morphology), coloring([morphology], color)
    rows = _rows(arbor)[arbor.branches.of_point]
    widths = np.maximum(
        _THICKEST * arbor.mean_diameters / (arbor.diameters.max(initial=0) or 1), _THINNEST
    )
    starts, ends = (np.column_stack([x, rows]) for x in (arbor.paths - arbor.lengths, arbor.paths))
    ax.add_collection(
        LineCollection(
            list(np.stack([starts, ends], axis=1)),
            colors=colors.colors[0],
            linewidths=widths,
            capstyle="butt",
        )
    )

    daughters = np.flatnonzero(arbor.follows_fork)
    risers = np.stack([ends[arbor.parents[daughters]], starts[daughters]], axis=1)
    ax.add_collection(
        LineCollection(list(risers), colors=colors.colors[0][daughters], linewidths=0.5)
    )
    if len(stems := rows[arbor.parents < 0]) > 1:
        ax.plot([0, 0], [stems.min(), stems.max()], color=SOMA_COLOR, linewidth=1)
    ax.autoscale_view()
    ax.set(xlabel="path from the soma (µm)", yticks=[])
    ax.spines[["left", "right", "top"]].set_visible(False)
    add_color_bar(ax, colors)


def _rows(arbor: Arbor) -> Floats:
    """Tips are one apart, and a branch lies midway between its outermost daughters."""
    branches, forks = arbor.branches, arbor.forks
    rows = -np.cumsum(branches.is_terminal).astype(float)
    for parent, (first, last) in zip(forks.parents[::-1], forks.daughters.T[::-1], strict=True):
        rows[parent] = (rows[first] + rows[last]) / 2
    return rows
