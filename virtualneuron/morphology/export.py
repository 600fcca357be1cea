"""What every exporter does to a morphology first, so that they all describe the same cell."""

import numpy as np

from virtualneuron.errors import counted, warn
from virtualneuron.morphology.cables import cables_of
from virtualneuron.morphology.labels import Mark
from virtualneuron.morphology.soma import Soma
from virtualneuron.morphology.tree import Morphology

SHARED_STARTS_KEY = "stems_that_start_together_are_one"
DIAMETER_FLOOR = 0.1  # µm
_AS_GOOD_AS_ZERO = 1e-5  # µm; files are written with six decimals


def with_diameter_floor(morphology: Morphology) -> Morphology:
    """Zero diameters, which cut a cable electrically, become `DIAMETER_FLOOR`."""
    zero = morphology.diameters < _AS_GOOD_AS_ZERO
    if zero.any():
        warn(
            "diameter-floor",
            f"{counted(int(zero.sum()), 'point')} of diameter 0 exported as {DIAMETER_FLOOR} µm.",
        )
        morphology = morphology.replace(
            diameters=np.where(zero, DIAMETER_FLOOR, morphology.diameters)
        )
    if morphology.soma is not None and morphology.soma.diameter < _AS_GOOD_AS_ZERO:
        warn(
            "diameter-floor",
            f"The soma has zero diameter and is exported as {DIAMETER_FLOOR} µm. "
            "Give it its size with cell.with_soma(diameter).",
        )
        morphology = morphology.replace(soma=Soma.sphere(morphology.center, DIAMETER_FLOOR))
    return morphology


def warn_of_loose_pieces(morphology: Morphology, target: str) -> None:
    if count := int((morphology.marks & Mark.LOOSE != 0).sum()):
        warn(
            "not-held",
            f"In {target} a cell is one piece, so {counted(count, 'loose piece')} became stems. "
            "cell.select(loose=False), or --no-loose, leaves them out.",
        )


def about_shared_starts(morphology: Morphology) -> dict[str, bool]:
    """A stem that forks at its first point is exported as several. This lets us rejoin them."""
    stems = [tuple(cable.points[0]) for cable in cables_of(morphology) if cable.parent < 0]
    roots = [tuple(point) for point in morphology.points[morphology.parents < 0]]
    shared = len(set(stems)) < len(stems) and len(set(roots)) == len(roots)
    return {SHARED_STARTS_KEY: True} if shared else {}
