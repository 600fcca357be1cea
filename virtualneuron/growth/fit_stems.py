"""Fitting what the L-Neuron algorithms share: the soma, the stems and the fork angles."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.errors import ModelError, counted, warn
from virtualneuron.growth.distributions.families import Distribution
from virtualneuron.growth.distributions.fitting import fit_counts, fit_distribution
from virtualneuron.growth.nodes import MAX_POINTS
from virtualneuron.growth.stems import NEURITE_TYPES, Neurite
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.transforms import aligned, selected, without_loose_pieces
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.branches import Branches

_STAND_IN_SOMA = 15.0  # µm
_MINOR_SHARE = 0.1


class Size(NamedTuple):
    """Forks per cell in one neurite type: the real mean, and the range that is accepted."""

    mean: float
    fewest: int
    most: int


# The trees of one type, one entry per cell -> their rules, and notes for the model file
NeuriteFitter = Callable[[list[Branches], Size], tuple[Neurite, list[str]]]


def fit_cell(
    cells: Sequence[Morphology], fit_neurite: NeuriteFitter
) -> tuple[dict[str, Any], list[str]]:
    """The fields of `StemParameters`, and notes. An axon or a minor type may be left out."""
    cells = [aligned(cell) for cell in _with_known_types(map(without_loose_pieces, cells))]
    trees = {
        name: [Arbor.of(selected(c, c.types == code)).branches for c in cells]
        for name, code in NEURITE_TYPES.items()
    }
    lengths = {name: sum(tree.lengths.sum() for tree in trees[name]) for name in trees}
    forks = {
        name: float(np.mean([(~tree.is_terminal).sum() for tree in trees[name]])) for name in trees
    }
    if not any(lengths.values()):
        raise ModelError("Cannot fit these cells: they have no cable.")

    fitted: dict[str, Any] = {}
    notes = []
    for name in filter(lengths.get, trees):
        fewest, most = _accepted_forks(sum(forks.values()))
        size = Size(forks[name], math.ceil(fewest - sum(forks.values()) + forks[name]), most)
        try:
            fitted[name], found = fit_neurite(trees[name], size)
            notes += [f"{name}: {note}" for note in found]
        except ModelError as error:
            dendrite = lengths["basal"] + lengths["apical"]
            if not dendrite or (name != "axon" and lengths[name] > _MINOR_SHARE * dendrite):
                raise ModelError(f"Cannot fit the {name} trees: {error}") from None
            warn("not-fitted", f"The {name} trees are left out of the model: {error}")
            notes.append(f"{name}: left out, as {error}")
            forks[name] = 0

    fewest, most = _accepted_forks(sum(forks.values()))
    diameters = pooled(cell.diameters[cell.diameters > 0] for cell in cells)
    return fitted | {
        "soma_diameter": _soma_diameter(cells),
        "min_diameter": max(float(f"{diameters.min():.3g}"), 0.001),
        "accept": {"min_bifurcations": fewest, "max_bifurcations": most},
    }, notes


def _accepted_forks(mean: float) -> tuple[int, int]:
    """Ascoli et al. 2001 drop cells under 5% and over 2,000% of the real mean."""
    return math.floor(0.05 * mean), min(math.ceil(20 * (mean + 1)), MAX_POINTS)


def pooled(arrays: Iterable[Floats]) -> Floats:
    values: Floats = np.concatenate(list(arrays))
    return values[np.isfinite(values)]


def fit_stems(trees: Sequence[Branches], start_diameters: Floats) -> dict[str, Distribution]:
    """The fields of `Neurite`. A stem points from the soma's centre to its first node."""
    stems = [(tree, tree.parents < 0) for tree in trees]
    diameters = start_diameters[np.concatenate([stem for _, stem in stems])]
    if not diameters.any():
        raise ModelError("the stems have no diameter.")
    x, y, z = np.concatenate([tree.arbor.ends[tree.last[stem]] for tree, stem in stems]).T
    return {
        "n_stems": fit_counts(np.array([stem.sum() for _, stem in stems], dtype=float)),
        "stem_diameter": fit_distribution(diameters[diameters > 0]),
        "stem_elevation": fit_distribution(np.degrees(np.arctan2(np.hypot(x, z), y)), 0, 180),
        "stem_azimuth": fit_distribution(np.degrees(np.arctan2(z, x)), -180, 180),
    }


def fit_fork_angles(trees: Sequence[Branches]) -> dict[str, Distribution]:
    """Amplitude and torque, from the chords of the daughters."""
    amplitudes = pooled(tree.arbor.forks.remote.amplitudes for tree in trees)
    torques = pooled(tree.arbor.forks.remote.signed_torques for tree in trees)
    fitted = {"amplitude": fit_distribution(amplitudes if len(amplitudes) else np.zeros(1), 0, 180)}
    return fitted | ({"torque": fit_distribution(torques, -90, 90)} if len(torques) else {})


def _with_known_types(cells: Iterable[Morphology]) -> list[Morphology]:
    retyped, affected = [], 0
    for cell in cells:
        known = np.isin(cell.types, list(NEURITE_TYPES.values()))
        affected += not known.all()
        retyped.append(cell.replace(types=np.where(known, cell.types, NeuriteType.BASAL)))
    if affected:
        warn(
            "unknown-type",
            f"Undefined or custom types, in {counted(affected, 'cell')}, are fitted as basal.",
        )
    return retyped


def _soma_diameter(cells: Sequence[Morphology]) -> Distribution:
    diameters = [cell.soma.diameter for cell in cells if cell.soma and cell.soma.diameter > 0]
    if 2 * len(diameters) >= len(cells):
        return fit_distribution(np.array(diameters))
    warn(
        "not-fitted",
        f"Most of the cells have no soma size, so the model's soma_diameter is a stand-in of "
        f"{_STAND_IN_SOMA:g} µm. Edit it before you simulate.",
    )
    return Distribution.constant(_STAND_IN_SOMA)
