"""Pictures of a network: its activity, its connections, and its cells in space."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from virtualneuron.arrays import Bools, Floats
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.view.figures import new_figure

_RATE_BINS, _MOST_TRACES, _MOST_PIXELS = 50, 8, 500
_MOST_ARBORS, _MOST_SYNAPSES = 60, 20_000


def _colors(cells: pd.DataFrame) -> dict[str, str]:
    return {
        name: to_hex(f"C{place % 10}") for place, name in enumerate(cells["population"].unique())
    }


def activity(
    spikes: pd.DataFrame,
    cells: pd.DataFrame,
    voltages: pd.DataFrame,
    duration: float,
    managed: bool,
) -> Figure:
    heights = [3, 1.2, 1.8][: 2 + bool(len(voltages.columns))]
    figure = new_figure(9, sum(heights) + 0.5, managed=managed)
    raster, rates, *traces = axes = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    edges = np.linspace(0, duration, _RATE_BINS + 1)
    for name, color in _colors(cells).items():
        own, size = spikes[spikes["population"] == name], (cells["population"] == name).sum()
        raster.plot(
            own["time"],
            own["gid"],
            "|",
            color=color,
            ms=np.clip(180 / len(cells), 1, 10),
            rasterized=True,
        )
        rates.stairs(
            1000 * np.histogram(own["time"], edges)[0] / size / edges[1],
            edges,
            color=color,
            label=name,
        )
    raster.set(ylabel="gid", xlim=(0, duration), ylim=(-0.7, len(cells) - 0.3))
    raster.yaxis.set_major_locator(MaxNLocator(integer=True))
    rates.set_ylabel("rate (Hz)")
    for ax in traces:
        for place, name in enumerate(voltages.columns[:_MOST_TRACES]):
            ax.plot(
                voltages[name], lw=0.7, label=name, color=f"C{(place + len(_colors(cells))) % 10}"
            )
        ax.set_ylabel("mV")
    for ax in axes[1:]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    axes[-1].set_xlabel("time (ms)")
    return figure


def connectivity(cells: pd.DataFrame, synapses: pd.DataFrame, managed: bool) -> Figure:
    """In a large network, a pixel is the mean over a block of cells."""
    count, figure = len(cells), new_figure(6.5, 5.5, managed=managed)
    pixels, ax = min(count, _MOST_PIXELS), figure.subplots()
    sizes = np.bincount(np.arange(count) * pixels // count)
    places = (synapses["source"] * pixels // count) * pixels + synapses["target"] * pixels // count
    matrix = np.bincount(places, minlength=pixels**2).reshape(pixels, pixels) / np.outer(
        sizes, sizes
    )
    image = ax.imshow(
        matrix, cmap="Blues", vmin=0, vmax=matrix.max() or 1, extent=(0, count, count, 0)
    )
    figure.colorbar(image, label="synapses", shrink=0.7, ticks=MaxNLocator(integer=pixels == count))
    names, firsts = list(_colors(cells)), np.flatnonzero(~cells["population"].duplicated())
    middles = (firsts + np.append(firsts[1:], count)) / 2
    for border in firsts[1:]:
        ax.axhline(border, color="k", lw=0.6)
        ax.axvline(border, color="k", lw=0.6)
    ax.set_xticks(middles, names)
    ax.set_yticks(middles, names, rotation=90, va="center")
    ax.set(xlabel="target", ylabel="source")
    return figure


def scene(
    cells: pd.DataFrame, synapses: pd.DataFrame, shape_of: Callable[[int], Morphology]
) -> Any:
    """A click on the legend hides or shows a population's somata, dendrites or axons."""
    import plotly.graph_objects as go

    figure = go.Figure()
    shown = cells.iloc[np.unique(np.linspace(0, len(cells) - 1, _MOST_ARBORS).round().astype(int))]
    for name, color in _colors(cells).items():
        somata, label = cells[cells["population"] == name], html.escape(name)
        marker = {"size": 4, "color": color}
        figure.add_scatter3d(
            **_xyz(somata[list("xyz")].to_numpy()),
            mode="markers",
            marker=marker,
            name=label,
            text=somata["name"],
        )
        shapes = [shape_of(gid) for gid in shown.index[shown["population"] == name]]
        for part, is_axon in (("dendrites", False), ("axons", True)):
            points = np.vstack(
                [
                    np.zeros((0, 3)),
                    *(_route(own, (own.types == NeuriteType.AXON) == is_axon) for own in shapes),
                ]
            )
            figure.add_scatter3d(
                **_xyz(points),
                mode="lines",
                line={"color": color, "width": 1 if is_axon else 2},
                name=f"{label} {part}",
                hoverinfo="skip",
                visible="legendonly" if is_axon else True,
            )
    onto_shown = synapses[synapses["target"].isin(shown.index)].iloc[:_MOST_SYNAPSES]
    figure.add_scatter3d(
        **_xyz(onto_shown[list("xyz")].to_numpy()),
        mode="markers",
        marker={"size": 1.5, "color": "#222222"},
        name="synapses",
        hoverinfo="skip",
    )
    titles = {f"{axis}axis": {"title": f"{axis} (µm)", "showspikes": False} for axis in "xyz"}
    camera = {"up": {"x": 0, "y": 1, "z": 0}, "eye": {"x": 0.6, "y": 0.4, "z": 2.2}}
    return figure.update_layout(
        template="plotly_white",
        scene={"aspectmode": "data", "camera": camera, "dragmode": "orbit", **titles},
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
    )


def _xyz(points: Floats) -> dict[str, Any]:
    return dict(zip("xyz", points.T.astype(np.float32), strict=True))


def _route(shape: Morphology, chosen: Bools) -> Floats:
    """One line through the chosen cable, broken by NaN where it jumps."""
    points = np.flatnonzero(chosen)
    jumps = np.flatnonzero(shape.starts[points] != np.append(-1, points[:-1]))
    resumed = np.column_stack([0 * jumps - 1, shape.starts[points[jumps]]]).ravel()
    return np.vstack([shape.points, np.full(3, np.nan)])[
        np.insert(points, np.repeat(jumps, 2), resumed)
    ]
