"""How typical single cells are of a reference class."""

import numpy as np
import pandas as pd

from virtualneuron.arrays import Floats

_LARGEST_SCORE = 10.0  # so that one measure with almost no spread cannot outweigh the rest
_ODD_SCORE, _MOST_NAMED = 2.0, 3


def typicality_table(real: pd.DataFrame, virtual: pd.DataFrame) -> pd.DataFrame:
    """`oddness` is the root mean square of a cell's distances from the real mean, in real SDs.

    `typicality` is the share of real cells, itself counted in, that are at least as odd. Each
    real cell is judged by the others. For a cell of the class it is about uniform from 0 to 1.
    """
    reference = real.to_numpy()
    known = ~np.isnan(reference)
    center = np.nanmean(reference, axis=0)
    offsets = np.nan_to_num(reference - center)
    counts, squares = known.sum(axis=0), (offsets**2).sum(axis=0)
    rest = np.maximum(counts - 1, 1)
    of_real = _scores(
        reference - center, -offsets / rest, squares - offsets**2 * counts / rest, counts - 1
    )
    of_virtual = _scores(virtual.to_numpy() - center, np.zeros(1), squares, counts)

    scores = np.vstack([of_real, of_virtual])
    oddness = _oddness(scores)
    as_odd = len(real) - np.searchsorted(np.sort(oddness[: len(real)]), oddness)
    is_virtual = np.arange(len(scores)) >= len(real)
    return pd.DataFrame(
        {
            "oddness": oddness,
            "typicality": (as_odd + is_virtual) / (len(real) + is_virtual),
            "odd_measures": [_oddest(row, list(real.columns)) for row in scores],
        },
        index=pd.MultiIndex.from_arrays(
            [np.where(is_virtual, "virtual", "real"), [*real.index, *virtual.index]],
            names=["group", "cell"],
        ),
    )


def oddness_table(summary: pd.DataFrame, virtual: pd.DataFrame) -> pd.DataFrame:
    """The same from the real cells' count, mean and std, which give no `typicality`."""
    counts, means, sds = summary.to_numpy()[:3]
    scores = _scores(virtual.to_numpy(), means, sds**2 * (counts - 1), counts)
    return pd.DataFrame(
        {
            "oddness": _oddness(scores),
            "typicality": np.nan,
            "odd_measures": [_oddest(row, list(virtual.columns)) for row in scores],
        },
        index=pd.MultiIndex.from_product([["virtual"], virtual.index], names=["group", "cell"]),
    )


def _oddness(scores: Floats) -> Floats:
    return np.asarray(np.sqrt((np.minimum(np.abs(scores), _LARGEST_SCORE) ** 2).mean(axis=1)))


def _scores(values: Floats, means: Floats, squares: Floats, counts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        distances = np.where(np.abs(values - means) < 1e-9, 0, values - means)
        scores = distances / np.sqrt(np.maximum(squares, 0) / (counts - 1))
    return np.where((counts > 1) & ~np.isnan(scores), scores, 0)


def _oddest(scores: Floats, names: list[str]) -> str:
    largest = np.argsort(-np.abs(scores), kind="stable")[:_MOST_NAMED]
    return ", ".join(
        f"{names[i]} {scores[i]:+.1f}" for i in largest if abs(scores[i]) >= _ODD_SCORE
    )
