"""What other programs make of our cells and files."""

import importlib.util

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


ARBOR = """
import json, sys
import arbor
import numpy as np
results = []
for loader, path in zip(sys.argv[1::2], sys.argv[2::2]):
    if loader == "neuroml":
        document = arbor.neuroml(path)
        loaded = document.cell_morphology(document.cell_ids()[0])
        labels = arbor.label_dict({"soma": loaded.labels["soma_group"]})
    else:
        loaded, labels = getattr(arbor, loader)(path), arbor.label_dict({"soma": "(tag 1)"})
    cell = arbor.cable_cell(loaded.morphology, arbor.decor(), labels)
    soma = arbor.place_pwlin(loaded.morphology).segments(cell.cables('(region "soma")'))

    def length_and_area(segments):
        a, b = (np.array([[p.x, p.y, p.z, p.radius] for p in points])
                for points in ([s.prox for s in segments], [s.dist for s in segments]))
        steps = np.linalg.norm((a - b)[:, :3], axis=1)
        return np.array([steps, np.pi * (a + b)[:, 3] * np.hypot(steps, (a - b)[:, 3])]).sum(axis=1)

    of_soma = length_and_area(soma)
    results.append([*(length_and_area(loaded.segment_tree.segments) - of_soma), of_soma[1]])
print(json.dumps(results))
"""


def arbor_totals(*loaders_and_paths):
    """Per file: length, area and soma area. In its own process, as it can crash beside others."""
    if not importlib.util.find_spec("arbor"):
        pytest.skip("needs Arbor")
    return run_python(ARBOR, *(each for pair in loaders_and_paths for each in pair))


def input_resistance(section):
    """MΩ, at the middle of a section."""
    from neuron import h

    impedance = h.Impedance()
    impedance.loc(0.5, sec=section)
    h.finitialize(-65)
    impedance.compute(0)
    return impedance.input(0.5, sec=section)


def morphio_totals(path):
    """Length, area without rings at repeated points, and forks."""
    morphio = pytest.importorskip("morphio")
    sections = morphio.Morphology(path, warning_handler=morphio.WarningHandlerCollector()).sections
    length = area = 0.0
    for section in sections:
        steps = np.linalg.norm(np.diff(section.points.astype(float), axis=0), axis=1)
        radii = section.diameters.astype(float) / 2
        length += steps.sum()
        area += (np.pi * (radii[1:] + radii[:-1]) * np.hypot(steps, np.diff(radii)))[
            steps > 0
        ].sum()
    return [length, area, sum(len(section.children) > 1 for section in sections)]
