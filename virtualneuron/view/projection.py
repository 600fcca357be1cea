"""A cell seen along one axis, with its true diameters."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Circle
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from virtualneuron.arrays import Floats
from virtualneuron.errors import choose
from virtualneuron.morphology import Morphology, NeuriteType

PLANES = {"xy": [0, 1], "zy": [2, 1], "xz": [0, 2], "yz": [1, 2], "yx": [1, 0], "zx": [2, 0]}
# From Okabe and Ito's palette, which suits colour-blind readers.
TYPE_COLORS: dict[int, str] = {
    NeuriteType.SOMA: "#222222",
    NeuriteType.AXON: "#d55e00",
    NeuriteType.BASAL: "#0b4f82",
    NeuriteType.APICAL: "#009e73",
}
OTHER_COLOR = "#777777"
_HAIRLINE = 0.25  # points; keeps cable visible that is thinner than a pixel


def draw(morphology: Morphology, ax: Axes, plane: str, scale_bar: bool) -> None:
    axes = choose("plane", plane, PLANES)
    ends, radii = morphology.points[:, axes], morphology.diameters / 2
    codes, which = np.unique(morphology.types, return_inverse=True)
    colors = to_rgba_array([TYPE_COLORS.get(code, OTHER_COLOR) for code in codes])[which]
    outlines = _outlines(ends[morphology.starts], ends, radii[morphology.starts], radii)
    ax.add_collection(
        PolyCollection(list(outlines), color=colors, linewidths=_HAIRLINE), autolim=False
    )
    joints = EllipseCollection(
        2 * radii,
        2 * radii,
        0,
        units="xy",
        offsets=ends,
        offset_transform=ax.transData,
        facecolors=colors,
        linewidths=0,
    )
    ax.add_collection(joints, autolim=False)
    ax.update_datalim(np.vstack([ends - radii[:, None], ends + radii[:, None]]))
    if soma := morphology.soma:
        x, y = soma.center[axes]
        ax.add_patch(
            Circle((x, y), soma.diameter / 2, color=TYPE_COLORS[NeuriteType.SOMA], lw=0, zorder=2)
        )
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    if scale_bar:
        add_scale_bar(ax)


def _outlines(starts: Floats, ends: Floats, start_radii: Floats, end_radii: Floats) -> Floats:
    """The four corners of each frustum's shadow."""
    along = ends - starts
    across = along[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    near, far = across * start_radii[:, None], across * end_radii[:, None]
    return np.stack([starts + near, ends + far, ends - far, starts - near], axis=1)


def add_scale_bar(ax: Axes) -> None:
    """A round length, just below the axes so that it covers no cable."""
    for artist in list(ax.artists):
        if isinstance(artist, AnchoredSizeBar):
            artist.remove()
    longest = max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) / 4
    decade = 10.0 ** math.floor(math.log10(longest))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= longest)
    placement: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes}
    bar = AnchoredSizeBar(
        ax.transData,
        length,
        f"{length:g} µm",
        "upper left",
        frameon=False,
        sep=3,
        size_vertical=length / 40,
        **placement,
    )
    ax.add_artist(bar)
