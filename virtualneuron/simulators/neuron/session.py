"""NEURON itself, loaded on first use."""

import os
import sys
from typing import Any

from virtualneuron.errors import VirtualNeuronError


def hoc() -> Any:
    """NEURON's `h`."""
    if sys.platform == "linux" and "DISPLAY" not in os.environ:
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")  # or it complains as it loads
    try:
        from neuron import h
    except ImportError as error:
        raise VirtualNeuronError(
            f"NEURON cannot be imported ({error}). Install it with `pip install neuron`, or on "
            "Windows with the installer from neuronsimulator.org."
        ) from error
    return h
