"""Evenly spaced points along the same cable."""

import numpy as np

from virtualneuron.errors import VirtualNeuronError
from virtualneuron.morphology.labels import Mark
from virtualneuron.morphology.tree import Morphology

_MOST_POINTS = 10_000_000


def resampled(morphology: Morphology, step: float) -> Morphology:
    """Roots, forks, tips and changes of type stay. Corners between the new points are cut."""
    if morphology.lengths.sum() / step > _MOST_POINTS:
        raise VirtualNeuronError(f"A step of {step:g} µm would give over {_MOST_POINTS:,} points.")
    rows = np.column_stack([morphology.points, morphology.diameters])
    blocks, types, marks = [rows[:0]], [], []
    parents: list[int] = []
    last_points: list[int] = []
    for section in morphology.sections:
        is_stem = section.parent < 0
        old = [*([] if is_stem else [morphology.parents[section.indices[0]]]), *section.indices]
        arcs = np.append(0, np.cumsum(morphology.lengths[old[1:]]))
        n_steps = max(round(arcs[-1] / step), 1 if len(old) > 1 else 0)
        places = np.linspace(0, arcs[-1], n_steps + 1)[0 if is_stem else 1 :]
        blocks.append(np.column_stack([np.interp(places, arcs, column) for column in rows[old].T]))

        first, count = len(parents), len(places)
        parents += [
            -1 if is_stem else last_points[section.parent],
            *range(first, first + count - 1),
        ]
        types += [section.type] * count
        is_new = morphology.regrown[old][np.searchsorted(arcs, places).clip(max=len(old) - 1)]
        marks += (is_new * Mark.REGROWN).tolist()
        marks[first] |= int(morphology.marks[old[0]]) if is_stem else 0
        marks[-1] |= int(morphology.marks[old[-1]])
        last_points.append(len(parents) - 1)
    new = np.concatenate(blocks)
    return Morphology(new[:, :3], new[:, 3], types, parents, marks, morphology.soma)
