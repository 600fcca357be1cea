"""Real cells made ready for any fit."""

from collections.abc import Iterable, Sequence

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.errors import ModelError, counted, warn
from virtualneuron.growth.stems import NEURITE_TYPES
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.transforms import aligned, transformed, without_loose_pieces

_STAND_IN_SOMA = 15.0  # µm


def upright_cells(cells: Iterable[Morphology], align: bool = True) -> list[Morphology]:
    """Those that have cable, aligned or only centred, without loose pieces and of known types."""
    upright, retyped = [], 0
    for cell in (without_loose_pieces(cell) for cell in cells if cell.lengths.any()):
        known = np.isin(cell.types, list(NEURITE_TYPES.values()))
        retyped += not known.all()
        typed = cell.replace(types=np.where(known, cell.types, NeuriteType.BASAL))
        upright.append(aligned(typed) if align else transformed(typed, np.eye(3), -typed.center))
    if retyped:
        warn(
            "unknown-type",
            f"Undefined or custom types, in {counted(retyped, 'cell')}, are fitted as basal.",
        )
    return upright


def soma_diameters(cells: Sequence[Morphology]) -> Floats:
    """NaN for a cell that has none."""
    diameters = np.array([(cell.soma and cell.soma.diameter) or np.nan for cell in cells])
    if 2 * np.isfinite(diameters).sum() >= len(cells):
        return diameters
    warn(
        "not-fitted",
        f"Most of the cells have no soma size, so the model's soma_diameter is a stand-in of "
        f"{_STAND_IN_SOMA:g} µm. Edit it before you simulate.",
    )
    return np.full(len(cells), _STAND_IN_SOMA)


def least_diameter(cells: Sequence[Morphology]) -> float:
    diameters = np.concatenate([cell.diameters[cell.diameters > 0] for cell in cells])
    if not len(diameters):
        raise ModelError("Cannot fit these cells: their cable has no diameter.")
    return max(float(f"{diameters.min():.3g}"), 0.001)
