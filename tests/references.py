"""What other programs make of our cells and files."""

import numpy as np
import pytest
from support import run_python

IMPORT3D = """
import json, sys
from neuron import h
h.load_file("stdlib.hoc"), h.load_file("import3d.hoc")
results = []
for path in sys.argv[1:]:
    reader = h.Import3d_Neurolucida3() if path.endswith(".asc") else h.Import3d_SWC_read()
    reader.input(path)
    cell = type("Cell", (), {})()
    h.Import3d_GUI(reader, 0).instantiate(cell)
    area = lambda sections: sum(segment.area() for section in sections for segment in section)
    cable = [section for section in cell.all if section not in cell.soma]
    results.append([sum(section.L for section in cable), area(cable), area(cell.soma)])
print(json.dumps(results))
"""


def import3d(paths):
    """Per file: length, area and soma area. In its own process, as it can crash."""
    return run_python(IMPORT3D, *paths)


def live_totals(nrn):
    cable = nrn.all[1:]
    area = sum(segment.area() for section in cable for segment in section)
    return [sum(section.L for section in cable), area, sum(segment.area() for segment in nrn.soma)]


def arbor_totals(loaded, soma_region):
    """Length, area and soma area, as Arbor works them out."""
    arbor = pytest.importorskip("arbor")
    place = arbor.place_pwlin(loaded.morphology)
    cell = arbor.cable_cell(loaded.morphology, arbor.decor(), loaded.labels)
    totals = []
    for region in (f"(complement {soma_region})", soma_region):
        length = area = 0.0
        for segment in place.segments(cell.cables(region)):
            a, b = segment.prox, segment.dist
            step = np.linalg.norm([a.x - b.x, a.y - b.y, a.z - b.z])
            length += step
            area += np.pi * (a.radius + b.radius) * np.hypot(step, a.radius - b.radius)
        totals.append((length, area))
    return [*totals[0], totals[1][1]]


def input_resistance(section):
    """MΩ, at the middle of a section."""
    from neuron import h

    impedance = h.Impedance()
    impedance.loc(0.5, sec=section)
    h.finitialize(-65)
    impedance.compute(0)
    return impedance.input(0.5, sec=section)
