"""Length and area agree to 0.01% wherever a cell goes."""

import pytest
from references import arbor_totals, import3d, live_totals
from support import make_cell, quietly

from virtualneuron import grow_cell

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
    arbor = pytest.importorskip("arbor")
    paths = [folder / f"{index}.swc" for index in range(len(cells))]
    for cell, path in zip(cells, paths, strict=True):
        cell.save(path)
    for cell, imported in zip(cells, import3d(paths), strict=True):
        row = cell.measure()
        expected = pytest.approx(
            [row.total_length, row.total_area, cell.morphology.soma.area], rel=1e-4
        )
        assert live_totals(cell.to_neuron()) == expected, cell.name
        assert imported == expected, cell.name
        cell.save(folder / "cell.nml")
        document = arbor.neuroml(str(folder / "cell.nml"))
        loaded = document.cell_morphology(document.cell_ids()[0])
        assert arbor_totals(loaded, '(region "soma_group")') == expected, cell.name


def test_grown_cells(tmp_path):
    check_everywhere([grow_cell(name, seed=3) for name in ("motoneuron", "purkinje")], tmp_path)


@pytest.mark.parametrize("quirk", AWKWARD)
def test_awkward_cells(quirk, tmp_path):
    check_everywhere([AWKWARD[quirk]], tmp_path)


@pytest.mark.parametrize(
    "folder", ["motoneuron", "ca3_duke", "interneuron_duke", "pyramidal_l5_mouse"]
)
def test_real_cells(folder, real_cells, tmp_path):
    with quietly():
        check_everywhere(real_cells(folder)[:7], tmp_path)
