"""A network as SONATA files: nodes, edges, SWC shapes, hoc templates and their configuration."""

import io
import json
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from virtualneuron.arrays import Floats, Ints, Records
from virtualneuron.biophysics.kinetics import SYNAPSES
from virtualneuron.biophysics.sites import SOMA
from virtualneuron.io import swc
from virtualneuron.morphology import Morphology, NeuriteType
from virtualneuron.morphology.labels import Mark
from virtualneuron.morphology.traversal import sum_from_root
from virtualneuron.network.circuit import Circuit
from virtualneuron.network.inputs import poisson_trains
from virtualneuron.network.wiring import KINDS, POISSON
from virtualneuron.simulators.hoc_template import template
from virtualneuron.simulators.mod_files import network_files

_INPUTS = "_poisson"  # no population's name starts so
_MAGIC, _VERSION = 0x0A7A, (0, 1)


def files(
    circuit: Circuit, synapses: Records, duration: float, dt: float
) -> Iterator[tuple[str, str | bytes]]:
    """Names and contents, the circuit's configuration last."""
    sections, positions = np.zeros(len(synapses), np.int64), np.zeros(len(synapses))
    trains: dict[int, Floats] = {}
    for gid in range(len(circuit)):
        name, shape = circuit.name(gid), circuit.shape(gid)
        first, stop = np.searchsorted(synapses["target"], [gid, gid + 1]).tolist()
        known = np.isin(shape.types, (NeuriteType.AXON, NeuriteType.APICAL))
        plain = shape.replace(
            types=np.where(known, shape.types, NeuriteType.BASAL),
            marks=shape.marks & ~int(Mark.LOOSE),
        )
        sections[first:stop], positions[first:stop] = _addresses(plain, synapses[first:stop])
        trains |= {
            first + row: times
            for row, times in poisson_trains(circuit, gid, synapses[first:stop], duration)
        }
        yield f"morphologies/{name}.swc", swc.write(plain, {"name": name})
        yield (
            f"templates/{name}.hoc",
            template(shape, circuit.population_of(gid).biophysics, name, {"name": name}),
        )
    for name, content in network_files(
        own.biophysics for own in circuit.populations.values()
    ).items():
        yield f"mechanisms/{name}", content
    for kind, synapse in SYNAPSES.items():
        yield (
            f"synapses/{kind}.json",
            json.dumps({"rise": synapse.rise, "decay": synapse.decay, "e": synapse.reversal}),
        )

    inputs = np.flatnonzero(synapses["source"] == POISSON)
    yield "nodes.h5", _nodes(circuit, len(inputs))
    yield "node_types.csv", "node_type_id model_type\n0 biophysical\n1 virtual\n"
    edge_names, edges = _edges(circuit, synapses, sections, positions)
    yield "edges.h5", edges
    rows = (
        f"{number} {SYNAPSES[kind].mechanism} {kind}.json\n" for number, kind in enumerate(KINDS)
    )
    yield "edge_types.csv", "edge_type_id model_template dynamics_params\n" + "".join(rows)
    if len(inputs):
        yield "input_spikes.h5", _spikes([trains[row] for row in inputs.tolist()])
    node_sets, simulation = _simulation(circuit, bool(len(inputs)), duration, dt)
    yield "node_sets.json", json.dumps(node_sets, indent=2)
    yield "simulation_config.json", json.dumps(simulation, indent=2)
    yield (
        "circuit_config.json",
        json.dumps(_configuration(circuit, bool(len(inputs)), edge_names), indent=2),
    )


def _addresses(shape: Morphology, synapses: Records) -> tuple[Ints, Floats]:
    """SONATA numbers the soma, then the sections of axon, basal and apical trees in file order."""
    own = shape.sections
    order = np.argsort([section.type for section in own], kind="stable")
    of_point = np.append(
        np.repeat(np.arange(len(own)), [len(section.indices) for section in own]), -1
    )
    paths = sum_from_root(shape.parents, shape.lengths)
    starts = np.array([*(paths[shape.starts[section.indices[0]]] for section in own), 0])
    ends = np.array([*(paths[section.indices[-1]] for section in own), 1])
    which = of_point[synapses["point"]]
    positions = (synapses["path"] - starts[which]) / (ends - starts)[which]
    ids = np.append(np.argsort(order) + 1, 0)[which]
    return ids, np.where(synapses["point"] == SOMA, 0.5, positions.clip(0, 1))


def _hdf5(datasets: dict[str, Any], attributes: dict[str, dict[str, Any]]) -> bytes:
    with h5py.File(content := io.BytesIO(), "w") as file:
        file.attrs["magic"], file.attrs["version"] = (
            np.uint32(_MAGIC),
            np.array(_VERSION, np.uint32),
        )
        for path, values in datasets.items():
            if values is None:
                file.create_group(path)
            else:
                is_text = isinstance(values, list)
                file.create_dataset(
                    path, data=values, dtype=h5py.string_dtype() if is_text else None
                )
        for path, own in attributes.items():
            file[path].attrs.update(own)
    return content.getvalue()


def _group(kind: str, types: Ints, columns: dict[str, Any]) -> dict[str, Any]:
    """The datasets that every population of nodes or edges has, all in group 0."""
    count = len(types)
    return {
        "0": None,
        f"{kind}_type_id": types.astype(np.int64),
        f"{kind}_group_id": np.zeros(count, np.uint32),
        f"{kind}_group_index": np.arange(count, dtype=np.uint64),
    } | {f"0/{name}": values for name, values in columns.items()}


def _nodes(circuit: Circuit, n_inputs: int) -> bytes:
    populations = {}
    for name, own in circuit.populations.items():
        names, count = list(map(circuit.name, own.gids)), len(own.gids)
        columns: dict[str, Any] = dict(zip("xyz", circuit.positions[own.gids].T, strict=True))
        # The shapes are saved as they lie in the tissue, so they need no turn.
        columns |= {f"orientation_{part}": np.full(count, float(part == "w")) for part in "wxyz"}
        columns |= {"morphology": names, "model_template": [f"hoc:{each}" for each in names]}
        populations[name] = _group(
            "node", np.zeros(count, np.int64), columns | {"model_type": ["biophysical"] * count}
        )
    if n_inputs:
        populations[_INPUTS] = _group(
            "node", np.ones(n_inputs, np.int64), {"model_type": ["virtual"] * n_inputs}
        )
    for group in populations.values():
        group["node_id"] = group["node_group_index"]
    return _hdf5(
        {
            f"nodes/{name}/{key}": v
            for name, group in populations.items()
            for key, v in group.items()
        },
        {},
    )


def _edges(
    circuit: Circuit, synapses: Records, sections: Ints, positions: Floats
) -> tuple[list[str], bytes]:
    is_input = synapses["source"] == POISSON
    # Per population of nodes: which synapses come from it, the ids in it, and its size.
    sources = {
        name: (
            np.isin(synapses["source"], own.gids),
            synapses["source"] - own.gids.start,
            len(own.gids),
        )
        for name, own in circuit.populations.items()
    } | {_INPUTS: (is_input, np.cumsum(is_input) - 1, int(is_input.sum()))}
    datasets: dict[str, Any] = {"edges": None}
    names, attributes = [], {}
    for source, (from_it, ids, size) in sources.items():
        for target, own in circuit.populations.items():
            if not (chosen := from_it & np.isin(synapses["target"], own.gids)).any():
                continue
            rows = synapses[chosen]
            columns = {
                "afferent_section_id": sections[chosen].astype(np.uint32),
                "afferent_section_pos": positions[chosen],
                "syn_weight": rows["weight"],
                "delay": rows["delay"],
            } | {
                f"afferent_center_{axis}": values
                for axis, values in zip("xyz", rows["place"].T, strict=True)
            }
            group = _group("edge", rows["kind"], columns)
            names.append(name := f"{source}__{target}")
            ends = (
                ("source", "target", source, ids[chosen], size),
                ("target", "source", target, rows["target"] - own.gids.start, len(own.gids)),
            )
            for end, other, population, nodes, count in ends:
                group[f"{end}_node_id"] = nodes.astype(np.uint64)
                attributes[f"edges/{name}/{end}_node_id"] = {"node_population": population}
                group |= {
                    f"indices/{end}_to_{other}/{key}": v for key, v in _index(nodes, count).items()
                }
            datasets |= {f"edges/{name}/{key}": values for key, values in group.items()}
    return names, _hdf5(datasets, attributes)


def _index(nodes: Ints, count: int) -> dict[str, Any]:
    """Per node its rows in a table of runs of edges, by which readers find a node's edges."""
    starts = np.flatnonzero(np.diff(nodes, prepend=-1))
    order = np.argsort(nodes[starts], kind="stable")
    runs = np.column_stack([starts, np.append(starts[1:], len(nodes))])[order]
    bounds = np.searchsorted(nodes[starts][order], np.arange(count + 1))
    return {
        "node_id_to_ranges": np.column_stack([bounds[:-1], bounds[1:]]).astype(np.uint64),
        "range_to_edge_id": runs.astype(np.uint64),
    }


def _spikes(trains: list[Floats]) -> bytes:
    ids, group = (
        np.repeat(np.arange(len(trains), dtype=np.uint64), list(map(len, trains))),
        f"spikes/{_INPUTS}",
    )
    datasets = {f"{group}/node_ids": ids, f"{group}/timestamps": np.concatenate(trains)}
    return _hdf5(datasets, {f"{group}/timestamps": {"units": "ms"}})


def _configuration(circuit: Circuit, has_inputs: bool, edge_names: list[str]) -> dict[str, Any]:
    nodes = {name: {"type": "biophysical"} for name in circuit.populations} | (
        {_INPUTS: {"type": "virtual"}} if has_inputs else {}
    )
    folders = {
        "morphologies": "morphologies",
        "biophysical_neuron_models": "templates",
        "synaptic_models": "synapses",
        "mechanisms": "mechanisms",
    }
    edges = {
        "edges_file": "$BASE/edges.h5",
        "edge_types_file": "$BASE/edge_types.csv",
        "populations": {name: {"type": "chemical"} for name in edge_names},
    }
    return {
        "manifest": {"$BASE": "."},
        "components": {f"{key}_dir": f"$BASE/{folder}" for key, folder in folders.items()},
        "node_sets_file": "$BASE/node_sets.json",
        "networks": {
            "nodes": [
                {
                    "nodes_file": "$BASE/nodes.h5",
                    "node_types_file": "$BASE/node_types.csv",
                    "populations": nodes,
                }
            ],
            "edges": [edges] if edge_names else [],
        },
    }


def _simulation(
    circuit: Circuit, has_inputs: bool, duration: float, dt: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The node sets, and the simulation that names them."""
    node_sets: dict[str, Any] = {name: {"population": name} for name in circuit.populations}
    node_sets["_cells"] = {"population": list(circuit.populations)}
    inputs: dict[str, Any] = {}
    for number, own in enumerate(circuit.description.currents):
        name = f"_current{number}"
        node_sets[name] = {"population": own.target} | (
            {} if own.cells is None else {"node_id": own.cells}
        )
        step = {
            "amp_start": own.amplitude,
            "delay": own.start,
            "duration": min(own.duration, duration),
        }
        inputs[name] = {"input_type": "current_clamp", "module": "linear", "node_set": name} | step
    if has_inputs:
        replay = {"spike_file": "input_spikes.h5", "delay": 0, "duration": duration}
        inputs[_INPUTS] = {
            "input_type": "spikes",
            "module": "synapse_replay",
            "node_set": "_cells",
        } | replay
    first = circuit.population_of(0).biophysics
    return node_sets, {
        "network": "circuit_config.json",
        "run": {
            "tstop": duration,
            "dt": dt,
            "random_seed": circuit.description.seed % 2**31,
            "spike_threshold": first.spike_threshold,
        },
        "conditions": {"celsius": first.temperature, "v_init": first.resting_voltage},
        "inputs": inputs,
        # BMTK empties its output folder, which is the working folder unless one is named.
        "output": {"output_dir": "output", "spikes_file": "spikes.h5"},
    }
