"""Judging an algorithm on cells that it was not fitted to."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from virtualneuron.api.cell import Cell
from virtualneuron.api.growing import grow_cells
from virtualneuron.api.loading import Cells, load_cells
from virtualneuron.api.measuring import measure
from virtualneuron.errors import (
    ModelError,
    VirtualNeuronError,
    VirtualNeuronWarning,
    choose,
    whole_number,
)
from virtualneuron.growth.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, fit_parameters
from virtualneuron.growth.model import Model
from virtualneuron.morphometry.catalogue import OF_THE_SHAPE
from virtualneuron.morphometry.comparison.differences import difference, without_noise

# The three by which the branching model's paper judges single dendrites.
_PER_TREE = ["total_length", "max_tip_distance", "n_branches"]
_GROWN_TO_RANK = 90


def cross_validate(
    cells: Cells,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    folds: int = 10,
    seed: int = 0,
    align: bool = True,
) -> pd.DataFrame:
    """Per fold and measure, held-out trees against those grown from a fit to the other cells.

    The p values are those of plain t and F tests, as in the branching model's paper. They take
    the trees of one cell as independent, and are not corrected for their number.
    Without `align`, the cells are fitted in the orientation that they share.
    """
    choose("algorithm", algorithm, ALGORITHMS)
    rows = {}
    fitted = _folds(load_cells(cells), algorithm, folds, seed, align)
    for fold, (held_out, model) in enumerate(fitted):
        grown = grow_cells(model, len(held_out), seed=seed + fold)
        real, virtual = (
            measure(group, per="tree", measures=_PER_TREE) for group in (held_out, grown)
        )
        for name in _PER_TREE:
            if len(real) > 1 and len(virtual) > 0:
                rows[fold, name] = difference(
                    real[name].to_numpy(float), virtual[name].to_numpy(float), 0.05
                )
    if not rows:
        raise VirtualNeuronError("No fold holds two trees to test. Use fewer folds, or more cells.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["fold", "measure"])
    return table[
        ["n_real", "real_mean", "n_virtual", "virtual_mean", "gap", "sd_ratio", "t_p", "f_p"]
    ]


def rank_algorithms(
    cells: Cells, *, folds: int = 3, seed: int = 0, align: bool = True
) -> pd.DataFrame:
    """Every algorithm, best first by the median gap between held-out and grown cells, in real SDs.

    One that cannot fit the cells comes last, with the reason in `refusal`.
    Without `align`, the cells are fitted and measured in the orientation that they share.
    """
    loaded = load_cells(cells)
    real, rows = _measures(loaded, align), {}
    spreads = real.std().replace(0, math.nan)
    for algorithm in ALGORITHMS:
        try:
            gaps = [
                (
                    _measures(
                        grow_cells(model, _GROWN_TO_RANK // folds + 1, seed=seed), align
                    ).mean()
                    - _measures(held_out, align).mean()
                ).abs()
                / spreads
                for held_out, model in _folds(loaded, algorithm, folds, seed, align)
            ]
        except ModelError as error:
            rows[algorithm] = {
                "median_gap": math.inf,
                "worst_gap": math.inf,
                "worst_measure": "",
                "refusal": str(error),
            }
            continue
        mean = pd.concat(gaps, axis=1).mean(axis=1).dropna()
        if mean.empty:
            raise VirtualNeuronError("The cells are all alike, so they give no scale to rank by.")
        rows[algorithm] = {
            "median_gap": mean.median(),
            "worst_gap": mean.max(),
            "worst_measure": mean.idxmax(),
            "refusal": "",
        }
    return (
        pd.DataFrame.from_dict(rows, orient="index")
        .rename_axis("algorithm")
        .sort_values("median_gap")
    )


def _measures(cells: list[Cell], align: bool) -> pd.DataFrame:
    cells = [cell.aligned() for cell in cells] if align else cells
    return without_noise(measure(cells, measures=OF_THE_SHAPE))


def _folds(
    cells: list[Cell], algorithm: str, folds: int, seed: int, align: bool
) -> Iterator[tuple[list[Cell], Model]]:
    if len(cells) < 2:
        raise VirtualNeuronError("It takes two cells or more to hold some out.")
    folds = min(whole_number("folds", folds, 2), len(cells))
    fold_of = np.random.default_rng(whole_number("seed", seed, 0)).permutation(len(cells)) % folds
    for fold in range(folds):
        rest = [cell.morphology for cell, own in zip(cells, fold_of, strict=True) if own != fold]
        with warnings.catch_warnings(action="ignore", category=VirtualNeuronWarning):
            parameters, _ = fit_parameters(algorithm, rest, align)
        held_out = [cell for cell, own in zip(cells, fold_of, strict=True) if own == fold]
        yield held_out, Model("fold", algorithm.lower(), parameters)
