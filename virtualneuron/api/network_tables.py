"""A network's cells and synapses as tables."""

import numpy as np
import pandas as pd

from virtualneuron.arrays import Records
from virtualneuron.network.circuit import Circuit
from virtualneuron.network.wiring import KINDS, section_name


def cell_table(circuit: Circuit) -> pd.DataFrame:
    names = [
        f"{name}_{index}"
        for name, own in circuit.populations.items()
        for index in range(len(own.gids))
    ]
    columns = {
        "name": names,
        "population": np.array(list(circuit.populations))[circuit.population_numbers],
    }
    places = dict(zip("xyz", circuit.positions.T, strict=True))
    return pd.DataFrame(columns | places | {"spin": circuit.spins}).rename_axis("gid")


def synapse_table(synapses: Records) -> pd.DataFrame:
    codes, which = np.unique(4 * synapses["number"] + synapses["group"], return_inverse=True)
    sections = [section_name(code % 4, code // 4) for code in codes.tolist()]
    return pd.DataFrame(
        {name: synapses[name] for name in ("source", "target")}
        | {"section": pd.Categorical.from_codes(which, pd.Index(sections))}
        | {name: synapses[name] for name in ("position", "path")}
        | dict(zip("xyz", synapses["place"].T, strict=True))
        | {"synapse": pd.Categorical.from_codes(synapses["kind"], pd.Index(KINDS))}
        | {name: synapses[name] for name in ("weight", "delay")}
    ).rename_axis("id")
