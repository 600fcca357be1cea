"""Arbor's time to load a cell grows with the square of its segments, so we write few."""

import numpy as np
import pytest
from references import arbor_totals
from support import make_cell, totals

from virtualneuron import VirtualNeuronError, grow_cell, load_cell

STEPS = np.arange(200.0)
LINE = np.outer(5 + STEPS, [0, 1, 0])


def segments_of(cell):
    return cell.to_neuroml().cells[0].morphology.segments


def chain(points, diameters=1):
    return make_cell(points, diameters, np.arange(len(points)) - 1)


@pytest.mark.parametrize("by_way_of_swc", [False, True])
def test_resampling_adds_at_most_a_segment_for_each_corner_that_it_cuts(by_way_of_swc, tmp_path):
    cell = grow_cell("motoneuron", seed=1)
    fine = cell.resampled(1)
    if by_way_of_swc:
        fine.save(tmp_path / "fine.swc")
        fine = load_cell(tmp_path / "fine.swc")
    assert len(segments_of(fine)) <= 2 * len(cell.morphology) < len(fine.morphology) / 5


def test_arbor_loads_a_purkinje_cell_and_a_motoneuron_with_a_point_every_micron(tmp_path):
    cells = [grow_cell("purkinje", seed=1), grow_cell("motoneuron", seed=1).resampled(1)]
    for index, cell in enumerate(cells):
        cell.save(tmp_path / f"{index}.nml")
    found = arbor_totals(*(("neuroml", tmp_path / f"{index}.nml") for index in range(2)))
    assert [own[:2] for own in found] == [pytest.approx(totals(c)[:2], rel=1e-6) for c in cells]


@pytest.mark.parametrize("kind", ["resampled", "slight curve"])
def test_every_point_comes_back(kind, tmp_path):
    curve = chain(LINE + np.outer(1e-6 * STEPS**2, [1, 0, 0]))
    cell = grow_cell("granule", seed=1).resampled(1) if kind == "resampled" else curve
    cell.save(tmp_path / "cell.nml")
    shape, back = cell.morphology, load_cell(tmp_path / "cell.nml").morphology
    assert back.parents.tolist() == shape.parents.tolist()
    assert back.points == pytest.approx(shape.points, abs=1e-5)
    assert back.diameters == pytest.approx(shape.diameters, abs=1e-5)


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        (chain(LINE, 3 - STEPS / 100), 1),
        (chain(LINE, np.where(STEPS == 100, 2, 1)), 4),
        (chain(np.outer(5 + STEPS**2, [0, 1, 0])), 199),
        (chain([[0, 5, 0], [0, 5.000001, 0], [0, 5, 0]]), 2),
    ],
    ids=["even taper", "one bead", "uneven steps", "tiny step and back"],
)
def test_only_equal_steps_along_a_straight_line_are_joined(cell, count):
    assert len(segments_of(cell)) == 2 + count


def test_a_name_that_claims_too_many_steps_is_refused(tmp_path):
    chain(LINE).save(path := tmp_path / "cell.nml")
    path.write_text(path.read_text().replace("_in_199_steps", "_in_999999999_steps"))
    with pytest.raises(VirtualNeuronError, match="which is the limit"):
        load_cell(path)
