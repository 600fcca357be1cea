"""The files of a runnable NeuroML model: mechanisms, cells, a network and a LEMS simulation."""

from collections.abc import Mapping, Sequence
from typing import Any

import neuroml

from virtualneuron.biophysics import Biophysics
from virtualneuron.morphology import Morphology
from virtualneuron.simulators.layout import require_soma
from virtualneuron.simulators.neuroml.cell import cell_element, to_text
from virtualneuron.simulators.neuroml.mechanisms import decimal, quantity
from virtualneuron.simulators.neuroml.membranes import Library

MECHANISMS_FILE = "channels.nml"


def new_library() -> Library:
    return Library(neuroml.NeuroMLDocument(id="channels"))


def cell_file(cell: Any) -> str:
    includes = [neuroml.IncludeType(href=MECHANISMS_FILE)]
    return to_text(
        neuroml.NeuroMLDocument(id=f"{cell.id}_document", includes=includes, cells=[cell])
    )


def population_of_one(name: str, cell_id: str, place: Sequence[float] = (0, 0, 0)) -> Any:
    """A population has one shape, so every cell needs its own."""
    x, y, z = place
    instance = neuroml.Instance(id=0, location=neuroml.Location(x=x, y=y, z=z))
    return neuroml.Population(
        id=name, component=cell_id, type="populationList", size=1, instances=[instance]
    )


def add_current(
    document: Any, name: str, population: str, cell_id: str, step: tuple[float, float, float]
) -> None:
    """Into the soma's middle. `step` is the amplitude, its start and its duration."""
    amplitude, start, duration = step
    document.pulse_generators.append(
        neuroml.PulseGenerator(
            id=name,
            delay=quantity(start, "ms"),
            duration=quantity(duration, "ms"),
            amplitude=quantity(amplitude, "nA"),
        )
    )
    target = f"../{population}/0/{cell_id}"
    clamp = neuroml.Input(
        id=0, target=target, destination="synapses", segment_id=0, fraction_along=1
    )
    document.networks[0].input_lists.append(
        neuroml.InputList(id=f"{name}_list", component=name, populations=population, input=[clamp])
    )


def simulation_file(
    name: str, duration: float, dt: float, voltages: Mapping[str, str], spikes: Sequence[str] = ()
) -> str:
    """`voltages` maps column names to quantities, and `spikes` lists cells."""
    columns = "".join(
        f'      <OutputColumn id="{own}" quantity="{path}"/>\n' for own, path in voltages.items()
    )
    events = "".join(
        f'      <EventSelection id="{index}" select="{path}" eventPort="spike"/>\n'
        for index, path in enumerate(spikes)
    )
    outputs = (
        f'    <OutputFile id="voltages" fileName="{name}.v.dat">\n{columns}    </OutputFile>\n'
        * bool(columns)
    )
    if events:
        outputs += (
            f'    <EventOutputFile id="spikes" fileName="{name}.spikes" format="ID_TIME">\n'
            f"{events}    </EventOutputFile>\n"
        )
    return f"""<Lems>
  <!-- Run with: pynml LEMS_{name}.xml -neuron -run -nogui. -->
  <Target component="run"/>
  <Include file="Cells.xml"/>
  <Include file="Networks.xml"/>
  <Include file="Simulation.xml"/>
  <Include file="{name}.net.nml"/>
  <Simulation id="run" length="{decimal(duration)}ms" step="{decimal(dt)}ms" target="network">
{outputs}  </Simulation>
</Lems>
"""


def current_step_files(
    morphology: Morphology,
    biophysics: Biophysics,
    name: str,
    about: Mapping[str, Any],
    step: tuple[float, float, float, float],
) -> dict[str, str]:
    """By file name, the LEMS file last. `step` is the current, its start, the duration and dt."""
    require_soma(morphology, name)
    current, start, duration, dt = step
    library = new_library()
    cell = cell_element(morphology, biophysics, name, about, library)
    network = neuroml.Network(
        id="network",
        type="networkWithTemperature",
        temperature=quantity(biophysics.temperature, "degC"),
        populations=[population_of_one("cell", cell.id)],
    )
    includes = [neuroml.IncludeType(href=f"{cell.id}.cell.nml")]
    document = neuroml.NeuroMLDocument(id="net", includes=includes, networks=[network])
    add_current(document, "current_step", "cell", cell.id, (current, start, duration))
    return {
        MECHANISMS_FILE: to_text(library.document),
        f"{cell.id}.cell.nml": cell_file(cell),
        f"{cell.id}.net.nml": to_text(document),
        f"LEMS_{cell.id}.xml": simulation_file(
            cell.id, duration, dt, {"soma": f"cell/0/{cell.id}/0/v"}
        ),
    }
