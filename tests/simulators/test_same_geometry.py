"""Length and area agree to 0.01% wherever a cell goes."""

import pytest
from references import arbor_totals, import3d, live_totals
from support import make_cell, quietly

from virtualneuron import grow_cell, load_model

AWKWARD = {
    "stem that forks at its first point": make_cell(
        [[0, 9, 0], [5, 20, 0], [-5, 20, 0], [-5, 40, 0]], [3, 1, 2, 1], [-1, 0, 0, 2]
    ),
    "one-point stem": make_cell([[0, 9, 0], [0, -9, 0], [0, -30, 0]], [3, 1, 1], [-1, -1, 1]),
    "trifurcation": make_cell(
        [[0, 9, 0], [0, 19, 0], [5, 25, 0], [0, 25, 0], [-5, 25, 0]],
        [3, 2, 1, 1, 1],
        [-1, 0, 1, 1, 1],
    ),
    "repeated point and a change of type": make_cell(
        [[0, 9, 0], [0, 19, 0], [0, 19, 0], [0, 30, 0], [0, 50, 0]],
        [3, 2, 2, 1, 0.5],
        [-1, 0, 1, 2, 3],
        types=[3, 3, 3, 3, 2],
    ),
}


def check_everywhere(cells, folder):
    paths = [(folder / f"{index}.swc", folder / f"{index}.nml") for index in range(len(cells))]
    for cell, (swc, nml) in zip(cells, paths, strict=True):
        with quietly():
            cell.save(swc)
            cell.save(nml)
    imported = import3d([swc for swc, _ in paths])
    in_arbor = arbor_totals(*(("neuroml", nml) for _, nml in paths))
    for cell, *others in zip(cells, imported, in_arbor, strict=True):
        row = cell.measure()
        expected = pytest.approx(
            [row.total_length, row.total_area, cell.morphology.soma.area], rel=1e-4
        )
        assert [live_totals(cell.to_neuron()), *others] == [expected] * 3, cell.name


def test_grown_cells(tmp_path):
    # Arbor takes minutes to load a cell of tens of thousands of segments.
    purkinje = load_model("purkinje", algorithm="hillman").replace({"accept.max_bifurcations": 400})
    check_everywhere([grow_cell(model, seed=3) for model in ("motoneuron", purkinje)], tmp_path)


@pytest.mark.parametrize("quirk", AWKWARD)
def test_awkward_cells(quirk, tmp_path):
    check_everywhere([AWKWARD[quirk]], tmp_path)


@pytest.mark.parametrize(
    "folder", ["motoneuron", "ca3_duke", "interneuron_duke", "pyramidal_l5_mouse"]
)
def test_real_cells(folder, real_cells, tmp_path):
    with quietly():
        check_everywhere(sorted(real_cells(folder), key=lambda c: len(c.morphology))[:3], tmp_path)
