"""Measurements of function on one live cell. They set NEURON's globals, so run in workers."""

from typing import Any

from virtualneuron.biophysics import Biophysics
from virtualneuron.errors import warn
from virtualneuron.morphology import Morphology
from virtualneuron.simulators.neuron.experiments.bench import Bench, Findings
from virtualneuron.simulators.neuron.experiments.firing import firing
from virtualneuron.simulators.neuron.experiments.subthreshold import epsp, passive

PROTOCOLS = {"passive": passive, "epsp": epsp, "firing": firing}


def run_protocols(
    morphology: Morphology,
    name: str,
    biophysics: Biophysics,
    protocols: list[str],
    options: dict[str, Any],
) -> Findings:
    bench = Bench(morphology, biophysics, name, **options)
    if biophysics.channels and not bench.comes_to_rest():
        warn("not-measured", "it does not come to rest, so only its firing is measured.")
        protocols = [own for own in protocols if own == "firing"]
    for protocol in protocols:
        PROTOCOLS[protocol](bench)
    return bench.findings
