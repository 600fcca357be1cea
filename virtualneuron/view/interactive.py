"""A rotatable 3D view, as a plotly figure that a notebook or a browser shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.colors import to_hex

from virtualneuron.arrays import Floats
from virtualneuron.morphology import Morphology, type_name
from virtualneuron.view.colors import SOMA_COLOR, Color, Coloring, coloring
from virtualneuron.view.labels import for_plotly
from virtualneuron.view.mesh import mesh_of

_SIDES = 6
_MOST_POINTS_AS_TUBES = 200_000  # beyond that a browser stalls, so cable is only lines
# At plotly's defaults the faces of thin tubes are too small to be lit, and the lamp is behind them.
_LIGHT = {"ambient": 0.5, "diffuse": 0.7, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
_LAMP = {"x": 100, "y": 100, "z": -1000}


def figure_of(cells: Sequence[Morphology], names: Sequence[str], color: Color = "type") -> Any:
    """Several cells stand in a row. Lines keep thin cable visible from afar."""
    colors, figure = coloring(cells, color), go.Figure()
    tubes = sum(map(len, cells)) <= _MOST_POINTS_AS_TUBES
    pitch = 1.1 * max(np.ptp(np.append(cell.points[:, 0], cell.center[0])) for cell in cells)
    corners = []
    for index, (cell, name, rgba) in enumerate(zip(cells, names, colors.colors, strict=True)):
        shift = np.array([index * pitch, 0, 0]) - cell.center if len(cells) > 1 else np.zeros(3)
        # Whole numbers into a short palette are far smaller on a page than a colour per vertex.
        palette, shades = np.unique(rgba, axis=0, return_inverse=True)
        shades, scale = np.append(shades, len(palette)), _scale([*map(to_hex, palette), SOMA_COLOR])
        paint = {"colorscale": scale, "cmin": 0, "cmax": len(scale) - 1}
        figure.add_trace(_lines(cell, for_plotly(name), shift, shades, paint))
        surface = mesh_of(
            cell if tubes else Morphology([], [], [], [], soma=cell.soma), _SIDES, necks=True
        )
        extremes = np.vstack([cell.points, surface.vertices, cell.center]) + shift
        corners += [extremes.min(axis=0), extremes.max(axis=0)]
        faces = dict(zip("ijk", surface.faces.T.astype(np.int32), strict=True))
        figure.add_mesh3d(
            **_xyz(surface.vertices + shift),
            **faces,
            **paint,
            intensity=shades[surface.points],
            showscale=False,
            lighting=_LIGHT,
            lightposition=_LAMP,
            hoverinfo="skip",
        )
    _add_color_bar(figure, colors)
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    # Equal scales, a box that fits the window, and no side so thin that its labels collide.
    spans = 1.04 * np.maximum(high - low, max((high - low).max() / 5, 1e-3))
    limits = (low + high)[:, None] / 2 + np.outer(spans, [-0.5, 0.5])
    axes = {
        f"{axis}axis": {"title": f"{axis} (µm)", "range": ends, "showspikes": False, "nticks": 5}
        for axis, ends in zip("xyz", limits.tolist(), strict=True)
    }
    shape = dict(zip("xyz", (spans / spans.max()).tolist(), strict=True))
    distance = 1.6 + shape["z"] / 2
    camera = {"up": {"x": 0, "y": 1, "z": 0}, "eye": {"x": 0.35, "y": 0.25, "z": distance}}
    return figure.update_layout(
        template="plotly_white",
        title={
            "text": for_plotly(names[0]) if len(names) == 1 else f"{len(names)} cells",
            "x": 0.02,
            "y": 0.97,
        },
        scene={"aspectratio": shape, "camera": camera, "dragmode": "orbit", **axes},
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        showlegend=False,
    )


def page(figure: Any) -> str:
    """With plotly's script inside, so that it works offline."""
    return str(figure.to_html(include_plotlyjs=True, div_id="cells", config={"displaylogo": False}))


def _xyz(points: Floats) -> dict[str, Any]:
    return dict(zip("xyz", points.T.astype(np.float32), strict=True))


def _scale(colors: list[str]) -> list[tuple[float, str]]:
    colors = colors * 2 if len(colors) == 1 else colors
    return list(zip(np.linspace(0, 1, len(colors)).tolist(), colors, strict=True))


def _lines(cell: Morphology, name: str, shift: Floats, shades: Any, paint: dict[str, Any]) -> Any:
    # -1 breaks the line, which then resumes at the parent.
    jumps = np.flatnonzero(cell.starts != np.arange(len(cell)) - 1)
    route = np.insert(
        np.arange(len(cell)),
        np.repeat(jumps, 2),
        np.column_stack([0 * jumps - 1, cell.starts[jumps]]).ravel(),
    )
    points = np.vstack([cell.points + shift, np.full(3, np.nan)])[route]
    labels = [*map(type_name, cell.types.tolist()), ""]
    return go.Scatter3d(
        **_xyz(points),
        mode="lines",
        name=name,
        line={"color": shades[route], "width": 2, **paint},
        text=[labels[point] for point in route.tolist()],
        customdata=np.append(cell.diameters, 0)[route].astype(np.float32),
        hovertemplate="%{text}, %{customdata:.2f} µm wide",
    )


def _add_color_bar(figure: Any, colors: Coloring) -> None:
    if colors.scale is not None:
        steps = _scale([to_hex(colors.scale.cmap(share)) for share in np.linspace(0, 1, 16)])
        limits = {"cmin": colors.scale.norm.vmin, "cmax": colors.scale.norm.vmax}
        bar = {"title": {"text": colors.label, "side": "right"}, "len": 0.5, "thickness": 14}
        marker = {"colorscale": steps, "color": [limits["cmin"]], "colorbar": bar, **limits}
        figure.add_scatter3d(x=[None], y=[None], z=[None], mode="markers", marker=marker)
