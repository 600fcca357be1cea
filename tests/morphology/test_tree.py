import copy
import pickle

import numpy as np
import pytest
from support import SMALL_SWC, make_cell

from virtualneuron import Morphology, Soma, VirtualNeuronError


def test_points_in_any_order_become_depth_first():
    points = [[0, 3, 0], [0, 1, 0], [1, 2, 0], [0, 2, 0], [2, 2, 0]]
    shape = Morphology(points, 1, 3, [3, -1, 1, 1, 2])
    assert shape.parents.tolist() == [-1, 0, 1, 0, 3]
    assert shape.points[:, :2].tolist() == [[0, 1], [1, 2], [2, 2], [0, 2], [0, 3]]


def test_sections_are_views_cut_at_forks(read):
    shape = read(SMALL_SWC).morphology
    assert [(list(s.indices), s.type, s.parent) for s in shape.sections] == [
        ([0, 1], 3, -1),
        ([2], 3, 0),
        ([3], 3, 0),
        ([4, 5], 2, -1),
    ]
    assert all(np.shares_memory(section.points, shape.points) for section in shape.sections)


def test_nothing_can_be_changed_in_place(read):
    shape = pickle.loads(pickle.dumps(read(SMALL_SWC))).morphology
    for array in (shape.points, shape.parents, shape.lengths, shape.soma.center):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        shape.points = None


def test_the_callers_arrays_are_copied():
    points = np.zeros((2, 3))
    shape = Morphology(points, 1, 3, [-1, 0])
    points[1] = 9
    assert shape.lengths.sum() == 0


def test_a_chain_of_100_000_points_needs_no_recursion(tmp_path, read):
    count = 100_000
    cell = make_cell(np.outer(np.arange(count), [0, 0.1, 0]), 1, np.arange(count) - 1)
    assert pickle.loads(pickle.dumps(cell)) == copy.deepcopy(cell) == cell
    cell.save(tmp_path / "chain.swc")
    loaded = read((tmp_path / "chain.swc").read_text())
    assert loaded.measure().mean_tip_path == pytest.approx(9999.9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parents": [1, 0]}, "cycle"),
        ({"parents": [-1, 2]}, "index of a point"),
        ({"points": [[0, 0, 0], [0, np.nan, 0]]}, "finite"),
        ({"points": [[0, 0], [0, 1], [1, 1]]}, "x, y, z"),
        ({"diameters": [1, -1]}, "not negative"),
        ({"types": 1}, "soma"),
    ],
)
def test_invalid_arrays_are_refused(change, message):
    valid = {"points": [[0, 0, 0], [0, 1, 0]], "diameters": 1, "types": 3, "parents": [-1, 0]}
    with pytest.raises(VirtualNeuronError, match=message):
        Morphology(**valid | change)


def test_equality_sees_the_soma(read):
    shape = read(SMALL_SWC).morphology
    assert shape == shape.replace()
    assert shape != shape.replace(soma=Soma.sphere([0, 0, 0], 11))
