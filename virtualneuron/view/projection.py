"""Cells seen along one axis, with their true diameters: one alone, or many at one scale."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from virtualneuron.arrays import Floats
from virtualneuron.errors import choose
from virtualneuron.morphology import Morphology
from virtualneuron.view.colors import SOMA_COLOR, Color, coloring
from virtualneuron.view.figures import HAIRLINE, add_color_bar, add_scale_bar, new_figure, shortened
from virtualneuron.view.labels import printable
from virtualneuron.view.necks import stems_to_link

PLANES = {"xy": [0, 1], "zy": [2, 1], "xz": [0, 2], "yz": [1, 2], "yx": [1, 0], "zx": [2, 0]}
_GALLERY_WIDTH = 12  # inches
_MOST_LETTERS = 130  # across a gallery, shared among a row's titles


def draw(morphology: Morphology, ax: Axes, plane: str, color: Color, scale_bar: bool) -> None:
    colors = coloring([morphology], color)
    axes = choose("plane", plane, PLANES)
    _draw_cell(morphology, ax, axes, colors.colors[0], np.zeros(2))
    ax.update_datalim(_bounds(morphology, axes))
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    add_color_bar(ax, colors)
    if scale_bar:
        add_scale_bar(ax, max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())))


def gallery(
    cells: Sequence[Morphology],
    titles: Sequence[str],
    columns: int | None = None,
    plane: str = "xy",
    color: Color = "type",
    *,
    managed: bool = False,
) -> Figure:
    """One set of axes holds them all, so that they share a scale. A row's somata are level."""
    axes, colors = choose("plane", plane, PLANES), coloring(cells, color)
    bounds = np.array([_bounds(cell, axes) - cell.center[axes] for cell in cells])
    pitch = 1.08 * max(np.ptp(bounds[:, :, 0], axis=1).max(), np.ptp(bounds[:, :, 1]) / 4, 1e-3)
    columns = min(
        columns
        or math.ceil(math.sqrt(1.5 * len(cells) * max(np.ptp(bounds[:, :, 1]) / pitch, 0.3))),
        len(cells),
    )
    width = min(_GALLERY_WIDTH, 4 * columns)
    title_room = 0.25 * columns * pitch / width  # a quarter of an inch

    figure = new_figure(width, 1, managed=managed)
    ax, top = figure.subplots(), 0.0
    for first in range(0, len(cells), columns):
        row = range(first, min(first + columns, len(cells)))
        level = top - title_room - bounds[row, 1, 1].max()
        for index in row:
            middle = (index - first + 0.5) * pitch
            place = (
                np.array([middle - bounds[index, :, 0].mean(), level]) - cells[index].center[axes]
            )
            _draw_cell(cells[index], ax, axes, colors.colors[index], place)
            title = shortened(
                printable(titles[index]), _MOST_LETTERS * width // _GALLERY_WIDTH // columns
            )
            ax.text(
                middle, top, title, ha="center", va="top", size=8, color="#555555", parse_math=False
            )
        top = level + bounds[row, 0, 1].min() - title_room / 2
    ax.set(xlim=(0, columns * pitch), ylim=(top, 0), aspect="equal")
    ax.set_axis_off()
    figure.set_figheight(min(0.5 - top * width / (columns * pitch), 100))
    add_color_bar(ax, colors)
    add_scale_bar(ax, 2 * pitch)
    return figure


def _bounds(cell: Morphology, axes: list[int]) -> Floats:
    """The lower left and the upper right corner."""
    centers = np.vstack([cell.points, cell.center])[:, axes]
    radii = np.append(cell.diameters, cell.soma.diameter if cell.soma else 0)[:, None] / 2
    return np.array([(centers - radii).min(axis=0), (centers + radii).max(axis=0)])


def _draw_cell(cell: Morphology, ax: Axes, axes: list[int], colors: Floats, shift: Floats) -> None:
    ends, radii = cell.points[:, axes] + shift, cell.diameters / 2
    starts = ends[cell.starts]
    starts[stems_to_link(cell)] = cell.center[axes] + shift
    outlines = _outlines(starts, ends, radii[cell.starts], radii)
    ax.add_collection(PolyCollection(outlines, color=colors, linewidths=HAIRLINE), autolim=False)  # type: ignore[arg-type]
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
    if soma := cell.soma:
        x, y = soma.center[axes] + shift
        ax.add_patch(Circle((x, y), soma.diameter / 2, color=SOMA_COLOR, lw=0, zorder=2))


def _outlines(starts: Floats, ends: Floats, start_radii: Floats, end_radii: Floats) -> Floats:
    """The four corners of each frustum's shadow."""
    along = ends - starts
    across = along[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    near, far = across * start_radii[:, None], across * end_radii[:, None]
    return np.stack([starts + near, ends + far, ends - far, starts - near], axis=1)
