"""Run by NeuroTS's own Python, which needs numpy 1: REAL_FOLDER OUT_FOLDER N SEED TYPE...

Fits with NeuroTS's defaults, grows N cells, and prints the seconds that growth took.
"""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import morphio
import neurots
from neurots import extract_input

warnings.simplefilter("ignore")
logging.disable(logging.WARNING)
morphio.set_maximum_warnings(0)
real, out, n, seed, *types = sys.argv[1:]
types = [name if name == "axon" else f"{name}_dendrite" for name in types]
distributions = extract_input.distributions(real, neurite_types=types, diameter_model="default")
parameters = extract_input.parameters(neurite_types=types, diameter_parameters="default")
seconds = failures = 0
for index in range(5 * int(n)):
    if index - failures == int(n):
        break
    start = time.perf_counter()
    try:
        cell = neurots.NeuronGrower(
            parameters, distributions, rng_or_seed=int(seed) * 10_000 + index
        ).grow()
    except Exception as error:  # it refuses some draws, such as a cell with one basal stem
        failures += 1
        print(repr(error), file=sys.stderr)
        continue
    seconds += time.perf_counter() - start
    cell.write(str(Path(out) / f"{index}.swc"))
print(json.dumps({"seconds": seconds, "failures": failures}))
