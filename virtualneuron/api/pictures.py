"""Pictures of many cells."""

from typing import TYPE_CHECKING

from virtualneuron.api.loading import Cells, load_cells
from virtualneuron.errors import whole_number
from virtualneuron.view import projection
from virtualneuron.view.colors import Color

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_gallery(
    cells: Cells, *, columns: int | None = None, plane: str = "xy", color: Color = "type"
) -> "Figure":
    """The cells in rows, at one scale and with one colour scale."""
    loaded = load_cells(cells)
    columns = None if columns is None else whole_number("columns", columns, 1)
    shapes, names = [cell.morphology for cell in loaded], [cell.name for cell in loaded]
    return projection.gallery(shapes, names, columns, plane, color, managed=True)
