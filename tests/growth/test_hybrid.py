import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import expit
from support import assert_mean_near, hillman, make_cell, quietly

from virtualneuron import (
    Cell,
    VirtualNeuronError,
    fit,
    grow_cell,
    grow_cells,
    load_model,
    measure,
)
from virtualneuron.growth.hybrid_v1.crowding import crowding_in_plane
from virtualneuron.growth.hybrid_v1.rule_fitting import fit_choice, fit_rule
from virtualneuron.growth.hybrid_v1.rules import draw, new_slate
from virtualneuron.growth.hybrid_v1.tracings import tracing_of
from virtualneuron.morphology.transforms import transformed

PRESETS = [
    *("purkinje", "motoneuron", "granule", "ca1_pyramidal", "ca3_pyramidal"),
    *("pyramidal_l23", "pyramidal_l4", "pyramidal_l5", "basket", "martinotti"),
]


@pytest.mark.parametrize("name", PRESETS)
def test_presets_are_small_credited_hybrids_that_never_reject(name):
    model = load_model(name)
    assert model.algorithm == "hybrid"
    assert len(model.to_toml().encode()) <= 150_000
    assert "Cells: " in model.description
    cells = grow_cells(model, 60, seed=0)
    assert not any(cell.origin.n_undergrown or cell.origin.n_overgrown for cell in cells)
    assert len({cell.morphology.lengths.sum() for cell in cells}) == 60
    assert all(cell.morphology.lengths[cell.morphology.parents >= 0].min() > 0 for cell in cells)


@pytest.mark.parametrize("name", ["pyramidal_l23", "basket", "martinotti"])
def test_presets_with_axons_always_have_one(name):
    assert measure(grow_cells(name, 40, seed=0), neurites="axon").total_length.min() > 200


def test_a_rule_recovers_a_known_mixture():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 6000)
    y = np.where(rng.random(len(x)) < expit(4 * x - 2), 10 + 3 * x, 0) + rng.normal(0, 0.3, len(x))
    rule, slate = fit_rule(x[:, None], y).packed(), new_slate()
    for at in (0.25, 0.75):
        slate["context"][0] = at
        drawn = np.array([draw(rule, slate, rng) for _ in range(500)])
        assert_mean_near(drawn > 5, expit(4 * at - 2))
        assert np.median(drawn[drawn > 5]) == pytest.approx(10 + 3 * at, abs=0.3)


def test_a_choice_recovers_known_weights():
    rng = np.random.default_rng(0)
    context, features = rng.uniform(-1, 1, (6000, 1)), rng.normal(size=(6000, 5, 1))
    chosen = np.argmax((0.5 + context) * features[:, :, 0] + rng.gumbel(size=(6000, 5)), axis=1)
    features = np.take_along_axis(features, ((chosen[:, None] + np.arange(5)) % 5)[..., None], 1)
    [weights] = fit_choice(context, features, np.zeros((6000, 5))).weights
    assert weights == pytest.approx((0.5, 1), abs=0.12)  # four standard errors


def test_cells_of_another_algorithm_are_learnt_in_any_orientation():
    source = grow_cells("motoneuron", 30, algorithm="arborvitae", seed=0)
    turns = Rotation.random(len(source), random_state=0).as_matrix()
    turned = [
        Cell(transformed(c.morphology, r, r[0] * 99)) for c, r in zip(source, turns, strict=True)
    ]
    real = measure([cell.aligned() for cell in source])
    grown = measure([cell.aligned() for cell in grow_cells(fit(turned), 100, seed=0)])
    for name in ("total_length", "n_tips", "asymmetry", "mean_tip_distance", "depth", "total_area"):
        assert abs(grown[name].mean() - real[name].mean()) < 0.5 * real[name].std(), name


def test_without_align_a_shared_orientation_is_kept():
    sideways = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    cells = [
        Cell(transformed(c.morphology, sideways, np.zeros(3)))
        for c in grow_cells("granule", 8, seed=0)
    ]
    for align, axis in ((True, 1), (False, 0)):
        centre = grow_cell(fit(cells, align=align), seed=0).morphology.points.mean(axis=0)
        assert centre[axis] > 3 * np.abs(np.delete(centre, axis)).max()


def test_a_thousand_cells_give_a_small_model_that_survives_its_file(tmp_path):
    with quietly():
        model = fit([cell.resampled(15) for cell in grow_cells("pyramidal_l23", 1000, seed=0)])
    model.save(tmp_path / "m.toml")
    assert (tmp_path / "m.toml").stat().st_size <= 150_000
    cell = grow_cell(model, seed=1)
    assert grow_cell(tmp_path / "m.toml", seed=1) == cell
    assert grow_cell(pickle.loads(pickle.dumps(model)), seed=1) == cell


ODD_CLASSES = {
    "one straight stem": [make_cell([[0, 5, 0], [0, 55, 0]], 1, [-1, 0])],
    "in one plane, all alike": grow_cells(hillman(torque=0), 3, seed=0),
    "a stem that forks in three at once": [
        make_cell([[0, 5, 0], [9, 20, 0], [-9, 20, 3], [0, 30, -4]], 1, [-1, 0, 0, 0])
    ],
    "repeated points, no diameter, an axon alone": [
        make_cell(
            [[0, 5, 0], [0, 5, 0], [0, 25, 0], [9, 40, 0], [0, 25, 0]],
            [1, 0, 1, 0, 1],
            [-1, 0, 1, 2, 2],
            2,
        )
    ],
}


@pytest.mark.parametrize("name", ODD_CLASSES)
def test_odd_classes_keep_their_length_and_tips(name):
    with quietly():
        grown = measure(grow_cells(fit(ODD_CLASSES[name]), 5, seed=0))
    real = measure(ODD_CLASSES[name])
    assert grown.total_length.to_numpy() == pytest.approx(real.total_length.mean(), rel=0.01)
    assert (grown.n_tips == real.n_tips.mean()).all()


def test_a_type_is_as_common_as_in_the_real_cells():
    cells = grow_cells("pyramidal_l5", 20, seed=0)
    with quietly():
        model = fit([cell.select("basal") for cell in cells[:14]] + cells[14:])
    assert_mean_near([4 in cell.morphology.types for cell in grow_cells(model, 300, seed=0)], 0.3)


def test_only_flat_crowded_classes_grow_as_sheets_and_that_untangles_them():
    assert [name for name in PRESETS if load_model(name).parameters.basal.outline] == ["purkinje"]
    free = load_model("purkinje").replace({"basal.outline": None})
    crowding = [
        np.mean(
            [
                crowding_in_plane(tracing_of(c.morphology, 3).skeleton)
                for c in grow_cells(m, 8, seed=0)
            ]
        )
        for m in ("purkinje", free)
    ]
    assert crowding[0] < 0.8 * crowding[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"basal.traits.tips": 0}, "tips must lie from 1"),
        ({"basal.traits.tipz": 3}, "Did you mean 'tips'"),
        ({"basal.traits.tips.quantiles": [3, 2]}, "13 numbers in rising order"),
        ({"basal.traits.tips.loadings": [1, 1]}, "squares sum to 1"),
        ({"basal.rules.turn.means": [[0]]}, "means must have"),
        ({"basal.rules.turn.low": [0]}, "equally long"),
        ({"basal.knobs.length": 0}, "knobs.length"),
        ({"basal": None}, "needs a table"),
    ],
)
def test_a_mistake_in_the_file_is_named(changes, message):
    with pytest.raises(VirtualNeuronError, match=message):
        load_model("granule").replace(changes)


def test_a_trait_can_be_set_to_a_number_and_a_huge_one_is_refused():
    model = load_model("granule")
    assert (
        measure(grow_cells(model.replace({"basal.traits.tips": 9}), 5, seed=0)).n_tips.eq(9).all()
    )
    with pytest.raises(VirtualNeuronError, match="would pass 2,000,000 points"):
        grow_cell(model.replace({"basal.traits.step": 0.01, "basal.knobs.length": 100}))


def test_a_mean_path_that_no_tree_can_have_does_not_put_the_fork_at_the_soma():
    traits = {"tips": 2, "stems": 1, "farthest": 500, "reach": 200, "length": 600, "shortest": 1}
    model = load_model("pyramidal_l23").replace({f"axon.traits.{k}": v for k, v in traits.items()})
    twigs_over_stem = measure(grow_cells(model, 50, seed=0), neurites="axon").lengths_ratio
    assert twigs_over_stem.median() < 20
