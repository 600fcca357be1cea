import functools

import pytest

from virtualneuron import VirtualNeuronError, VirtualNeuronWarning, fit, grow_cells, measure, vary

MEASURES = {
    "tips": "n_tips",
    "length": "total_length",
    "diameter": "mean_diameter",
    "spread": "mean_tip_distance",
}


def means(model, neurites="dendrite"):
    return measure(grow_cells(model, 40, seed=7), neurites=neurites).mean()


@functools.cache
def fitted(preset):
    return fit(grow_cells(preset, 10, seed=0))


@pytest.mark.parametrize(
    ("preset", "refit"), [("granule", False), ("purkinje", False), ("granule", True)]
)
@pytest.mark.parametrize(
    "change",
    [{"tips": 1.5}, {"length": 0.75}, {"diameter": 2}, {"spread": 1.25}, {"asymmetry": 0.25}],
    ids=str,
)
def test_one_property_changes_and_the_others_hold(preset, refit, change):
    model = fitted(preset) if refit else preset
    before, after = means(model), means(vary(model, **change))
    for knob, name in MEASURES.items():
        assert after[name] / before[name] == pytest.approx(change.get(knob, 1), rel=0.05), knob
    assert after.asymmetry == pytest.approx(change.get("asymmetry", before.asymmetry), abs=0.04)


def test_only_the_chosen_type_changes_and_changes_add_up():
    twice = vary(
        vary("pyramidal_l5", diameter=2, neurites="apical"), diameter=1.5, neurites="apical"
    )
    for neurites, factor in (("apical", 3), ("basal", 1)):
        ratio = means(twice, neurites).mean_diameter / means("pyramidal_l5", neurites).mean_diameter
        assert ratio == pytest.approx(factor, rel=0.02)


def test_what_geometry_forbids_is_said():
    with pytest.warns(VirtualNeuronWarning, match=r"spread is off by \+"):
        longer = vary("granule", length=3)
    assert means(longer).total_length / means("granule").total_length == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("granule", {}, "Name what to change"),
        ("granule", {"tips": 0}, "tips must be a number above 0"),
        ("granule", {"asymmetry": 1.5}, "from 0 to 1"),
        ("granule", {"tips": 2, "neurites": "axon"}, "no trees"),
        ("stellate", {"tips": 2}, "needs a hybrid model"),
    ],
)
def test_mistakes(model, options, message):
    with pytest.raises(VirtualNeuronError, match=message):
        vary(model, **options)


def test_a_variant_and_its_cells_say_what_was_changed():
    [cell] = grow_cells(vary("granule", diameter=1.4), 1, seed=3)
    assert (cell.name, cell.origin.model) == ("granule_diameter1.4_s3_0000", "granule_diameter1.4")
