"""Comparing cells with a class of which only summary statistics are known."""

import math

import numpy as np
import pandas as pd

from virtualneuron.arrays import Floats
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.morphometry.comparison.differences import (
    difference_of_moments,
    group_table,
    mean_and_sd,
    without_noise,
)
from virtualneuron.morphometry.comparison.findings import Findings
from virtualneuron.morphometry.comparison.typicality import oddness_table


def find_from_summary(
    real: pd.DataFrame, virtual: pd.DataFrame, names: tuple[str, str], alpha: float
) -> Findings:
    """`real` has a column per measure, and the rows count, mean, std, min and max.

    Without single cells there is nothing to shuffle, so only means are tested, by Holm's rule.
    """
    usable = (virtual.count() >= 1) & virtual.columns.isin(real.columns)
    if not usable.any():
        raise VirtualNeuronError("None of the measures is defined in both groups of cells.")
    virtual = without_noise(virtual.loc[:, usable])
    real = real[virtual.columns]
    rows = []
    for name in virtual:
        values, (count, mean, sd) = virtual[name].dropna().to_numpy(), real[name].iloc[:3]
        own_mean, own_sd = mean_and_sd(values)
        # The summary is rounded, and so must a constant be that is to equal it.
        own = len(values), own_mean if own_sd else float(f"{own_mean:.5g}"), own_sd
        rows.append(difference_of_moments((int(count), mean, sd), own, math.nan, alpha))
    table = pd.DataFrame(rows, index=pd.Index(virtual.columns, name="measure"))
    notes, corrected = table.pop("note"), _holm(table["t_p"].fillna(1).to_numpy())
    table = table.assign(t_p_corrected=corrected, f_p_corrected=math.nan, ks_p_corrected=math.nan)
    n_real = int(real.iloc[0].max())
    return Findings(
        virtual.iloc[:0],
        virtual,
        n_real,
        names,
        alpha,
        table.assign(differs=corrected <= alpha, note=notes),
        group_table(real, n_real, virtual),
        oddness_table(real, virtual),
        math.nan,
        bool((corrected <= alpha).any()),
        tuple(usable.index[~usable]),
    )


def _holm(p_values: Floats) -> Floats:
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1)
