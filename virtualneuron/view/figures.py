"""What matplotlib's pictures share."""

import io
import math
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from virtualneuron.view.colors import Coloring

HAIRLINE = 0.3  # points; keeps cable visible that is thinner than a pixel


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: Any) -> None:
        """A notebook shows a cell's last value, and then again every figure that is still open."""
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)


def new_figure(width: float, height: float, *, managed: bool) -> Figure:
    """pyplot shows a `managed` figure, and holds on to it until it is closed."""
    if not managed:
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)


def rendered(figure: Figure, suffix: str, dpi: int = 300) -> bytes:
    """The same bytes for the same picture: no date, and no random ids."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(suffix)
    with matplotlib.rc_context({"svg.hashsalt": "virtualneuron"}):
        figure.savefig(content := io.BytesIO(), format=suffix, dpi=dpi, metadata=undated)
    return content.getvalue()


def shortened(title: str, most: int) -> str:
    title = "".join(letter if letter.isprintable() else "?" for letter in title)
    return title if len(title) <= most else f"{title[: most // 2]}…{title[-(most // 2) :]}"


def add_scale_bar(ax: Axes, extent: float) -> None:
    """A round length, up to a quarter of `extent`, below the axes so that it covers no cable."""
    for artist in list(ax.artists):
        if isinstance(artist, AnchoredSizeBar):
            artist.remove()
    decade = 10.0 ** math.floor(math.log10(extent / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= extent / 4 * 1.001)
    placement: dict[str, Any] = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes}
    label, thickness = f"{length:g} µm", length / 40
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData,
            length,
            label,
            "upper left",
            frameon=False,
            sep=3,
            size_vertical=thickness,
            **placement,
        )
    )


def add_color_bar(ax: Axes, colors: Coloring) -> None:
    if colors.scale is not None:
        ticks = MaxNLocator(5, integer=colors.label.endswith(("order", "phase")))
        bar = ax.figure.colorbar(
            colors.scale, ax=ax, label=colors.label, shrink=0.5, ticks=ticks, fraction=0.04
        )
        bar.ax.spines[:].set_visible(False)
