"""Every measure: its name, unit, definition and formula. The docs' tables are made from these."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from virtualneuron.arrays import Floats
from virtualneuron.morphology import type_name
from virtualneuron.morphometry.arbor import Arbor
from virtualneuron.morphometry.caulescence import caulescence
from virtualneuron.morphometry.extent import extent
from virtualneuron.morphometry.geometry import mean, norms, ratio


class Measure(NamedTuple):
    unit: str
    definition: str
    of: Callable[[Arbor], Any]


def _where(condition: Any, values: Floats) -> Floats:
    return np.where(condition, values, np.nan)


def _type_names(codes: Any) -> list[str]:
    return list(map(type_name, codes.tolist()))


# fmt: off
PER_POINT = {
    "type": Measure("", "Neurite type.", lambda a: _type_names(a.types)),
    "tree": Measure("", "Number of its tree.", lambda a: a.tree_numbers),
    "branch": Measure("", "Number of its branch.", lambda a: a.branches.of_point),
    "order": Measure("", "Forks between it and the soma, plus one.", lambda a: a.orders),
    "n_tips": Measure("", "Tips that it leads to.", lambda a: a.tips_below),
    "is_terminal": Measure("", "Whether its branch ends in a tip.",
        lambda a: a.branches.is_terminal[a.branches.of_point]),
    "path": Measure("µm", "Cable between it and the soma.", lambda a: a.paths),
    "distance": Measure("µm", "Straight distance from the soma's centre.", lambda a: a.distances),
    "diameter": Measure("µm", "Diameter.", lambda a: a.diameters),
    "diameter_power": Measure("µm^1.5", "Diameter to the power 1.5.", lambda a: a.diameters**1.5),
    "length": Measure("µm", "Length of the segment that ends here.", lambda a: a.lengths),
    "area": Measure("µm²", "That segment's membrane.", lambda a: a.areas),
    "section_area": Measure("µm²", "Its mean cross-section.", lambda a: a.section_areas),
    "volume": Measure("µm³", "Its volume.", lambda a: a.volumes),
    "helix": Measure("", "A third of the triple product of the last three unit steps.",
        lambda a: a.helices),
}

PER_BRANCH = {
    "type": Measure("", "Neurite type at its end.",
        lambda a: _type_names(a.types[a.branches.last])),
    "tree": Measure("", "Number of its tree.", lambda a: a.tree_numbers[a.branches.last]),
    "parent": Measure("", "Number of the branch before it, or −1.", lambda a: a.branches.parents),
    "order": Measure("", "1 for a stem, and one more past each fork.",
        lambda a: a.orders[a.branches.last]),
    "strahler_order": Measure("", "1 at a tip; it rises by one where two of the highest meet.",
        lambda a: a.branches.strahler_orders),
    "n_tips": Measure("", "Tips that it leads to.", lambda a: a.tips_below[a.branches.last]),
    "is_terminal": Measure("", "Whether it ends in a tip.", lambda a: a.branches.is_terminal),
    "path": Measure("µm", "Cable between its end and the soma.",
        lambda a: a.paths[a.branches.last]),
    "distance": Measure("µm", "Straight distance of its end from the soma's centre.",
        lambda a: a.distances[a.branches.last]),
    "length": Measure("µm", "Length along the cable.", lambda a: a.branches.lengths),
    "area": Measure("µm²", "Membrane.", lambda a: a.branches.total(a.areas)),
    "volume": Measure("µm³", "Volume.", lambda a: a.branches.total(a.volumes)),
    "diameter": Measure("µm", "Mean diameter.",
        lambda a: ratio(a.branches.total(a.mean_diameters * a.weights),
                        a.branches.total(a.weights))),
    "first_diameter": Measure("µm", "Diameter of its own first point.",
        lambda a: a.branches.first_diameters),
    "last_diameter": Measure("µm", "Diameter at its end.", lambda a: a.diameters[a.branches.last]),
    "taper": Measure("", "Diameter lost since the fork, over the fork's.",
        lambda a: ratio(a.branches.diameters_lost, a.branches.fork_diameters)),
    "taper_rate": Measure("", "Diameter lost since the fork, over the length.",
        lambda a: ratio(a.branches.diameters_lost, a.branches.lengths)),
    "parent_ratio": Measure("", "First diameter over the fork's; none for a stem.",
        lambda a: _where((a.branches.parents >= 0) | a.lmeasure,
                         ratio(a.branches.first_diameters, a.branches.fork_diameters))),
    "terminal_diameter": Measure("µm", "First diameter, of a terminal branch only.",
        lambda a: _where(a.branches.is_terminal, a.branches.first_diameters)),
    "hillman_threshold": Measure("µm", "Mean of that and the fork's diameter.",
        lambda a: _where(a.branches.is_terminal & ((a.branches.parents >= 0) | a.lmeasure),
                         (a.branches.first_diameters + a.branches.fork_diameters) / 2)),
    "contraction": Measure("", "Distance between its ends over its length.",
        lambda a: a.branches.contractions),
    "fractal_dimension": Measure("",
        "Slope, through 0, of log(1 + path) on log(1 + distance) from its start, in µm.",
        lambda a: a.branches.fractal_dimensions),
    "fragments": Measure("", "Number of its segments.", lambda a: a.branches.fragments),
}

PER_FORK = {
    "type": Measure("", "Neurite type.", lambda a: _type_names(a.types[a.forks.points])),
    "tree": Measure("", "Number of its tree.", lambda a: a.tree_numbers[a.forks.points]),
    "branch": Measure("", "Number of the branch that ends here.", lambda a: a.forks.parents),
    "order": Measure("", "That branch's order.", lambda a: a.orders[a.forks.points]),
    "n_daughters": Measure("", "Branches that start here.", lambda a: a.n_children[a.forks.points]),
    "n_tips": Measure("", "Tips that it leads to.", lambda a: a.tips_below[a.forks.points]),
    "path": Measure("µm", "Cable between it and the soma.", lambda a: a.paths[a.forks.points]),
    "distance": Measure("µm", "Straight distance from the soma's centre.",
        lambda a: a.distances[a.forks.points]),
    "diameter": Measure("µm", "Diameter.", lambda a: a.forks.diameters),
    "last_parent_diameter": Measure("µm", "Diameter, only if both daughters are terminal.",
        lambda a: _where(a.tips_below[a.forks.points] == 2, a.forks.diameters)),
    "partition": Measure("", "abs(r − s) / (r + s − 2) for r and s tips on each side; 0 for 1:1.",
        lambda a: a.forks.partitions),
    "daughter_ratio": Measure("", "Thicker daughter's first diameter over the thinner's.",
        lambda a: ratio(a.forks.shares[1], a.forks.shares[0])),
    "rall_power": Measure("", "The ν, up to 5, for which d₁^ν + d₂^ν = parent^ν.",
        lambda a: a.forks.rall_powers),
    "pk": Measure("", "(d₁^ν + d₂^ν) / parent^ν at the cell's mean Rall power.",
        lambda a: a.forks.pk()),
    "pk_classic": Measure("", "The same at ν = 1.5.", lambda a: a.forks.pk(1.5)),
    "pk_2": Measure("", "The same at ν = 2.", lambda a: a.forks.pk(2)),
    "local_amplitude": Measure("°", "Angle between the daughters' first segments.",
        lambda a: a.forks.local.amplitudes),
    "remote_amplitude": Measure("°", "Angle between the daughters' chords.",
        lambda a: a.forks.remote.amplitudes),
    "local_tilt": Measure("°", "Smaller angle between parent and daughter; straight on is 180.",
        lambda a: a.forks.local.tilts),
    "remote_tilt": Measure("°", "The same, by chords.", lambda a: a.forks.remote.tilts),
    "local_torque": Measure("°", "Angle, up to 90, between its plane and the previous fork's.",
        lambda a: np.abs(a.forks.local.signed_torques)),
    "remote_torque": Measure("°", "The same, by chords.",
        lambda a: np.abs(a.forks.remote.signed_torques)),
}

# Those of Ascoli et al. 2001.
ELEVEN_SCALARS = {
    "total_length": Measure("µm", "All cable.", lambda a: a.lengths.sum()),
    "total_area": Measure("µm²", "Its membrane, without the soma's.", lambda a: a.areas.sum()),
    "asymmetry": Measure("", "Mean `partition`.", lambda a: mean(a.forks.partitions)),
    "n_bifurcations": Measure("", "Forks; one with three daughters counts once.",
        lambda a: len(a.forks.points)),
    "max_order": Measure("", "Highest branch order.", lambda a: a.orders.max(initial=0)),
    "mean_tip_path": Measure("µm", "Mean cable between the soma and a tip.",
        lambda a: mean(a.paths[a.is_tip])),
    "mean_tip_distance": Measure("µm", "Mean straight distance of a tip from the soma's centre.",
        lambda a: mean(a.distances[a.is_tip])),
    "max_tip_distance": Measure("µm", "The greatest such distance.",
        lambda a: max(a.distances[a.is_tip].tolist(), default=math.nan)),
    "height": Measure("µm", "Span along y, less 2.5% of the tree on each side.",
        lambda a: extent(a, axis=1)),
    "width": Measure("µm", "The same along x.", lambda a: extent(a, axis=0)),
    "depth": Measure("µm", "The same along z.", lambda a: extent(a, axis=2)),
}


def _branch_mean(name: str) -> Measure:
    unit, _, of = PER_BRANCH[name]
    return Measure(unit, f"Mean over branches of `{name}`.", lambda a: mean(of(a)))


def _fork_mean(name: str) -> Measure:
    unit, _, of = PER_FORK[name]
    return Measure(unit, f"Mean over forks of `{name}`.", lambda a: mean(of(a)))


def _cable_mean(name: str) -> Measure:
    unit, _, of = PER_POINT[name]
    return Measure(unit, f"Mean over the cable of `{name}`.", lambda a: mean(of(a), a.weights))


def _lengths_ratio(arbor: Arbor) -> float:
    terminal = arbor.branches.lengths[arbor.branches.is_terminal].sum()
    inner = arbor.branches.lengths[~arbor.branches.is_terminal].sum()
    return float(terminal / inner) if inner else math.nan


def _along_cable(arbor: Arbor, at_ends: Floats, at_starts: Floats) -> float:
    return mean(at_ends if arbor.lmeasure else (at_starts + at_ends) / 2, arbor.weights)


PER_CELL = ELEVEN_SCALARS | {
    "soma_area": Measure("µm²", "The soma's membrane; 0 without one.", lambda a: a.soma_area),
    "total_volume": Measure("µm³", "The cable's volume.", lambda a: a.volumes.sum()),
    "n_stems": Measure("", "Trees.", lambda a: (a.parents < 0).sum()),
    "n_branches": Measure("", "Branches.", lambda a: len(a.branches.last)),
    "n_tips": Measure("", "Tips.", lambda a: a.is_tip.sum()),
    "mean_order": _branch_mean("order"),
    "strahler_order": Measure("", "Highest Strahler order.",
        lambda a: a.branches.strahler_orders.max(initial=0)),
    "mean_tips_below": _cable_mean("n_tips"),
    "caulescence": Measure("",
        "Along each tree's path into the longer side, Σ(longer − rest) / Σ(longer + rest), in "
        "cable; trees count by their length.", caulescence),
    "mean_branch_length": _branch_mean("length"),
    "mean_terminal_length": Measure("µm", "Mean length of a terminal branch.",
        lambda a: mean(a.branches.lengths[a.branches.is_terminal])),
    "lengths_ratio": Measure("", "Cable in terminal branches over that in the others.",
        _lengths_ratio),
    "mean_path": Measure("µm", "Mean over the cable of `path`.",
        lambda a: _along_cable(a, a.paths, a.paths - a.lengths)),
    "max_path": Measure("µm", "Longest path from the soma.", lambda a: a.paths.max(initial=0)),
    "mean_distance": Measure("µm", "Mean over the cable of `distance`.",
        lambda a: _along_cable(a, a.distances, norms(a.starts))),
    "mean_diameter": Measure("µm", "Mean over the cable of `diameter`.",
        lambda a: mean(a.mean_diameters, a.weights)),
    "mean_stem_diameter": Measure("µm", "Mean diameter of the stems' first points.",
        lambda a: mean(a.diameters[a.parents < 0])),
    "mean_tip_diameter": Measure("µm", "Mean diameter of the tips.",
        lambda a: mean(a.diameters[a.is_tip])),
    **{f"mean_{name}": _cable_mean(name) for name in ("diameter_power", "section_area")},
    **{f"mean_{name}": _branch_mean(name) for name in (
        "taper", "taper_rate", "parent_ratio", "terminal_diameter", "hillman_threshold",
        "contraction", "fractal_dimension")},
    **{f"mean_{name}": _fork_mean(name) for name in (
        "last_parent_diameter", "daughter_ratio", "rall_power", "pk", "pk_classic", "pk_2",
        "local_amplitude", "remote_amplitude", "local_tilt", "remote_tilt", "local_torque",
        "remote_torque")},
    "long_spread": Measure("µm", "SD of the cable along its first principal axis.",
        lambda a: a.space.principal[0][0]),
    "middle_spread": Measure("µm", "The same along the second.", lambda a: a.space.principal[0][1]),
    "short_spread": Measure("µm", "The same along the third.", lambda a: a.space.principal[0][2]),
    "pc_ratio": Measure("", "PC2/PC1: the second of those over the first.",
        lambda a: a.space.pc_ratio),
    "hull_volume": Measure("µm³", "Volume of the convex hull.", lambda a: a.space.hull_volume),
    "tip_distance_skewness": Measure("", "Skewness of the distances between all pairs of tips.",
        lambda a: a.space.tip_pairs[0]),
    "tip_spacing": Measure("µm", "Mean distance from a tip to the nearest other.",
        lambda a: a.space.tip_pairs[1]),
    "sholl_peak": Measure("", "Most crossings of any sphere about the soma's centre.",
        lambda a: a.space.sholl_peak[0]),
    "sholl_peak_radius": Measure("µm", "Middle of the innermost shell that has so many.",
        lambda a: a.space.sholl_peak[1]),
    "box_dimension": Measure("",
        "Slope of log(boxes with cable) on log(boxes per side), for 3, 9, 27 and 81.",
        lambda a: a.space.box_dimension),
    "caliper_alpha": Measure("", "α in log L = log L₀ − exp(α·(log λ − β)), for steps of λ µm.",
        lambda a: a.space.caliper[0]),
    "caliper_beta": Measure("", "β in the same.", lambda a: a.space.caliper[1]),
}

# These tell more of the tracing than of the cell, so `compare` leaves them out unless asked.
OF_THE_TRACING = {
    "n_points": Measure("", "Points.", lambda a: len(a.parents)),
    "n_terminal_points": Measure("", "Points in terminal branches.",
        lambda a: PER_POINT["is_terminal"].of(a).sum()),
    "mean_fragments": _branch_mean("fragments"),
    "mean_helix": _cable_mean("helix"),
}
# fmt: on
OF_THE_SHAPE = tuple(PER_CELL)
PER_CELL |= OF_THE_TRACING
