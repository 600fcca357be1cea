"""The figures of a comparison's report."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.catalogue import PER_CELL
from virtualneuron.morphometry.comparison.findings import Findings
from virtualneuron.morphometry.profiles import profile_of, usual_step
from virtualneuron.view.figures import new_figure
from virtualneuron.view.labels import for_matplotlib

GROUP_COLORS = ("#222222", "#d55e00")
_WIDTH, _COLUMNS = 11, 5
_PROFILES = (
    ("crossings", "distance", "Sholl crossings"),
    ("length", "path", "cable per bin (µm)"),
    ("n_branches", "order", "branches"),
    ("diameter", "order", "diameter (µm)"),
    ("order", "path", "branch order"),
    ("partition", "distance", "partition"),
)
_AXIS_LABELS = {
    "distance": "distance from the soma (µm)",
    "path": "path from the soma (µm)",
    "order": "branch order",
}


def profiles(groups: Sequence[Sequence[Arbor]], names: Sequence[str]) -> Figure:
    figure = new_figure(_WIDTH, 5.6, managed=False)
    for ax, (quantity, against, label) in zip(figure.subplots(2, 3).flat, _PROFILES, strict=True):
        step = usual_step([arbor for group in groups for arbor in group], against)
        for group, name, color in zip(groups, names, GROUP_COLORS, strict=True):
            table = profile_of(group, quantity, against, step).table
            # A mean over the one or two cells that reach farthest is mostly noise.
            table = table[table["n_cells"] >= min(3, len(group))]
            ax.plot(
                table.index,
                table["mean"],
                color=color,
                linewidth=1.6,
                label=for_matplotlib(name),
            )
            low, high = np.maximum(table["mean"] - table["sd"], 0), table["mean"] + table["sd"]
            ax.fill_between(table.index, low, high, color=color, alpha=0.13, linewidth=0)
        ax.set(xlabel=_AXIS_LABELS[against], ylabel=label, ylim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        _tidy(ax)
    figure.axes[0].legend(frameon=False)
    return figure


def distributions(findings: Findings) -> Figure:
    """Cumulative curves need no bins, and show every cell however few there are."""
    names = list(findings.table.index)
    rows = math.ceil(len(names) / _COLUMNS)
    figure = new_figure(_WIDTH, 1.5 * rows, managed=False)
    figure.set_layout_engine("none")  # which would take seconds for so many axes
    spacing = {
        "left": 0.03,
        "right": 0.99,
        "top": 1 - 0.18 / rows,
        "bottom": 0.2 / rows,
        "hspace": 0.65,
        "wspace": 0.15,
    }
    for index, ax in enumerate(
        figure.subplots(rows, _COLUMNS, squeeze=False, gridspec_kw=spacing).flat
    ):
        if index >= len(names):
            ax.remove()
            continue
        name = names[index]
        for table, color in zip((findings.real, findings.virtual), GROUP_COLORS, strict=True):
            values = np.sort(table[name].dropna())
            ax.step(
                np.append(values[0], values),
                np.linspace(0, 1, len(values) + 1),
                where="post",
                color=color,
                linewidth=1.2,
            )
        unit = PER_CELL[name].unit
        weight = "bold" if findings.table["differs"][name] else "normal"
        ax.set_title(name + (f" ({unit})" if unit else ""), size=8, weight=weight, loc="left")
        ax.set_yticks([0, 1] if index % _COLUMNS == 0 else [])
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(lambda value, _: short_number(value))
        ax.tick_params(labelsize=7)
        _tidy(ax)
    return figure


def short_number(value: float) -> str:
    """About four significant digits, without an exponent where a cell's measures lie."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{round(value, 12) + 0:.4g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("-", "−")


def _tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
