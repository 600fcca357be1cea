"""How like real cells grown ones are, by the same yardsticks for every way of growing them."""

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

from virtualneuron import Cell, measure
from virtualneuron.morphometry.catalogue import OF_THE_SHAPE

CORE = [
    *("total_length", "total_area", "mean_branch_length", "mean_terminal_length"),  # size
    *("n_stems", "n_tips", "asymmetry", "max_order", "mean_order"),  # topology
    *("mean_tip_path", "max_path", "mean_tip_distance", "max_tip_distance"),  # extent
    *("height", "width", "depth"),
    *("mean_remote_amplitude", "mean_local_amplitude", "mean_remote_tilt"),  # angles
    "mean_contraction",  # meander
    *("mean_diameter", "mean_tip_diameter", "mean_taper"),  # diameter
    *("tip_spacing", "sholl_peak"),  # spacing
]
ALL = [name for name in OF_THE_SHAPE if name != "soma_area"]


def measured(cells: list[Cell], types: list[str], measures: list[str] = ALL) -> pd.DataFrame:
    """A row per cell, and a column per neurite type and measure."""
    upright = [cell.select(loose=False).aligned() for cell in cells]
    tables = {name: measure(upright, neurites=name, measures=measures) for name in types}
    return pd.concat({name: t.reset_index(drop=True) for name, t in tables.items()}, axis=1).astype(
        float
    )


def halves(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.random.default_rng(seed).permutation(count)
    return order[: count // 2], order[count // 2 :]


def judge(
    held_out: pd.DataFrame, other: pd.DataFrame, sds: pd.Series, seed: int
) -> dict[str, float]:
    """`sds` are those of the whole real class. A measure that `other` lacks counts as a miss."""
    varies = sds.index[(sds > 1e-9) & (held_out.count() > 1)]
    gaps = ((other.mean() - held_out.mean()) / sds)[varies].abs().fillna(np.inf)
    ratios = (other.std() / held_out.std())[varies]
    return {
        "median gap": gaps.median(),
        "largest gap": gaps.max(),
        "SDs within 1.5": ratios.between(1 / 1.5, 1.5).mean(),
        "forest": forest_accuracy(held_out, other, seed),
    }


def forest_accuracy(real: pd.DataFrame, other: pd.DataFrame, seed: int) -> float:
    """Five-fold, on equally many cells of each kind, so that chance is 0.5."""
    count = min(len(real), len(other))
    rows = pd.concat([real[:count], other[:count]]).fillna(-1).clip(-1e30, 1e30).to_numpy()
    folds = StratifiedKFold(5, shuffle=True, random_state=seed)
    forest = RandomForestClassifier(100, random_state=seed)
    return float(cross_val_score(forest, rows, np.repeat([0, 1], count), cv=folds).mean())


def nearest_distance(cells: pd.DataFrame, training: pd.DataFrame, sds: pd.Series) -> float:
    """The median over `cells` of the RMS distance to the nearest training cell, in real SDs."""
    varies = sds.index[sds > 1e-9]
    ours, theirs = ((table[varies] / sds[varies]).to_numpy() for table in (cells, training))
    return float(np.median(np.sqrt(np.nanmean((ours[:, None] - theirs) ** 2, axis=2)).min(axis=1)))
