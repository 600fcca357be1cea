"""A network as NeuroML 2 files with a LEMS simulation."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import neuroml
import numpy as np

from virtualneuron.arrays import Records
from virtualneuron.biophysics.kinetics import SYNAPSES
from virtualneuron.network.circuit import Circuit
from virtualneuron.network.inputs import currents_into, electrodes_in, poisson_trains
from virtualneuron.network.wiring import KINDS, POISSON, section_name
from virtualneuron.simulators.layout import layout
from virtualneuron.simulators.neuroml import lems
from virtualneuron.simulators.neuroml.cell import cell_element, to_text
from virtualneuron.simulators.neuroml.mechanisms import add_synapse, quantity, synapse_id
from virtualneuron.simulators.neuroml.segments import Places


def files(
    circuit: Circuit, synapses: Records, duration: float, dt: float
) -> Iterator[tuple[str, str]]:
    """Names and contents, the LEMS file last."""
    library, writer, voltages = lems.new_library(), _Writer(circuit), {}
    for kind in np.unique(synapses["kind"]):
        add_synapse(library.document, SYNAPSES[KINDS[kind]])
    for gid in range(len(circuit)):
        name, shape, biophysics = (
            circuit.name(gid),
            circuit.shape(gid),
            circuit.population_of(gid).biophysics,
        )
        cell = cell_element(shape, biophysics, f"{name}_cell", {"name": name}, library)
        yield f"{name}.cell.nml", lems.cell_file(cell)
        places = Places(layout(shape, biophysics, "NeuroML"))
        first, stop = np.searchsorted(synapses["target"], [gid, gid + 1])
        writer.add_cell(gid, synapses[first:stop], places, duration)
        for electrode in electrodes_in(circuit, gid, shape):
            segment, _ = places.find(electrode.section, electrode.position)
            voltages[electrode.name.replace(".", "_")] = f"{name}/0/{name}_cell/{segment}/v"
    yield lems.MECHANISMS_FILE, to_text(library.document)
    yield "circuit.net.nml", to_text(writer.document)
    spiking = [f"{name}/0/{name}_cell" for name in map(circuit.name, range(len(circuit)))]
    yield "LEMS_circuit.xml", lems.simulation_file("circuit", duration, dt, voltages, spiking)


class _Writer:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        # The channels' kinetics are fixed at their own temperature.
        temperature = quantity(circuit.population_of(0).biophysics.temperature, "degC")
        self._network = neuroml.Network(
            id="network", type="networkWithTemperature", temperature=temperature
        )
        self.document = neuroml.NeuroMLDocument(id="circuit", networks=[self._network])

    def add_cell(self, gid: int, synapses: Records, places: Places, duration: float) -> None:
        circuit, network, name = self._circuit, self._network, self._circuit.name(gid)
        self.document.includes.append(neuroml.IncludeType(href=f"{name}.cell.nml"))
        network.populations.append(
            lems.population_of_one(name, f"{name}_cell", circuit.positions[gid].tolist())
        )
        for number, own in enumerate(currents_into(circuit, gid)):
            lems.add_current(
                self.document,
                f"{name}_current{number}",
                name,
                f"{name}_cell",
                (own.amplitude, own.start, own.duration),
            )
        sources = {
            row: self._add_train(f"{name}_input{row}", times)
            for row, times in poisson_trains(circuit, gid, synapses, duration)
            if len(times)
        }
        projections = defaultdict(list)
        for row, own in enumerate(synapses):
            if (
                source := sources.get(row)
                if own["source"] == POISSON
                else circuit.name(own["source"])
            ):
                projections[source, synapse_id(SYNAPSES[KINDS[own["kind"]]])].append(own)
        for (source, synapse), rows in projections.items():
            network.projections.append(
                neuroml.Projection(
                    id=f"{source}_to_{name}_{synapse}",
                    presynaptic_population=source,
                    postsynaptic_population=name,
                    synapse=synapse,
                    connection_wds=[
                        _connection(n, source, name, own, places) for n, own in enumerate(rows)
                    ],
                )
            )

    def _add_train(self, name: str, times: Any) -> str:
        """The very spikes of a direct run, not others of the same rate."""
        spikes = [neuroml.Spike(id=n, time=quantity(time, "ms")) for n, time in enumerate(times)]
        self.document.spike_arrays.append(neuroml.SpikeArray(id=f"{name}_cell", spikes=spikes))
        self._network.populations.append(lems.population_of_one(name, f"{name}_cell"))
        return name


def _connection(number: int, source: str, target: str, synapse: Any, places: Places) -> Any:
    segment, fraction = places.find(
        section_name(synapse["group"], synapse["number"]), synapse["position"]
    )
    return neuroml.ConnectionWD(
        id=number,
        pre_cell_id=f"../{source}/0/{source}_cell",
        pre_fraction_along=1,
        post_cell_id=f"../{target}/0/{target}_cell",
        post_segment_id=segment,
        post_fraction_along=fraction,
        weight=float(synapse["weight"]),
        delay=quantity(synapse["delay"], "ms"),
    )
