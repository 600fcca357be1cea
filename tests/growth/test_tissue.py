import numpy as np
import pytest

from virtualneuron import Box, Region, Slab, VirtualNeuronError, grow_cell, grow_cells


def in_holed_ball(points):
    return (np.linalg.norm(points, axis=1) < 160) & (
        np.linalg.norm(points - [60, 90, 0], axis=1) > 45
    )


REGIONS = {
    "box": (
        Box((-100, -80, -50), (100, 80, 50)),
        lambda p: (np.abs(p) <= [100, 80, 50]).all(axis=1),
    ),
    "slab": (Slab(-30, 120), lambda p: (p[:, 1] >= -30) & (p[:, 1] <= 120)),
    "own": (Region(in_holed_ball, (-160,) * 3, (160,) * 3), in_holed_ball),
}


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("preset", ["basket", "pyramidal_l5", "stellate"])
def test_a_cell_stays_inside_and_keeps_its_branches_and_length(preset, region):
    within, inside = REGIONS[region]
    for free, kept in zip(
        grow_cells(preset, 6, seed=0), grow_cells(preset, 6, seed=0, within=within), strict=True
    ):
        assert inside(kept.morphology.points).all()
        assert np.array_equal(kept.morphology.parents, free.morphology.parents)
        assert kept.morphology.lengths.sum() == pytest.approx(
            free.morphology.lengths.sum(), rel=0.01
        )


def test_distant_walls_change_nothing():
    assert grow_cell("granule", seed=0, within=Slab(-5000, 5000)) == grow_cell("granule", seed=0)


@pytest.mark.parametrize("pia", [300, 900])
def test_a_tuft_ends_at_the_pia(pia):
    for cell in grow_cells("pyramidal_l5", 10, seed=0, within=Slab(top=pia, tuft=True)):
        assert 0.93 * pia < cell.select("apical").morphology.points[:, 1].max() <= pia


def test_a_stronger_pull_moves_the_cell_further():
    shifts = [
        grow_cell("motoneuron", seed=0, toward=(0, 0, pull)).morphology.points[:, 2].mean()
        for pull in (0, 0.2, 1)
    ]
    assert shifts[0] + 50 < shifts[1] < shifts[2] - 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"within": Slab(10, 200)}, "soma must lie inside"),
        (lambda: {"within": Slab(200, 10)}, "the lower first"),
        (lambda: {"within": Slab(tuft=True)}, "needs a top"),
        (lambda: {"within": Box((0, 0), (1, 1))}, "x, y and z"),
        (lambda: {"within": Box((1, 1, 1), (0, 2, 2))}, "low must be below"),
        (lambda: {"within": (100, 100, 100)}, "a Box, Cylinder, Slab or Region"),
        (lambda: {"within": Region(lambda p: True, (-9,) * 3, (9,) * 3)}, "one bool for each row"),
        (lambda: {"toward": "up"}, "x, y and z"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(VirtualNeuronError, match=message):
        grow_cell("granule", **options())
